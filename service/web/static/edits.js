// Changes that wait for the next run. They become a derived dataset: the curves themselves never change.

import { datasetPath, getJson, request } from "./api.js";
import { counted, someOf } from "./words.js";

const waiting = new Map();

export function editsOf(dataset) {
  if (!waiting.has(dataset.id)) waiting.set(dataset.id, new Edits(dataset));
  return waiting.get(dataset.id);
}

// Sends "change" after each edit. Maps, since an id may be any text.
class Edits extends EventTarget {
  constructor(dataset) {
    super();
    this.dataset = dataset;
    this.#take(JSON.parse(sessionStorage.getItem(this.#storageKey)) ?? {});
  }

  // Edits outlast a reload of the tab.
  get #storageKey() {
    return `phasewise-edits-${this.dataset.id}`;
  }

  // The body of a request to derive.
  get #body() {
    return {
      exclude: [...this.excluded],
      group_by: this.groupBy || null,
      groups: Object.fromEntries(this.groups),
      signals: this.signals,
      landmarks: Object.fromEntries([...this.landmarks].map(([id, own]) => [id, Object.fromEntries(own)])),
      incomplete: Object.fromEntries(this.incomplete),
    };
  }

  #take(body) {
    const asMap = (object) => new Map(Object.entries(object ?? {}));
    this.set({
      excluded: new Set(body.exclude),
      groupBy: body.group_by ?? "",
      groups: asMap(body.groups),
      signals: body.signals ?? this.dataset.signals,
      landmarks: new Map([...asMap(body.landmarks)].map(([id, own]) => [id, asMap(own)])),
      incomplete: asMap(body.incomplete),
    });
  }

  clear() {
    this.#take({});
  }

  set(fields = {}) {
    Object.assign(this, fields).dispatchEvent(new Event("change"));
    if (this.sentences.length) sessionStorage.setItem(this.#storageKey, JSON.stringify(this.#body));
    else sessionStorage.removeItem(this.#storageKey);
  }

  // Call `listener` now, and after each edit until `signal` ends the view.
  watch(listener, signal) {
    this.addEventListener("change", listener, { signal });
    listener();
  }

  #note(map, key, value, original) {
    if (value === original) map.delete(key);
    else map.set(key, value);
  }

  #groupByFactor = (curve) => (this.groupBy && curve.covariates?.[this.groupBy]) || curve.group;
  groupOf = (curve) => this.groups.get(curve.id) ?? this.#groupByFactor(curve);
  incompleteOf = (curve) => (this.incomplete.has(curve.id) ? this.incomplete.get(curve.id) : (curve.incomplete ?? null));

  landmarksOf(curve) {
    const all = new Map([...Object.entries(curve.landmarks), ...(this.landmarks.get(curve.id) ?? [])]);
    return new Map([...all].filter(([, time]) => time !== null));
  }

  leaveOut(ids, out) {
    for (const id of ids) this.excluded[out ? "add" : "delete"](id);
    this.set();
  }

  regroup(curve, group) {
    this.#note(this.groups, curve.id, group, this.#groupByFactor(curve));
    this.set();
  }

  markIncomplete(curve, part) {
    this.#note(this.incomplete, curve.id, part, curve.incomplete ?? null);
    this.set();
  }

  // A time of null removes the landmark.
  placeLandmark(curve, name, time) {
    const own = this.landmarks.get(curve.id) ?? new Map();
    this.#note(own, name, time, new Map(Object.entries(curve.landmarks)).get(name) ?? null);
    this.#note(this.landmarks, curve.id, own.size ? own : null, null);
    this.set();
  }

  get sentences() {
    return describeChange({
      excluded: [...this.excluded],
      groupBy: this.groupBy,
      moved: [...this.groups.keys()],
      dropped: this.dataset.signals.filter((signal) => !this.signals.includes(signal)),
      marked: [...this.landmarks.keys()],
      incomplete: [...this.incomplete.keys()],
    });
  }

  // Start a job on the edited curves. A refused job leaves no dataset behind, and the edits stay.
  async run(settings) {
    const submit = (id) => getJson("v1/jobs", { json: { ...settings, dataset_id: id } });
    if (!this.sentences.length) return submit(this.dataset.id);
    const derived = await getJson(`${datasetPath(this.dataset.id)}/derive`, { json: this.#body });
    const job = await submit(derived.id).catch(async (error) => {
      await request(datasetPath(derived.id), { method: "DELETE" }).catch(() => {});
      throw error;
    });
    this.clear();
    return job;
  }
}

function describeChange({ excluded, groupBy, moved, dropped, marked, incomplete }) {
  const curves = (what, ids) => ids.length && `${what} ${counted(ids.length, "curve")}: ${someOf(ids)}.`;
  return [
    curves("Without", excluded),
    groupBy && `Grouped by ${groupBy}.`,
    curves("Another group for", moved),
    dropped.length && `Without ${counted(dropped.length, "signal")}: ${someOf(dropped)}.`,
    curves("Landmarks edited on", marked),
    curves("Missing parts edited on", incomplete),
  ].filter(Boolean);
}

// All that was changed since the upload.
export function describeChanges({ changes }) {
  const ids = (field) => [...new Set(changes.flatMap((change) => Object.keys(change[field])))];
  return describeChange({
    excluded: changes.flatMap((change) => change.excluded.map(({ id }) => id)),
    groupBy: changes.findLast((change) => change.group_by)?.group_by,
    moved: ids("groups"),
    dropped: changes.flatMap((change) => change.excluded_signals),
    marked: ids("landmarks"),
    incomplete: ids("incomplete"),
  });
}
