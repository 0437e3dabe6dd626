// Drawing on a canvas: axes, and the marks inside them.
//
// A series is {x, y, colour} and perhaps alpha, width, dash, `dots` (a radius, in place of a line),
// `lower` and `upper` (a band), the `curve` that it stands for, and a `layer` under 1 to lie
// beneath the others. NaN and null leave gaps.

export const INK = "#1d2733";
export const GREY = "#8793a0";
const MUTED = "#56616e";
const GRID = "#edf0f3";
// As in the figures: Okabe and Ito's colours, then Paul Tol's.
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#332288", "#882255", "#117733", "#999933", "#aa4499", "#44aa99"];

export const colourAt = (position) => (position < 0 ? GREY : COLOURS[position % COLOURS.length]);

// Evenly scattered from 0 to 1. As layers, they keep the last group from covering the others.
export const scattered = (row) => (row * 0.618034) % 1;

// The range of all the numbers in `lists`, with a margin.
export function extent(lists, margin = 0.05) {
  let [low, high] = [Infinity, -Infinity];
  for (const list of lists) {
    for (const value of list ?? []) {
      if (value === null) continue;
      if (value < low) low = value;
      if (value > high) high = value;
    }
  }
  if (low > high) return [0, 1];
  const room = (high - low) * margin || (high > low ? 0 : Math.abs(high) / 10 || 1);
  return [low - room, high + room];
}

function ticks([low, high], wanted) {
  const rough = (high - low) / Math.max(wanted, 2);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => 1.45 * factor * power >= rough);
  const first = Math.ceil(low / step - 1e-9);
  const count = Math.min(Math.floor(high / step + 1e-9) - first + 1, 50);
  const values = Array.from({ length: count }, (_, index) => Number(((first + index) * step).toPrecision(12)));
  return values.map((value) => [value, String(value).replace("-", "−")]);
}

function scale([low, high], start, end) {
  const slope = (end - start) / (high - low);
  return Object.assign((value) => start + (value - low) * slope, { invert: (pixel) => low + (pixel - start) / slope });
}

export function cleared(canvas, width, height) {
  [canvas.width, canvas.height] = [width, height].map((size) => Math.round(size * devicePixelRatio));
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  return Object.assign(pen, { font: `12px ${getComputedStyle(canvas).fontFamily}`, lineJoin: "round", textBaseline: "middle" });
}

// Returns the frame: its edges, and the scales from values to pixels.
export function paintAxes(pen, width, height, { xRange, yRange, xTitle, xNames }) {
  const [top, right, bottom] = [6, width - 14, height - (xTitle ? 40 : 22)];
  const yTicks = ticks(yRange, (bottom - top) / 48);
  const left = Math.max(34, ...yTicks.map(([, text]) => pen.measureText(text).width + 10));
  const [x, y] = [scale(xRange, left, right), scale(yRange, bottom, top)];
  pen.textAlign = "right";
  for (const [value, text] of yTicks) {
    pen.fillStyle = GRID;
    pen.fillRect(left, Math.round(y(value)), right - left, 1);
    pen.fillStyle = MUTED;
    pen.fillText(text, left - 7, y(value));
  }
  Object.assign(pen, { textAlign: "center", fillStyle: MUTED });
  for (const [value, text] of xNames?.entries() ?? ticks(xRange, (right - left) / 70)) {
    pen.fillRect(Math.round(x(value)), bottom, 1, 4);
    pen.fillText(text, x(value), bottom + 14, (right - left) / (xNames?.length ?? 1) - 6);
  }
  if (xTitle) pen.fillText(xTitle, (left + right) / 2, bottom + 32, width);
  pen.fillStyle = GREY;
  pen.fillRect(left, bottom, right - left, 1);
  return { left, right, top, bottom, x, y };
}

export function clipTo(pen, { left, right, top, bottom }) {
  pen.beginPath();
  pen.rect(left - 1, top, right - left + 2, bottom - top);
  pen.clip();
}

// A stretch of the x axis, {start, end, colour}; with `edged` its ends are ruled, and `text` is written in its `row`.
export function paintRegion(pen, { x, top, bottom, right }, { start, end, colour, edged, text, row = 0 }) {
  Object.assign(pen, { fillStyle: colour, globalAlpha: 0.13 });
  pen.fillRect(x(start), top, Math.max(x(end) - x(start), 2), bottom - top);
  pen.globalAlpha = 0.8;
  if (edged) for (const edge of [start, end]) pen.fillRect(Math.round(x(edge)), top, 1, bottom - top);
  Object.assign(pen, { fillStyle: MUTED, globalAlpha: 1, textAlign: "left" });
  if (!text) return;
  const { width } = pen.measureText(text);
  pen.fillText(text, x(start) + (x(start) + width > right ? -width - 5 : 5), top + 8 + 13 * row);
}

const isKnown = Number.isFinite;

function paintBand(pen, frame, { x, lower, upper }) {
  pen.beginPath();
  for (let i = 1; i < x.length; i++) {
    if (![lower[i - 1], lower[i], upper[i - 1], upper[i]].every(isKnown)) continue;
    pen.moveTo(frame.x(x[i - 1]), frame.y(lower[i - 1]));
    for (const [at, edge] of [[i, lower], [i, upper], [i - 1, upper]]) pen.lineTo(frame.x(x[at]), frame.y(edge[at]));
  }
  pen.globalAlpha = 0.17;
  pen.fill();
}

export function paintSeries(pen, frame, series) {
  const { x, y, colour, alpha = 1, width = 1.5, dash = [], dots } = series;
  pen.strokeStyle = pen.fillStyle = colour;
  if (series.lower) paintBand(pen, frame, series);
  pen.globalAlpha = alpha;
  pen.lineWidth = width;
  pen.setLineDash(dash);
  pen.beginPath();
  for (let i = 0; i < x.length; i++) {
    if (!isKnown(y[i])) continue;
    const across = frame.x(x[i]);
    const down = frame.y(y[i]);
    if (dots) {
      pen.moveTo(across + dots, down);
      pen.arc(across, down, dots, 0, 2 * Math.PI);
    } else if (isKnown(y[i - 1])) pen.lineTo(across, down);
    else pen.moveTo(across, down);
  }
  if (dots) pen.fill();
  else pen.stroke();
}
