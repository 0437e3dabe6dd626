// From a curve's samples to lines: in its own time, in template time, or part of the way between.

import { UNNAMED_SIGNAL } from "./words.js";

export const PERCENT_AXIS = { xRange: [0, 100], xTitle: "% of the movement" };
export const PERCENTS = Array.from({ length: 101 }, (_, index) => index);
export const inPercent = (shares) => shares?.map((share) => (share === null ? null : 100 * share));
export const durationOf = ({ time }) => time.at(-1) - time[0];
export const shareOf = (curve, time) => (time - curve.time[0]) / durationOf(curve);

// Empty where the trial lacks the signal.
export function samplesOf(curve, signal) {
  const signals = curve.signals ?? { [UNNAMED_SIGNAL]: curve.values };
  if (!Object.hasOwn(signals, signal)) return { time: [], values: [] };
  const own = signals[signal];
  return Array.isArray(own) ? { time: curve.time, values: own } : own;
}

// At most about `most` samples: the lowest and the highest of each stretch, so that peaks stay.
export function thinned({ time, values }, most) {
  if (time.length <= most) return { time, values };
  const size = Math.ceil((2 * time.length) / most);
  const kept = [0];
  for (let start = 1; start < time.length - 1; start += size) {
    let [low, high] = [start, start];
    for (let i = start; i < Math.min(start + size, time.length - 1); i++) {
      if (values[i] === null) continue;
      if (values[low] === null || values[i] < values[low]) low = i;
      if (values[high] === null || values[i] > values[high]) high = i;
    }
    kept.push(Math.min(low, high), Math.max(low, high));
  }
  kept.push(time.length - 1);
  return { time: kept.map((i) => time[i]), values: kept.map((i) => values[i]) };
}

// `values` are evenly spaced from 0 to 1.
export function onGrid(values, share) {
  const place = Math.min(Math.max(share, 0), 1) * (values.length - 1);
  const i = Math.min(Math.floor(place), values.length - 2);
  return (values[i] ?? NaN) * (i + 1 - place) + (values[i + 1] ?? NaN) * (place - i);
}

// NaN outside `x`, which increases, and inside gaps.
export function interpolate(x, y, at) {
  if (!(at >= x[0] - 1e-9 && at <= x.at(-1) + 1e-9)) return NaN;
  let [low, high] = [0, x.length - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (x[middle] <= at) low = middle;
    else high = middle;
  }
  const weight = (at - x[low]) / (x[high] - x[low]) || 0;
  return (y[low] ?? NaN) * (1 - weight) + (y[high] ?? NaN) * weight;
}

// Where a recorded time is drawn, in percent: `amount` is 0 before alignment and 1 after it.
export function placeOf(curve, time, amount) {
  const share = shareOf(curve, time);
  return 100 * (amount ? share + amount * (onGrid(curve.warp.mean, share) - share) : share);
}

// The part of a cyclic curve that is shifted past one end comes in at the other.
export function wrapped({ x, y }) {
  const turn = x[0] < 0 ? 100 : x.at(-1) > 100 ? -100 : 0;
  return turn ? { x: [...x, NaN, ...x.map((at) => at + turn)], y: [...y, NaN, ...y] } : { x, y };
}

// The mean at each of PERCENTS, of lines {x, y, curve}. Each subject counts once.
export function meanLine(lines, cyclic) {
  const trials = Map.groupBy(lines, ({ curve }) => curve.subject ?? curve);
  const y = PERCENTS.map((at) => {
    let [sum, weights] = [0, 0];
    for (const own of trials.values()) {
      for (const line of own) {
        const turn = !cyclic ? 0 : at < line.x[0] ? 100 : at > line.x.at(-1) ? -100 : 0;
        const value = interpolate(line.x, line.y, at + turn);
        if (Number.isNaN(value)) continue;
        sum += value / own.length;
        weights += 1 / own.length;
      }
    }
    return sum / weights;
  });
  return { x: PERCENTS, y };
}

export function lineOf(curve, { time, values }, amount) {
  return { curve, x: time.map((at) => placeOf(curve, at, amount)), y: values };
}

// Fainter and finer with their number. Lines of one device pixel are also far quicker to draw.
export function crowdStyle(count) {
  return { alpha: Math.min(Math.max(3 / Math.sqrt(count), 0.12), 0.75), width: count > 150 ? 1 / devicePixelRatio : 1.1 };
}

export const average = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
