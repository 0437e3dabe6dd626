// Everything that can be taken away.

import { fillMenu } from "./controls.js";
import { action, element, mount } from "./dom.js";
import { download } from "./saving.js";
import { signalName } from "./words.js";

export async function showDownloads(place, { dataset, path, choices, design, errors }) {
  const parts = mount("downloads-tab", place);
  const { signal, format, layout } = parts.form.elements;
  fillMenu(signal, dataset.signals.map((name) => [name, signalName(name)]));
  parts.signalField.hidden = dataset.signals.length < 2;
  const card = (title, description, work) =>
    element("button", { type: "button", onclick: action(errors, work) }, element("b", {}, title), element("small", {}, description));
  const file = (name, description, query, route = name) => card(name, description, () => download(dataset, name, `${path}/${route}`, { query }));
  const table = (title, route, description, more) =>
    card(title, description, () => {
      const query = { signal: signal.value, format: format.value, layout: layout.value, ...more };
      const name = [route, ...(dataset.signals.length > 1 ? [signal.value.replace(/[^\p{L}\p{N}]+/gu, "-")] : [])].join("-");
      return download(dataset, `${name}.${format.value}`, `${path}/${route}`, { query });
    });

  parts.files.append(
    file("workbook.xlsx", "Findings, peaks, effects, aligned curves and settings, for Excel", design()),
    file("report.html", "The report, as one page that opens anywhere", choices, "report"),
    file("everything.zip", "The workbook, report, matrices, tables and draws", design()),
    file("matrices.mat", "Aligned curves and subjects' means, for spm1d in MATLAB"),
    file("matrices.npz", "The same for Python. With a template for each group, each keeps its own timing"),
    file("draws.nc", "The posterior draws, for ArviZ"),
    file("summary.json", "Settings, diagnostics and parameters", {}, "summary"),
  );
  const { level } = choices;
  parts.tables.append(
    table("Aligned curves", "aligned", "The observed curves after alignment"),
    table("Smoothed curves", "smoothed", "The model's fit to each curve, with its band", { level }),
    table("Warps", "warps", "Each curve's warp, with its band", { level }),
    table("Templates", "templates", "The templates, with their bands", { level }),
    table("Effects", "effects", "Amplitude, timing and duration, for the chosen design", design()),
    table("Peaks", "peaks", "Each curve's peak values and their times"),
    table("Components", "components", "Principal components, or each curve's scores on them"),
    table("Scores", "summary", "Each curve's distance from its template, and whether it is unusual"),
    dataset.groups.length > 1 ? table("Contrasts", "contrasts", "Differences between the groups' templates", { level }) : "",
  );
}
