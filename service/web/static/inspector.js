// One curve in a dialog: its samples, fit, warp and source, and what may be done about it.

import { Chart } from "./chart.js";
import { fillMenu } from "./controls.js";
import { element, mount, showError } from "./dom.js";
import { landmarkEditor } from "./landmarks.js";
import { GREY, INK, colourAt } from "./paint.js";
import { PERCENTS, durationOf, inPercent, onGrid, samplesOf, shareOf, thinned } from "./traces.js";
import { counted, distinct, short, signalName, signalTitle, withUnit } from "./words.js";

const MOST_POINTS = 3000;
const FIT_POINTS = 201;

export async function openCurve(study, curve, signalShown, viewEnded) {
  const { dataset, job, edits } = study;
  const curves = await study.curves();
  const dialog = element("dialog", { className: "inspector" });
  dialog.setAttribute("aria-labelledby", "curve-title");
  const parts = mount("inspector", dialog);
  const closed = new AbortController();
  const landmarks = landmarkEditor(parts, study, curves, () => curve);
  const raw = new Chart("", { onClick: landmarks.placeAt, size: "tall" });
  const warp = job && new Chart("Warp: template time (%)", { size: "tall" });
  parts.charts.append(raw.node, warp?.node ?? "");
  parts.key.hidden = !job;
  fillMenu(parts.signal, dataset.signals.map((name) => [name, signalName(name)]), signalShown);
  parts.signalField.hidden = dataset.signals.length < 2;

  const trials = () => curves.filter((other) => other.subject === curve.subject);
  const isOut = (each) => edits.excluded.has(each.id);
  let fit;

  function refresh() {
    const name = parts.signal.value;
    const samples = samplesOf(curve, name);
    const colour = colourAt(dataset.groups.indexOf(curve.group));
    parts.title.textContent = curve.id;
    parts.facts.replaceChildren(...factsOf(curve, samples, dataset));
    raw.retitle(signalTitle(dataset, name) + (samples.time.length ? "" : ": not in this trial"));
    raw.show(rawScene(study, curve, thinned(samples, MOST_POINTS), fit, colour));
    warp?.show(warpScene(curve, colour));
    parts.leave.textContent = isOut(curve) ? "Keep this curve" : "Leave out this curve";
    // A dataset that is drawn only in part may hold more of the subject's trials.
    parts.leaveSubject.hidden = !curve.subject || curves.length < dataset.curve_count;
    parts.leaveSubject.textContent = `${trials().every(isOut) ? "Keep" : "Leave out"} subject ${curve.subject} (${counted(trials().length, "curve")})`;
    parts.state.textContent = isOut(curve) ? "It will be left out of the next run." : "";
    parts.group.value = edits.groupOf(curve);
    parts.groupNames.replaceChildren(...distinct(curves.map(edits.groupOf)).map((group) => new Option(group, group)));
    parts.incomplete.value = edits.incompleteOf(curve) ?? "";
    landmarks.refresh();
  }

  async function turnTo(next) {
    [curve, fit] = [next, undefined];
    parts.error.textContent = "";
    refresh();
    if (!job) return;
    const name = parts.signal.value;
    const { curves: [found] } = await study.result("smoothed", { curve: next.id, signal: name, points: FIT_POINTS });
    if (next !== curve || name !== parts.signal.value) return;
    fit = found;
    refresh();
  }

  const turn = (step) => turnTo(curves.at((curves.indexOf(curve) + step) % curves.length)).catch((error) => showError(parts.error, error));
  parts.previous.onclick = () => turn(-1);
  parts.next.onclick = () => turn(1);
  parts.signal.onchange = () => turn(0);
  parts.leave.onclick = () => edits.leaveOut([curve.id], !isOut(curve));
  parts.leaveSubject.onclick = () => edits.leaveOut(trials().map(({ id }) => id), !trials().every(isOut));
  parts.group.onchange = () => edits.regroup(curve, parts.group.value.trim() || edits.groupOf(curve));
  parts.incomplete.onchange = () => edits.markIncomplete(curve, parts.incomplete.value || null);
  parts.close.onclick = () => dialog.close();
  viewEnded.addEventListener("abort", () => dialog.close(), { signal: closed.signal });
  edits.addEventListener("change", refresh, { signal: closed.signal });
  dialog.onclose = () => {
    closed.abort();
    dialog.remove();
  };
  document.body.append(dialog);
  dialog.showModal();
  turn(0);
}

function factsOf(curve, { values }, dataset) {
  const missing = values.filter((value) => value === null).length;
  const facts = [
    ["Worth a look", curve.flags.join(", ")],
    ["Group", curve.group],
    ["Subject", curve.subject],
    ...Object.entries(curve.covariates ?? {}).map(([name, value]) => [name, typeof value === "number" ? short(value, 5) : value]),
    ["Duration", `${short(durationOf(curve), 4)} ${dataset.time_unit ?? ""}`],
    ["Samples", `${values.length}${missing ? ` (${missing} missing)` : ""}`],
    ["Source file", curve.file],
  ];
  return facts.filter(([, text]) => text).map(([name, text]) => element("div", {}, element("dt", {}, name), element("dd", {}, text)));
}

// The fit is in template time, so the warp takes it back to the curve's own.
function rawScene({ dataset, edits, cyclic }, curve, { time, values }, fit, colour) {
  const series = [{ x: time, y: values, colour: INK, width: 1, alpha: 0.5 }];
  if (time.length <= 300) series.push({ x: time, y: values, colour: INK, dots: 1.6 });
  if (fit) {
    const x = Array.from({ length: FIT_POINTS }, (_, i) => curve.time[0] + (i * durationOf(curve)) / (FIT_POINTS - 1));
    const places = x.map((at) => onGrid(curve.warp.mean, shareOf(curve, at))).map((at) => (cyclic ? at - Math.floor(at) : at));
    const [y, lower, upper] = [fit.mean, fit.lower, fit.upper].map((own) => places.map((at) => onGrid(own, at)));
    series.unshift({ x, y, lower, upper, colour, width: 2.2 });
  }
  const marks = [...edits.landmarksOf(curve)].sort(([, a], [, b]) => a - b);
  const regions = marks.map(([text, at], row) => ({ start: at, end: at, text, row: row % 4, edged: true, colour: GREY }));
  return { series, regions, xRange: [curve.time[0], curve.time.at(-1)], xTitle: withUnit("Recorded time", dataset.time_unit) };
}

function warpScene({ warp }, colour) {
  const band = { x: PERCENTS, y: inPercent(warp.mean), lower: inPercent(warp.lower), upper: inPercent(warp.upper) };
  return { series: [{ x: [0, 100], y: [0, 100], colour: GREY, dash: [4, 4], width: 1 }, { ...band, colour, width: 2 }], xTitle: "Own time (%)" };
}
