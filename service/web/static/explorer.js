// All curves in live charts: as they were read, or anywhere between before and after alignment.

import { mountRegrouping } from "./changes.js";
import { Chart } from "./chart.js";
import { button, chips, fillMenu } from "./controls.js";
import { element, mount } from "./dom.js";
import { openCurve } from "./inspector.js";
import { GREY, colourAt, extent, scattered } from "./paint.js";
import { PERCENT_AXIS, crowdStyle, durationOf, interpolate, lineOf, meanLine, placeOf, samplesOf, thinned, wrapped } from "./traces.js";
import { counted, distinct, signalTitle, withUnit } from "./words.js";

const POINTS_IN_A_CHART = 100_000;
const MOST_CURVES_WITH_DOTS = 150;
const MOST_PANELS = 24;
const MOST_MEANS = 12;
const MOST_LISTED = 12;

export async function explorer(study, signal) {
  const { dataset, job, edits } = study;
  const curves = await study.curves();
  const root = element("div");
  const parts = mount("explorer", root);
  const open = (curve, name) => openCurve(study, curve, name ?? view.signals[0], signal);
  // What is shown outlasts a visit to another tab.
  const view = (study.view ??= { signals: dataset.signals.slice(0, curves.length > 300 ? 1 : 3), hidden: [] });
  const points = Math.min(Math.max(POINTS_IN_A_CHART / curves.length, 60), 800);
  let groups = [];
  let panels = [];

  function arrange(changes) {
    Object.assign(view, changes);
    const shown = groups.filter((group) => !view.hidden.includes(group));
    const sets = parts.apart.checked ? shown.map((group) => [group]) : [shown];
    const family = [];
    panels = view.signals.flatMap((name) => {
      const samples = new Map(curves.map((curve) => [curve, thinned(samplesOf(curve, name), points)]));
      const yRange = extent([...samples.values()].map(({ values }) => values));
      return sets.map((own) => ({ name, samples, yRange, groups: own }));
    });
    const unseen = panels.splice(MOST_PANELS).length;
    for (const panel of panels) {
      const title = signalTitle(dataset, panel.name) + (parts.apart.checked ? ` · ${panel.groups[0]}` : "");
      panel.chart = new Chart(title, { family, size: panels.length > 1 ? "" : "tall", onOpen: (curve) => open(curve, panel.name) });
    }
    parts.charts.replaceChildren();
    draw();
    parts.charts.classList.toggle("pairs", sets.length === 2 || panels.length === 4);
    parts.charts.append(...panels.map(({ chart }) => chart.node));
    parts.partial.textContent = [
      curves.length < dataset.curve_count && `${counted(curves.length, "curve")} of ${dataset.curve_count.toLocaleString("en")} are drawn.`,
      unseen && `${counted(unseen, "more chart")} would not fit: choose fewer signals or groups.`,
    ].filter(Boolean).join(" ");
  }

  function draw() {
    const amount = job ? parts.amount.value / 100 : 0;
    parts.amount.ariaValueText = `${parts.amount.value}% aligned`;
    for (const panel of panels) panel.chart.show(sceneOf(study, panel, groups, amount, parts.recorded.checked));
  }

  // A slider sends more events than can be drawn.
  let frame;
  parts.amount.oninput = parts.recorded.onchange = () => {
    cancelAnimationFrame(frame);
    frame = requestAnimationFrame(draw);
  };
  parts.apart.onchange = () => arrange();
  parts.slider.hidden = !job;
  parts.recordedField.hidden = Boolean(job);
  if (dataset.signals.length > 1) {
    parts.signals.append(chips("Signals", dataset.signals, view.signals, (signals) => arrange({ signals })));
  }

  edits.watch(() => {
    const present = distinct(curves.map(edits.groupOf));
    const next = distinct([...dataset.groups.filter((group) => present.includes(group)), ...present]);
    if (JSON.stringify(next) === JSON.stringify(groups)) return draw();
    groups = next;
    if (groups.every((group) => view.hidden.includes(group))) view.hidden = [];
    const choose = (shown) => arrange({ hidden: groups.filter((group) => !shown.includes(group)) });
    const colourOf = (group) => colourAt(groups.indexOf(group));
    parts.groups.replaceChildren(chips("Groups", groups, groups.filter((group) => !view.hidden.includes(group)), choose, { colourOf }));
    parts.groups.hidden = parts.apartField.hidden = groups.length < 2;
    return arrange();
  }, signal);

  const flagged = curves.filter((curve) => curve.flags.length);
  parts.flagged.hidden = !flagged.length;
  parts.flagged.append(...flagged.slice(0, MOST_LISTED).map((curve) => button(`${curve.id}: ${curve.flags.join(", ")}`, () => open(curve), "flag")));
  if (flagged.length > MOST_LISTED) parts.flagged.append(`and ${flagged.length - MOST_LISTED} more, marked in the list of curves`);
  fillMenu(parts.which, curves.map((curve, row) => [row, curve.flags.length ? `${curve.id} (worth a look)` : curve.id]));
  parts.open.onclick = () => open(curves[parts.which.value]);
  mountRegrouping(parts.regrouping, study, signal);
  return root;
}

function sceneOf({ dataset, edits, cyclic }, { samples, yRange, groups: shown }, groups, amount, recorded) {
  const curves = [...samples.keys()].filter((curve) => shown.includes(edits.groupOf(curve)));
  const colourOf = (group) => colourAt(groups.indexOf(group));
  const style = crowdStyle(curves.length);
  const stretch = (curve) => (recorded ? durationOf(curve) / 100 : 1);
  const lines = curves.map((curve) => lineOf(curve, samples.get(curve), amount));
  const kept = lines.filter(({ curve }) => !edits.excluded.has(curve.id));
  const series = lines.map((line, row) => {
    const { curve } = line;
    const look = edits.excluded.has(curve.id) ? { colour: GREY, dash: [4, 4] } : { colour: colourOf(edits.groupOf(curve)), ...style };
    const placed = cyclic ? wrapped(line) : recorded ? { x: line.x.map((at) => at * stretch(curve)) } : {};
    return { ...line, ...placed, ...look, layer: scattered(row) };
  });
  for (const { curve, x, y } of curves.length > MOST_CURVES_WITH_DOTS ? [] : kept) {
    const places = [...edits.landmarksOf(curve).values()].map((time) => placeOf(curve, time, amount));
    const dots = { x: places.map((at) => (cyclic ? (at + 100) % 100 : at * stretch(curve))), y: places.map((at) => interpolate(x, y, at)) };
    series.push({ ...dots, curve, dots: 1.8, alpha: 0.6, colour: colourOf(edits.groupOf(curve)) });
  }
  if (recorded) {
    return { series, yRange, xRange: extent([[0], curves.map(durationOf)], 0), xTitle: withUnit("Time from the start", dataset.time_unit) };
  }
  for (const [group, own] of shown.length > MOST_MEANS ? [] : Map.groupBy(kept, ({ curve }) => edits.groupOf(curve))) {
    const mean = meanLine(own, cyclic);
    series.push({ ...mean, colour: "#fff", width: 5, alpha: 0.85 }, { ...mean, colour: colourOf(group), width: 2.6 });
  }
  return { series, yRange, ...PERCENT_AXIS };
}
