// Every test of the chosen design, and the picture of the one that is picked.

import { button } from "./controls.js";
import { designMenus } from "./design.js";
import { element, fillList, fillNotices, mount, showWhenReady, tableOf } from "./dom.js";
import { comparisonOf, effectPicture, measureOf } from "./effect-picture.js";
import { excelButton } from "./saving.js";
import { short } from "./words.js";

export async function showEffects(place, context) {
  const { dataset, study, design, signal } = context;
  const parts = mount("effects-tab", place);
  const query = () => ({ ...design(), signal: dataset.signals });
  const draw = () => showWhenReady(parts.found, "Testing…", async () => listOf(study, await study.result("effects", query()), signal));
  parts.design.append(...designMenus(context, draw), excelButton(context, "effects", query));
  await draw();
}

async function listOf(study, { effects, grid, overall, warnings, error_rate: errorRate }, viewEnded) {
  const notices = element("ul", { className: "warnings" });
  fillNotices(notices, warnings);
  if (!effects.length) return notices;
  const picture = element("div", { className: "picked" });
  const pick = (effect) => {
    buttons.forEach((each, row) => (each.ariaPressed = effects[row] === effect));
    return showWhenReady(picture, "Drawing…", () => effectPicture(study, effect, grid, viewEnded));
  };
  const buttons = effects.map((effect) => button(measureOf(effect), () => pick(effect).then(() => picture.scrollIntoView({ block: "nearest" })), "link"));
  const rows = effects.map((effect, row) => [buttons[row], comparisonOf(effect), pValue(effect), resultOf(effect)]);
  const notes = element("ul", { className: "reading" });
  fillList(notes, [...overall.map(({ message }) => message), errorRate].filter(Boolean));
  await pick(effects.reduce((best, effect) => ((effect.p_value ?? 1) < (best.p_value ?? 1) ? effect : best)));
  return [notices, tableOf("Tests", ["Measure", "Comparison", "p", "Result"], rows), picture, notes];
}

const pValue = ({ p_value: p }) => (p === null ? "" : p < 0.001 ? "< 0.001" : short(p, 2));

function resultOf({ found, regions, p_value: p }) {
  if (!found) return p === null ? "Too few subjects to test" : "None found";
  const stretches = regions.map(({ start, end }) => `${Math.round(100 * start)}–${Math.round(100 * end)}%`);
  return element("b", {}, stretches.length ? `Differs at ${stretches.join(", ")}` : "Differs");
}
