// The template's clear peaks, marked on each curve as it was recorded.

import { Chart } from "./chart.js";
import { legend, menu } from "./controls.js";
import { element, mount, showWhenReady, tableOf } from "./dom.js";
import { openCurve } from "./inspector.js";
import { colourAt, scattered } from "./paint.js";
import { excelButton } from "./saving.js";
import { PERCENT_AXIS, average, crowdStyle, lineOf, samplesOf, thinned } from "./traces.js";
import { inWords, short, signalTitle, withUnit } from "./words.js";

const POINTS = 200;

export async function showPeaks(place, context) {
  const { dataset, study, signal } = context;
  const parts = mount("peaks-tab", place);
  const draw = (name) => showWhenReady(parts.found, "Finding the peaks…", () => peaksOf(study, name, signal));
  if (dataset.signals.length > 1) parts.tools.append(menu("Signal", dataset.signals, dataset.signals[0], draw));
  parts.tools.append(excelButton(context, "peaks", () => ({ signal: dataset.signals })));
  await draw(dataset.signals[0]);
}

async function peaksOf(study, name, viewEnded) {
  const { dataset } = study;
  const [{ peaks }, curves] = await Promise.all([study.result("peaks", { signal: name }), study.curves()]);
  if (!peaks.length) return element("p", { className: "note" }, "This signal's template has no clear peak.");
  const colourOf = (group) => colourAt(dataset.groups.indexOf(group));
  const { alpha, width } = crowdStyle(curves.length);
  const byId = new Map(curves.map((curve) => [curve.id, curve]));
  const lines = curves.map((curve, row) => {
    const line = lineOf(curve, thinned(samplesOf(curve, name), POINTS), 0);
    return { ...line, colour: colourOf(curve.group), alpha: alpha / 2, width, layer: scattered(row) };
  });
  const dots = peaks.flatMap((peak) => peak.curves).filter(({ id }) => byId.has(id)).map(({ id, group, share, value }) => {
    return { curve: byId.get(id), x: [100 * share], y: [value], colour: colourOf(group), dots: 3, alpha: 0.8 };
  });
  const chart = new Chart(`${signalTitle(dataset, name)}, before alignment`, { size: "tall", onOpen: (curve) => openCurve(study, curve, name, viewEnded) });
  chart.show({ series: [...lines, ...dots], ...PERCENT_AXIS });

  const rows = peaks.flatMap((peak) =>
    [...Map.groupBy(peak.curves.filter(({ value }) => value !== null), ({ group }) => group)].map(([group, own], row) => {
      // A curve that names no subject is one of its own.
      const subjects = [...Map.groupBy(own, (found) => byId.get(found.id)?.subject ?? found).values()];
      const over = (measure) => meanAndSd(subjects.map((trials) => average(trials.map(measure))));
      return [
        row ? "" : `${inWords(peak.kind)} near ${Math.round(100 * peak.position)}%`,
        group,
        subjects.length,
        over(({ value }) => value),
        over(({ share }) => 100 * share),
        over(({ time }) => time),
      ];
    }),
  );
  const headings = ["Peak", "Group", "Subjects", withUnit("Value", dataset.signal_units[name]), "At (%)", withUnit("From the start", dataset.time_unit)];
  return [
    chart.node,
    dataset.groups.length > 1 ? legend(dataset.groups.map((group) => [group, colourOf(group)])) : "",
    tableOf("Peaks", headings, rows),
    element("p", { className: "quiet" }, "Mean ± SD over subjects, each averaged first. The download has a row for each curve."),
  ];
}

function meanAndSd(values) {
  const mean = average(values);
  const variance = values.reduce((sum, value) => sum + (value - mean) ** 2, 0) / (values.length - 1);
  return values.length > 1 ? `${short(mean)} ± ${short(Math.sqrt(variance), 2)}` : short(mean);
}
