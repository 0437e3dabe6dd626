// A dataset as it was understood, and the form that aligns it.

import { datasetPath, getJson, request } from "./api.js";
import { mountWaiting, showLineage } from "./changes.js";
import { action, entitle, fillList, fillNotices, mount, showWhenReady } from "./dom.js";
import { explorer } from "./explorer.js";
import { mountSettings } from "./settings.js";
import { studyOf } from "./study.js";
import { lastReading } from "./upload.js";
import { counted, nameOf } from "./words.js";

export async function showDataset(view, id, query, signal) {
  const path = datasetPath(id);
  const dataset = await getJson(path, { signal });
  const study = studyOf(dataset);
  const parts = mount("dataset-view", view);
  entitle(parts.name, nameOf(dataset));
  const groups = dataset.groups.length > 1 ? ` in ${counted(dataset.groups.length, "group")}` : "";
  const signals = dataset.signals.length > 1 ? `, with ${counted(dataset.signals.length, "signal")}` : "";
  parts.counts.textContent = counted(dataset.curve_count, "curve") + groups + signals;
  showLineage(parts.lineage, dataset);
  fillNotices(parts.warnings, dataset.warnings);
  fillList(parts.reading, dataset.reading);
  parts.how.hidden = !dataset.reading.length;
  showWhenReady(parts.explorer, "Drawing the curves…", () => explorer(study, signal));

  parts.reread.hidden = lastReading.datasetId !== id;
  parts.reread.onclick = action(parts.error, async () => {
    // A dataset that has jobs stays; the second reading is then a new one beside it.
    const jobs = await getJson("v1/jobs", { query: { dataset_id: id, limit: 1 } });
    if (!jobs.total) await request(path, { method: "DELETE" });
    location.hash = `#/?again&${query}`;
  });
  parts.remove.onclick = action(parts.error, async () => {
    if (!confirm("Delete these curves from the server?")) return;
    await request(path, { method: "DELETE" });
    location.hash = "#/";
  });

  const settings = await mountSettings(parts, study, query, signal);
  mountWaiting(parts.waiting, study.edits, "Align with these changes", settings, signal);
  parts.form.onsubmit = action(parts.error, async () => {
    location.hash = `#/jobs/${(await study.edits.run(settings())).id}`;
  });
  parts.align.disabled = false;
}
