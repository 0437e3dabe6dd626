// A live chart. Pointing at a series, or stepping to it with the arrow keys, names its curve.

import { element } from "./dom.js";
import { INK, cleared, clipTo, extent, paintAxes, paintRegion, paintSeries } from "./paint.js";
import { describeCurve, distinct } from "./words.js";

const REACH = { mouse: 14, touch: 28 };
const STEPS = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1, PageDown: 10, PageUp: -10 };

const charts = new WeakMap();
const resizes = new ResizeObserver((entries) => {
  for (const { target } of entries) {
    if (target.isConnected) charts.get(target).paint();
    else resizes.unobserve(target);
  }
});

export class Chart {
  // `onOpen` gets a curve, and makes the chart live. `onClick` gets a place on the x axis.
  // The charts of one `family`, an array, light the same curve.
  constructor(title, { onOpen, onClick, family = [], size = "" } = {}) {
    this.base = element("canvas");
    this.lights = element("canvas");
    this.tip = element("div", { className: "tip", hidden: true });
    this.area = element("div", { className: `area ${size}`, role: "img" }, this.base, this.lights, this.tip);
    this.node = element("figure", { className: "chart" }, element("figcaption"), this.area);
    this.family = family;
    family.push(this);
    if (onOpen) this.#listen(onOpen);
    if (onClick) this.area.onclick = (event) => onClick(this.frame.x.invert(this.#place(event)[0]));
    this.retitle(title);
    charts.set(this.area, this);
    resizes.observe(this.area);
  }

  retitle(title) {
    this.node.firstChild.textContent = title;
    const keys = this.area.role === "img" ? "" : ". The arrow keys step through the curves, and Enter opens one.";
    this.area.ariaLabel = `Chart: ${title}${keys}`;
  }

  // The scene is {series, regions, xTitle, xNames, xRange, yRange}. Ranges default to the series'.
  show(scene) {
    const { series } = scene;
    this.scene = {
      regions: [],
      ...scene,
      xRange: scene.xRange ?? extent(series.map(({ x }) => x), series.some(({ dots }) => dots) ? 0.05 : 0),
      yRange: scene.yRange ?? extent(series.flatMap(({ y, lower, upper }) => [y, lower, upper])),
    };
    this.paint();
    return this;
  }

  paint() {
    const { clientWidth: width, clientHeight: height } = this.area;
    if (!width || !this.scene) return;
    const pen = cleared(this.base, width, height);
    this.frame = paintAxes(pen, width, height, this.scene);
    for (const region of this.scene.regions) paintRegion(pen, this.frame, region);
    clipTo(pen, this.frame);
    const byLayer = this.scene.series.toSorted((a, b) => (a.layer ?? 1) - (b.layer ?? 1));
    for (const series of byLayer) paintSeries(pen, this.frame, series);
    this.#light(this.lit);
    this.area.classList.add("drawn");
  }

  #light(curve) {
    if (!this.frame || (!curve && !this.lit)) return;
    this.lit = curve;
    const pen = cleared(this.lights, this.area.clientWidth, this.area.clientHeight);
    if (!curve) return;
    clipTo(pen, this.frame);
    pen.fillStyle = "#ffffffb0";
    pen.fillRect(0, 0, this.area.clientWidth, this.area.clientHeight);
    const paint = (series, width, colour) => paintSeries(pen, this.frame, { ...series, alpha: 1, width, colour, dots: series.dots && width + 2.5 });
    for (const series of this.scene.series) {
      if (curve.subject && series.curve?.subject === curve.subject) paint(series, 1.3, series.colour);
    }
    for (const series of this.scene.series) if (series.curve === curve) paint(series, 2.6, INK);
  }

  #point(curve, place) {
    if (curve !== this.lit) for (const chart of this.family) chart.#light(curve);
    this.tip.hidden = !curve;
    this.area.classList.toggle("pointing", Boolean(curve));
    if (!curve) return;
    this.tip.replaceChildren(element("b", {}, curve.id), element("small", {}, describeCurve(curve)));
    const [x, y] = place ?? [this.frame.left, 0];
    const above = y - this.tip.offsetHeight - 12;
    this.tip.style.left = `${Math.max(0, Math.min(x + 12, this.area.clientWidth - this.tip.offsetWidth))}px`;
    this.tip.style.top = `${above < 0 ? y + 16 : above}px`;
  }

  #place({ clientX, clientY }) {
    const { left, top } = this.area.getBoundingClientRect();
    return [clientX - left, clientY - top];
  }

  #nearest(event) {
    if (!this.frame) return undefined;
    const [across, down] = this.#place(event);
    let least = REACH[event.pointerType] ?? REACH.mouse;
    const [from, to] = [across - least, across + least].map(this.frame.x.invert);
    let found;
    for (const { x, y, dots, curve } of this.scene.series) {
      for (let i = 0; curve && i < x.length; i++) {
        const j = dots || !Number.isFinite(y[i + 1]) ? i : i + 1;
        if (x[i] > to || x[j] < from || !Number.isFinite(y[i])) continue;
        const [x0, y0] = [this.frame.x(x[i]), this.frame.y(y[i])];
        const distance = toSegment(across - x0, down - y0, this.frame.x(x[j]) - x0, this.frame.y(y[j]) - y0);
        if (distance < least) [least, found] = [distance, curve];
      }
    }
    return found;
  }

  #listen(onOpen) {
    const spoken = element("p", { className: "unseen", role: "status" });
    this.node.append(spoken);
    Object.assign(this.area, { tabIndex: 0, role: "application" });
    this.area.onpointermove = (event) => this.#point(this.#nearest(event), this.#place(event));
    this.area.onpointerleave = this.area.onblur = () => this.#point();
    this.area.onclick = (event) => {
      const curve = this.#nearest(event);
      if (curve) onOpen(curve);
    };
    this.area.onkeydown = (event) => {
      if (event.key === "Enter" && this.lit) onOpen(this.lit);
      else if (event.key === "Escape") this.#point();
      else if (event.key in STEPS) {
        const curves = distinct(this.scene.series.map(({ curve }) => curve).filter(Boolean));
        const position = this.lit ? curves.indexOf(this.lit) + STEPS[event.key] : 0;
        const curve = curves.at(position % curves.length);
        this.#point(curve);
        if (curve) spoken.textContent = `${curve.id}. ${describeCurve(curve)}`;
      } else return;
      event.preventDefault();
    };
  }
}

// The distance from (x, y) to the segment from the origin to (dx, dy).
function toSegment(x, y, dx, dy) {
  const along = Math.min(Math.max((x * dx + y * dy) / (dx * dx + dy * dy) || 0, 0), 1);
  return Math.hypot(x - along * dx, y - along * dy);
}
