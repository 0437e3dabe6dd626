// More files for a finished job: another signal of its trials, or new curves.

import { datasetPath, getJson } from "./api.js";
import { menu } from "./controls.js";
import { action, mount } from "./dom.js";
import { showFigure } from "./figures.js";
import { download } from "./saving.js";
import { mountUploader } from "./upload.js";

export async function showSignal(place, { path, choices, choose, address, signal, errors }) {
  const parts = mount("signal-tab", place);
  mountUploader(parts.uploader, signal, false, (other) => (location.hash = address("signal", { apply: other.id })));
  const { apply, level } = choices;
  if (!apply) return;
  const other = await getJson(datasetPath(apply), { signal });
  let [name] = other.signals;
  const query = () => ({ apply, level, signal: name });
  const draw = (chosen) => {
    name = chosen;
    return showFigure(parts.figure, `${path}/plots/applied.svg`, query(), "The other signal before and after this job's warps", signal);
  };
  parts.uploader.before(parts.applied);
  parts.applied.hidden = false;
  if (other.signals.length > 1) parts.actions.prepend(menu("Signal", other.signals, name, draw));
  parts.report.href = address("report");
  const table = () => ({ query: { format: "csv", signal: name }, json: { dataset_id: apply } });
  parts.csv.onclick = action(errors, () => download(other, "applied.csv", `${path}/apply`, table()));
  parts.png.onclick = action(errors, () => download(other, "applied.png", `${path}/plots/applied.png`, { query: query() }));
  // A signal that does not fit the job must not follow the user to the report.
  if (!(await draw(name)) && !signal.aborted) {
    parts.actions.hidden = true;
    choose({ apply: null });
  }
}

export async function showReference(place, { job, signal }) {
  mountUploader(mount("reference-tab", place).uploader, signal, false, (dataset) => {
    location.hash = `#/datasets/${dataset.id}?reference=${job.id}`;
  });
}
