// The tabs of a finished job.

import { datasetPath, getBlob, getJson, hasKey, withQuery } from "./api.js";
import { action, addressOf, element, fileName, mount, save, showFigure } from "./dom.js";
import { mountUploader } from "./upload.js";

export const TABS = {
  report: { title: "Report", show: showReport },
  figures: { title: "Figures", show: showFigures },
  downloads: { title: "Downloads", show: showDownloads },
  signal: { title: "Another signal", show: showSignal },
  reference: { title: "New curves", show: showReference },
};

// Drawing takes seconds, so the last report is kept for a return from another tab.
let kept = {};

// The server writes the findings once, in the report, and the page frames it.
async function showReport(place, { job, dataset, path, apply, level, signal }) {
  const { form, open, save: download, status, frame } = mount("report-tab", place);
  form.elements.level.value = level;
  form.onsubmit = (event) => {
    event.preventDefault();
    location.hash = withQuery(`#/jobs/${job.id}/report`, { apply, level: form.elements.level.value });
  };
  const route = withQuery(`${path}/report`, { apply, level });
  if (kept.route !== route) kept = { route, report: await getBlob(route, { signal }) };
  const address = addressOf(kept.report, signal);
  Object.assign(open, { href: hasKey() ? address : route, hidden: false });
  Object.assign(download, { href: address, download: fileName(dataset, "report.html"), hidden: false });
  frame.onload = () => {
    const { body } = frame.contentDocument;
    body.classList.add("framed");
    frame.hidden = false;
    status.textContent = "";
    const fit = () => (frame.height = body.offsetHeight + 2);
    new frame.contentWindow.ResizeObserver(fit).observe(body);
    fit();
  };
  frame.src = address;
}

async function showFigures(place, { dataset, path, level, signal, errors }) {
  const summary = await getJson(`${path}/summary`, { signal });
  const parts = mount("figures-tab", place);
  const { figure, group, curve } = parts.form.elements;
  const titles = {
    aligned: "Before and after",
    templates: "Templates",
    ...(dataset.groups.length > 1 && { contrasts: "Contrasts" }),
    warps: "Warps",
    scores: "Unusual curves",
    curve: "One curve",
    ...(!summary.approximate && { traces: "Traces", acceptance: "Acceptance rates" }),
  };
  const flagged = new Set([...Object.values(summary.unusual_curves).flat(), ...summary.diagnostics.ambiguous_curves]);
  figure.append(...Object.entries(titles).map(([name, title]) => new Option(title, name)));
  group.append(...dataset.groups.map((name) => new Option(name, name)));
  curve.append(...summary.scores.curves.map(({ id }) => new Option(flagged.has(id) ? `${id} (worth a look)` : id, id)));

  const query = () => ({
    level,
    group: parts.groupField.hidden ? null : group.value,
    curve: parts.curveField.hidden ? null : curve.value,
  });
  const plot = (format) => `${path}/plots/${figure.value}.${format}`;
  let pending;
  parts.form.onchange = () => {
    parts.curveField.hidden = figure.value !== "curve";
    parts.groupField.hidden = dataset.groups.length < 2 || ["curve", "traces", "acceptance"].includes(figure.value);
    // Arrow keys pass through many choices; draw the one that they rest on.
    clearTimeout(pending);
    pending = setTimeout(() => showFigure(parts.figure, plot("svg"), query(), titles[figure.value], signal), 200);
  };
  parts.form.onchange();
  for (const format of ["png", "svg"]) {
    parts[format].onclick = action(errors, async () => {
      const name = fileName(dataset, `${figure.value}.${format}`);
      save(await getBlob(plot(format), { query: query() }), name);
    });
  }
}

async function showDownloads(place, { dataset, path, apply, level, errors }) {
  const route = (name, query) => () => getBlob(`${path}/${name}`, { query });
  const csv = { format: "csv", level };
  const files = [
    ["report.html", "The report, as one page that opens anywhere", route("report", { apply, level })],
    ["aligned.csv", "The curves after alignment", route("aligned", csv)],
    ["smoothed.csv", "The model's fit to each curve, with its band", route("smoothed", csv)],
    ["warps.csv", "Each curve's warp, with its band", route("warps", csv)],
    ["templates.csv", "The templates, with their bands", route("templates", csv)],
    dataset.groups.length > 1 && ["contrasts.csv", "Differences between groups", route("contrasts", csv)],
    ["scores.csv", "Each curve's scores, and whether it is unusual", route("summary", { format: "csv" })],
    ["summary.json", "Settings, diagnostics and parameters", route("summary")],
    ["draws.nc", "The posterior draws, for ArviZ", route("draws.nc")],
  ];
  const entries = files.filter(Boolean).map(([name, description, fetchFile]) => {
    const onclick = action(errors, async () => save(await fetchFile(), fileName(dataset, name)));
    return element("button", { type: "button", onclick }, element("b", {}, name), element("small", {}, description));
  });
  place.replaceChildren(element("div", { className: "downloads" }, ...entries));
}

async function showSignal(place, { job, path, apply, level, signal, errors }) {
  const parts = mount("signal-tab", place);
  mountUploader(parts.uploader, signal, false, (other) => {
    location.hash = withQuery(`#/jobs/${job.id}/signal`, { apply: other.id, level });
  });
  if (!apply) return;
  const other = await getJson(datasetPath(apply), { signal });
  const query = { apply, level };
  parts.uploader.before(parts.applied);
  parts.applied.hidden = false;
  parts.report.href = withQuery(`#/jobs/${job.id}/report`, query);
  parts.csv.onclick = action(errors, async () => {
    const table = await getBlob(`${path}/apply`, { query: { format: "csv" }, json: { dataset_id: apply } });
    save(table, fileName(other, "applied.csv"));
  });
  parts.png.onclick = action(errors, async () => {
    save(await getBlob(`${path}/plots/applied.png`, { query }), fileName(other, "applied.png"));
  });
  const alt = "The other signal before and after this job's warps";
  const fits = await showFigure(parts.figure, `${path}/plots/applied.svg`, query, alt, signal);
  // A signal that does not fit the job must not follow the user to the report.
  if (!fits && !signal.aborted) {
    parts.csv.parentElement.hidden = true;
    for (const link of document.querySelectorAll(".tabs a")) link.hash = link.hash.split("?")[0];
  }
}

async function showReference(place, { job, signal }) {
  mountUploader(mount("reference-tab", place).uploader, signal, false, (dataset) => {
    location.hash = `#/datasets/${dataset.id}?reference=${job.id}`;
  });
}
