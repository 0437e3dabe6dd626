// A dataset as it was understood, and the form that aligns it.

import { datasetPath, getJson, jobPath, request } from "./api.js";
import { action, counted, element, entitle, fillList, mount, nameOf, showFigure, when } from "./dom.js";
import { listJobs } from "./history.js";
import { lastReading } from "./upload.js";

const LISTED_CURVES = 50;
const LISTED_SENTENCES = 8;

export async function showDataset(view, id, query, signal) {
  const path = datasetPath(id);
  const [dataset, finished] = await Promise.all([
    getJson(path, { signal }),
    listJobs({ state: "succeeded", limit: 30 }),
  ]);
  const references = finished.items.filter((job) => !job.reference_job_id);
  const wanted = query.get("reference") ?? "";
  if (wanted && !references.some((job) => job.id === wanted)) {
    references.push({ ...(await getJson(jobPath(wanted), { signal })), name: "The chosen job" });
  }
  signal.throwIfAborted();

  const parts = mount("dataset-view", view);
  entitle(parts.name, nameOf(dataset.name));
  const groups = dataset.groups.length > 1 ? ` in ${counted(dataset.groups.length, "group")}` : "";
  parts.counts.textContent = counted(dataset.curve_count, "curve") + groups;
  fillList(parts.warnings, dataset.warnings.map((warning) => warning.message));
  const unlisted = dataset.reading.length - LISTED_SENTENCES;
  fillList(parts.reading, [...dataset.reading.slice(0, LISTED_SENTENCES), ...(unlisted > 0 ? [`And ${unlisted} more.`] : [])]);
  const listCurves = action(parts.more, async () => {
    const listing = await getJson(`${path}/curves`, { query: { limit: LISTED_CURVES }, signal });
    parts.curves.replaceChildren(...listing.curves.map((curve) => curveRow(curve, dataset.time_unit)));
    if (listing.total > LISTED_CURVES) parts.more.textContent = `The first ${LISTED_CURVES} are listed.`;
  });
  parts.list.addEventListener("toggle", listCurves, { once: true });
  showFigure(parts.preview, `${path}/plot.svg`, {}, "The curves of each group, as they were read", signal);

  parts.reread.hidden = lastReading.datasetId !== id;
  parts.reread.onclick = action(parts.error, async () => {
    // A dataset that has jobs stays; the second reading is then a new one beside it.
    await request(path, { method: "DELETE" }).catch(() => {});
    location.hash = `#/?again&${query}`;
  });
  parts.remove.onclick = action(parts.error, async () => {
    if (!confirm("Delete these curves from the server?")) return;
    await request(path, { method: "DELETE" });
    location.hash = "#/";
  });

  const { reference, reference_group: referenceGroup } = parts.form.elements;
  reference.append(...references.map((job) => new Option(`${job.name}, ${when(job.created_at)}`, job.id)));
  reference.value = wanted;
  parts.target.hidden = !references.length;
  const showTarget = async () => {
    const chosen = reference.value;
    parts.templates.hidden = Boolean(chosen) || dataset.groups.length < 2;
    parts.kind.hidden = parts.method.hidden = Boolean(chosen);
    parts.referenceGroup.hidden = true;
    referenceGroup.replaceChildren();
    if (!chosen) return;
    const names = (await getJson(`${jobPath(chosen)}/templates`, { signal })).groups.map((group) => group.name);
    if (chosen !== reference.value || names.length < 2) return;
    const matching = dataset.groups.every((group) => names.includes(group));
    if (matching) referenceGroup.append(new Option("Each curve's own group", ""));
    referenceGroup.append(...names.map((name) => new Option(name, name)));
    parts.referenceGroup.hidden = false;
  };
  reference.onchange = () => action(parts.error, showTarget)();
  await reference.onchange();

  parts.form.onsubmit = action(parts.error, async () => {
    const job = await getJson("v1/jobs", { json: { dataset_id: id, ...settings(new FormData(parts.form)) } });
    location.hash = `#/jobs/${job.id}`;
  });
}

function settings(form) {
  const model = { use_landmarks: form.has("use_landmarks") };
  if (form.get("tolerance")) model.landmark_tolerance = form.get("tolerance") / 100;
  const sampling = form.get("reference") ? {} : { method: form.get("method") };
  if (form.get("seed")) sampling.seed = Number(form.get("seed"));
  if (!form.get("reference")) {
    return { model: { ...model, kind: form.get("kind"), templates: form.get("templates") }, sampling };
  }
  if (form.get("reference_group")) model.reference_group = form.get("reference_group");
  return { model, sampling, reference_job_id: form.get("reference") };
}

function curveRow(curve, timeUnit) {
  const short = (number) => Number(number.toPrecision(5));
  const missing = curve.values.filter((value) => value === null).length;
  const cells = [
    curve.id,
    curve.group,
    curve.subject ?? "",
    `${curve.values.length}${missing ? ` (${missing} missing)` : ""}`,
    `${short(curve.time[0])} to ${short(curve.time.at(-1))} ${timeUnit ?? ""}`,
    Object.entries(curve.landmarks ?? {}).map(([name, time]) => `${name} ${short(time)}`).join(", "),
  ];
  return element("tr", {}, ...cells.map((text) => element("td", {}, text)));
}
