// Figures for a paper, drawn by the server, with their names, order and size.

import { getBlob } from "./api.js";
import { button, chip, fillMenu } from "./controls.js";
import { action, addressOf, element, mount, showWhenReady } from "./dom.js";
import { download } from "./saving.js";
import { signalName } from "./words.js";

const MOST_SHOWN = 12;
const WITHOUT_GROUPS = ["curve", "components", "traces", "acceptance"];
const REST_MS = 250;

// An <img> cannot send the key, so figures are fetched.
export function showFigure(place, path, query, alt, signal) {
  return showWhenReady(place, "Drawing…", async () => element("img", { alt, src: addressOf(await getBlob(path, { query, signal }), signal) }));
}

export async function showFigures(place, { dataset, study, path, choices, design, signal, errors }) {
  const summary = await study.result("summary");
  const parts = mount("figures-tab", place);
  const { figure, term, curve, columns, time_label: timeLabel } = parts.form.elements;
  const compared = dataset.groups.length > 1;
  const titles = {
    ...((compared || choices.terms) && { effects: "Means and effects" }),
    aligned: "Before and after",
    signals: "Signals by groups",
    templates: "Templates",
    ...(compared && { contrasts: "Contrasts" }),
    peaks: "Peaks",
    components: "Components",
    warps: "Warps",
    scores: "Unusual curves",
    curve: "One curve",
    ...(!summary.approximate && { traces: "Traces", acceptance: "Acceptance rates" }),
  };
  const terms = choices.terms?.split(",") ?? [];
  fillMenu(figure, Object.entries(titles));
  fillMenu(term, [["", "The clearest finding"], ...terms]);
  fillMenu(curve, [["", "A typical one"], ...summary.scores.curves.map(({ id }) => id)]);
  const signalsChosen = signalRows(parts.signals, dataset);
  const groupsChosen = groupOrder(parts.groups, dataset.groups);

  const query = () => ({
    ...design(),
    ...signalsChosen(),
    columns: columns.value,
    time_label: timeLabel.value.trim(),
    group: parts.groupField.hidden ? null : groupsChosen(),
    term: parts.termField.hidden ? null : term.value,
    curve: parts.curveField.hidden ? null : curve.value,
  });
  const plot = (format) => `${path}/plots/${figure.value}.${format}`;
  let pending;
  parts.form.onsubmit = () => false;
  parts.form.onchange = () => {
    parts.termField.hidden = figure.value !== "effects" || terms.length < 2;
    parts.curveField.hidden = figure.value !== "curve";
    parts.groupField.hidden = !compared || WITHOUT_GROUPS.includes(figure.value);
    parts.figure.classList.toggle("narrow", columns.value === "1");
    // Arrow keys pass through many choices; draw the one that they rest on.
    clearTimeout(pending);
    pending = setTimeout(() => showFigure(parts.figure, plot("svg"), query(), titles[figure.value], signal), REST_MS);
  };
  parts.form.onchange();
  for (const format of ["pdf", "png", "svg"]) {
    const save = () => download(dataset, `${figure.value}.${format}`, plot(format), { query: query() });
    parts.formats.append(button(`Download ${format.toUpperCase()}`, action(errors, save)));
  }
}

// Returns a function that gives the chosen signals, with their names and units.
function signalRows(place, dataset) {
  const field = (title, signal, properties) => element("label", {}, title, element("input", { maxLength: 200, ariaLabel: `${title} of ${signal}`, ...properties }));
  const rows = dataset.signals.map((signal, position) => {
    const name = signalName(signal);
    const labels = [
      chip(name, { checked: position < MOST_SHOWN }),
      field("Axis name", name, { placeholder: name }),
      field("Unit", name, { value: dataset.signal_units[signal] ?? "" }),
    ];
    place.append(element("div", { className: "toolbar" }, ...labels));
    const [box, label, unit] = labels.map((each) => each.querySelector("input"));
    return { signal, box, label, unit };
  });
  return () => {
    const chosen = rows.filter(({ box }) => box.checked);
    return { signal: chosen.map(({ signal }) => signal), label: chosen.map(({ label }) => label.value), unit: chosen.map(({ unit }) => unit.value) };
  };
}

// Returns a function that gives the ticked groups in their order, or none while nothing was changed.
function groupOrder(list, groups) {
  const first = groups.slice(0, MOST_SHOWN);
  for (const group of groups) {
    const up = button("Move up", null, "link");
    const item = element("li", {}, chip(group, { value: group, checked: first.includes(group) }), up);
    up.ariaLabel = `Move up: ${group}`;
    up.onclick = () => {
      const above = item.previousElementSibling;
      if (!above) return;
      item.after(above);
      list.dispatchEvent(new Event("change", { bubbles: true }));
    };
    list.append(item);
  }
  return () => {
    const ticked = [...list.querySelectorAll(":checked")].map((box) => box.value);
    return JSON.stringify(ticked) === JSON.stringify(first) ? [] : ticked;
  };
}
