// A job's settings: from the form, or from an earlier job.

import { getJson, jobPath } from "./api.js";
import { chips, fillMenu } from "./controls.js";
import { action } from "./dom.js";
import { listJobs } from "./history.js";
import { when } from "./words.js";

// Of the signals that were to drive the alignment, those that are kept. Null is all.
function driving(wanted, { signals: kept }) {
  const both = kept.filter((name) => wanted?.includes(name));
  return both.length && both.length < kept.length ? both : null;
}

export function settingsLike({ spec: { model, sampling }, reference_job_id }, edits) {
  return { model: { ...model, signals: driving(model.signals, edits) }, sampling, reference_job_id };
}

// Returns a function that gives the settings. The query may name a `reference`, and a job to be `like`.
export async function mountSettings(parts, { dataset, edits }, query, signal) {
  const fields = parts.form.elements;
  const [finished, earlier] = await Promise.all([
    listJobs({ state: "succeeded", limit: 30 }),
    query.has("like") && getJson(jobPath(query.get("like")), { signal }),
  ]);
  const references = finished.items.filter((job) => !job.reference_job_id).map((job) => [job.id, `${job.name}, ${when(job.created_at)}`]);
  const wanted = query.get("reference") ?? "";
  if (wanted && !references.some(([id]) => id === wanted)) references.push([wanted, "The chosen job"]);
  fillMenu(fields.reference, [["", "Their own templates"], ...references], wanted);
  parts.target.hidden = !references.length;
  if (wanted) parts.more.open = true;
  if (earlier) preset(fields, earlier.spec);

  let drivers = earlier?.spec?.model.signals ?? dataset.signals;
  parts.drivers.prepend(chips("Signals that drive the alignment", dataset.signals, drivers, (names) => (drivers = names)));

  function showFields() {
    const own = !fields.reference.value;
    parts.templates.hidden = !own || (dataset.groups.length < 2 && !edits.groupBy && !edits.groups.size);
    parts.drivers.hidden = !own || dataset.signals.length < 2;
    parts.kind.hidden = parts.method.hidden = parts.cyclic.hidden = !own;
  }

  async function offerTemplates() {
    const chosen = fields.reference.value;
    showFields();
    parts.referenceGroup.hidden = true;
    fields.reference_group.replaceChildren();
    if (!chosen) return;
    const names = (await getJson(`${jobPath(chosen)}/templates`, { signal })).groups.map((group) => group.name);
    if (chosen !== fields.reference.value || names.length < 2) return;
    const matching = dataset.groups.every((group) => names.includes(group));
    fillMenu(fields.reference_group, matching ? [["", "Each curve's own group"], ...names] : names, earlier?.spec?.model.reference_group);
    parts.referenceGroup.hidden = false;
  }

  edits.watch(showFields, signal);
  fields.reference.onchange = () => action(parts.error, offerTemplates)();
  await fields.reference.onchange();
  return () => fromForm(new FormData(parts.form), driving(drivers, edits));
}

function preset(fields, { model, sampling }) {
  fields.templates.value = model.templates;
  fields.kind.value = model.kind;
  fields.cyclic.checked = model.cyclic;
  fields.use_landmarks.checked = model.use_landmarks;
  fields.tolerance.value = model.landmark_tolerance ? Number((100 * model.landmark_tolerance).toPrecision(12)) : "";
  if (sampling.method === "laplace") fields.method.value = sampling.method;
}

function fromForm(form, signals) {
  const model = { use_landmarks: form.has("use_landmarks") };
  if (form.get("tolerance")) model.landmark_tolerance = form.get("tolerance") / 100;
  const sampling = form.get("reference") ? {} : { method: form.get("method") };
  if (form.get("seed")) sampling.seed = Number(form.get("seed"));
  if (!form.get("reference")) {
    return { model: { ...model, signals, kind: form.get("kind"), templates: form.get("templates"), cyclic: form.has("cyclic") }, sampling };
  }
  if (form.get("reference_group")) model.reference_group = form.get("reference_group");
  return { model, sampling, reference_job_id: form.get("reference") };
}
