// One effect: the curves that were compared, beside the difference with its band.

import { Chart } from "./chart.js";
import { legend } from "./controls.js";
import { element } from "./dom.js";
import { openCurve } from "./inspector.js";
import { GREY, INK, colourAt, extent, scattered } from "./paint.js";
import { PERCENT_AXIS, average, durationOf, inPercent, lineOf, meanLine, samplesOf, thinned } from "./traces.js";
import { UNNAMED_SIGNAL, inWords, signalTitle, withUnit } from "./words.js";

const REGION = "#e69f00";
const MEAN_POINTS = 400;

const identity = ({ term, levels, by, signal, kind }) => JSON.stringify([term, levels, by, signal, kind]);
export const isSame = (a, b) => identity(a) === identity(b);
const valueOf = (curve, name) => (name === "group" ? curve.group : curve.covariates?.[name]);

export function measureOf({ kind, signal }) {
  return signal && signal !== UNNAMED_SIGNAL ? `${inWords(kind)} of ${signal}` : inWords(kind);
}

export function comparisonOf({ levels, by, per }) {
  const pairs = [levels, ...by].filter(Boolean).map(([a, b]) => `${b} − ${a}`);
  return [pairs.join(", by "), ...per.map((name) => `per unit of ${name}`)].filter(Boolean).join(", ");
}

export async function effectPicture(study, effect, grid, viewEnded) {
  const { dataset } = study;
  const curves = await study.curves();
  const plain = !effect.term.includes(":");
  const order = effect.term === "group" ? dataset.groups : dataset.covariate_levels[effect.term];
  const levels = (plain ? (effect.levels ?? []) : []).map((name) => ({
    name,
    colour: colourAt(order.indexOf(name)),
    curves: curves.filter((curve) => valueOf(curve, effect.term) === name),
  }));
  const regions = effect.regions.map(({ start, end }) => ({ start: 100 * start, end: 100 * end, colour: REGION }));
  const onOpen = (curve) => openCurve(study, curve, dataset.signals[0], viewEnded);
  const charts = [];
  if (effect.kind === "duration") {
    if (plain) charts.push(levels.length ? durationsByLevel(dataset, levels, onOpen) : durationsByNumber(dataset, curves, effect.term, onOpen));
    if (effect.mean !== null) charts.push(interval(dataset, effect));
  } else {
    if (levels.length) charts.push(means(study, effect, levels, regions));
    if (effect.mean) charts.push(difference(dataset, effect, grid, regions));
  }
  const key = [...levels.map(({ name, colour }) => [name, colour]), ...(regions.length ? [["Where the band excludes zero", `${REGION}55`]] : [])];
  return element(
    "section",
    { className: "effect" },
    element("h3", {}, measureOf(effect)),
    element("p", { className: "quiet" }, effect.message),
    element("div", { className: "charts pairs" }, ...charts.map(({ node }) => node)),
    legend(key),
  );
}

// Alignment may have removed a difference in timing, so that is shown on the curves before it.
function means({ dataset, job, cyclic }, effect, levels, regions) {
  const signal = effect.signal ?? dataset.signals[0];
  const amount = effect.kind === "timing" ? 0 : 1;
  const series = levels.map(({ colour, curves }) => {
    const lines = curves.map((curve) => lineOf(curve, thinned(samplesOf(curve, signal), MEAN_POINTS), amount));
    return { ...meanLine(lines, cyclic), colour, width: 2.4 };
  });
  const within = job.spec.model.templates !== "shared" && dataset.groups.length > 1 ? " within groups" : "";
  return new Chart(`${signalTitle(dataset, signal)}: means ${amount ? `after alignment${within}` : "before alignment"}`).show({ series, regions, ...PERCENT_AXIS });
}

function difference(dataset, effect, grid, regions) {
  const timing = effect.kind === "timing";
  const [y, lower, upper] = [effect.mean, effect.lower, effect.upper].map((values) => (timing ? inPercent(values) : values));
  const series = [{ x: [0, 100], y: [0, 0], colour: GREY, width: 1 }, { x: inPercent(grid), y, lower, upper, colour: INK, width: 2 }];
  const unit = timing ? "% of the movement; above zero is later" : dataset.signal_units[effect.signal];
  return new Chart(withUnit(comparisonOf(effect), unit)).show({ series, regions, ...PERCENT_AXIS });
}

function interval(dataset, effect) {
  const series = [
    { x: [-1, 1], y: [0, 0], colour: GREY, width: 1 },
    { x: [0, 0], y: [effect.lower, effect.upper], colour: INK, width: 2 },
    { x: [0], y: [effect.mean], colour: INK, dots: 5 },
  ];
  const scene = { series, xRange: [-1, 1], yRange: extent(series.map(({ y }) => y), 0.2), xNames: ["Estimate and its interval"] };
  return new Chart(withUnit(comparisonOf(effect), dataset.time_unit)).show(scene);
}

// A dot for each curve. A line joins the means of a subject who is in both levels.
function durationsByLevel(dataset, levels, onOpen) {
  const [first, second] = levels.map(({ curves }) => Map.groupBy(curves, (curve) => curve.subject));
  const paired = [...first.keys()].filter((subject) => subject && second.has(subject));
  const joins = paired.map((subject) => ({ x: [0.2, 0.8], y: [first, second].map((own) => average(own.get(subject).map(durationOf))), colour: GREY, width: 1 }));
  const dots = levels.flatMap(({ colour, curves }, position) =>
    curves.map((curve, row) => ({ curve, colour, x: [position + 0.28 * (scattered(row) - 0.5)], y: [durationOf(curve)], dots: 3.2, alpha: 0.7 })),
  );
  const scene = { series: [...joins, ...dots], xRange: [-0.5, 1.5], xNames: levels.map(({ name }) => name) };
  const title = withUnit("Duration of each curve", dataset.time_unit) + (joins.length ? "; lines join a subject's means" : "");
  return new Chart(title, { onOpen }).show(scene);
}

function durationsByNumber(dataset, curves, name, onOpen) {
  const series = curves.map((curve) => {
    return { curve, colour: colourAt(dataset.groups.indexOf(curve.group)), x: [valueOf(curve, name)], y: [durationOf(curve)], dots: 3.2, alpha: 0.7 };
  });
  return new Chart(withUnit("Duration of each curve", dataset.time_unit), { onOpen }).show({ series, xTitle: name });
}
