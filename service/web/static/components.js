// The main ways in which the curves vary, and each curve's scores on them.

import { Chart } from "./chart.js";
import { legend, menu } from "./controls.js";
import { element, mount, showWhenReady } from "./dom.js";
import { openCurve } from "./inspector.js";
import { INK, colourAt } from "./paint.js";
import { excelButton } from "./saving.js";
import { PERCENT_AXIS, inPercent } from "./traces.js";
import { distinct, inWords, signalTitle } from "./words.js";

const DRAWN_OF_A_KIND = 3;
const CLUSTERS = [["", "None"], "2", "3", "4", "5", "6"];
const [PLUS, MINUS] = ["#882255", "#44aa99"];

const titleOf = ({ kind, number }) => `${inWords(kind)} ${number}`;

export async function showComponents(place, context) {
  const { dataset, study, signal } = context;
  const parts = mount("components-tab", place);
  const query = { signal: dataset.signals[0], clusters: "" };
  const draw = (changes) => showWhenReady(parts.found, "Finding the components…", () => componentsOf(study, { ...Object.assign(query, changes) }, signal));
  if (dataset.signals.length > 1) parts.tools.append(menu("Signal", dataset.signals, query.signal, (name) => draw({ signal: name })));
  parts.tools.append(menu("Clusters", CLUSTERS, "", (clusters) => draw({ clusters })), excelButton(context, "components", () => query));
  await draw();
}

async function componentsOf(study, query, viewEnded) {
  const [found, curves] = await Promise.all([study.result("components", query), study.curves()]);
  if (!found.components.length) return element("p", { className: "note" }, "These curves are too few, or too alike, to have components.");
  const x = inPercent(found.grid);
  const drawn = found.components.filter(({ number }) => number <= DRAWN_OF_A_KIND);
  const rows = [...Map.groupBy(drawn, ({ kind }) => kind).values()].map((own) => {
    const charts = own.map((component) => {
      const series = [[component.plus, PLUS], [component.minus, MINUS], [component.mean, INK]].map(([y, colour]) => ({ x, y, colour, width: 1.8 }));
      return new Chart(`${titleOf(component)}: ${Math.round(100 * component.share)}% of its kind's variance`).show({ series, ...PERCENT_AXIS }).node;
    });
    return element("div", { className: "charts" }, ...charts);
  });
  const key = legend([[`Mean: ${signalTitle(study.dataset, query.signal)}`, INK], ["Plus 2 SD", PLUS], ["Minus 2 SD", MINUS]]);
  return [key, ...rows, ...scores(study, found, curves, (curve) => openCurve(study, curve, query.signal, viewEnded))];
}

function scores({ dataset }, { components, ids, clusters }, curves, onOpen) {
  const rowOf = new Map(ids.map((id, row) => [id, row]));
  const labels = clusters ? distinct(clusters.filter(Boolean)).sort() : dataset.groups;
  const colourOf = (curve) => colourAt(labels.indexOf(clusters ? clusters[rowOf.get(curve.id)] : curve.group));
  const timing = components.findIndex(({ kind }) => kind === "timing");
  const axes = { across: 0, up: timing > 0 ? timing : Math.min(1, components.length - 1) };
  const chart = new Chart("Scores", { onOpen, size: "tall" });

  function draw(changes) {
    const { across, up } = Object.assign(axes, changes);
    const series = curves.map((curve) => {
      const [x, y] = [across, up].map((axis) => components[axis].scores[rowOf.get(curve.id)]);
      return { curve, x: [x], y: [x === null ? null : y], colour: colourOf(curve), dots: 4, alpha: 0.75 };
    });
    chart.retitle(`${titleOf(components[up])} (SD)`);
    chart.show({ series, xTitle: `${titleOf(components[across])} (SD)` });
  }

  draw();
  const choices = components.map((component, position) => [position, titleOf(component)]);
  return [
    element("h2", { className: "spaced" }, "Each curve's scores"),
    element("div", { className: "toolbar" }, menu("Across", choices, axes.across, (across) => draw({ across })), menu("Up", choices, axes.up, (up) => draw({ up }))),
    chart.node,
    legend(labels.map((label, position) => [clusters ? `Cluster ${label}` : label, colourAt(position)])),
  ];
}
