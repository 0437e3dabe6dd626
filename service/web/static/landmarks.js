// Placing a landmark on the open curve, by a click or by its time. The choice stays from curve to curve.

import { fillMenu } from "./controls.js";
import { distinct, short, withUnit } from "./words.js";

// Names are offered with a prefix, so that none can be taken for these two.
const [NOTHING, NEW] = ["", "new"];
const PREFIX = ":";

export function landmarkEditor(parts, { dataset, edits }, curves, current) {
  const { landmark: choice, landmarkName: typed, landmarkTime: time } = parts;
  const name = () => (choice.value === NEW ? typed.value.trim() : choice.value.slice(PREFIX.length));
  parts.timeTitle.textContent = withUnit("At time", dataset.time_unit);

  function placeAt(at) {
    if (!name()) return;
    const { time: clock } = current();
    const inside = at === null ? null : Math.min(Math.max(at, clock[0]), clock.at(-1));
    edits.placeLandmark(current(), name(), inside);
  }

  function refresh() {
    const all = curves.map((curve) => edits.landmarksOf(curve));
    const names = distinct(all.flatMap((own) => [...own.keys()]));
    fillMenu(choice, [[NOTHING, "Choose one…"], ...names.map((each) => [PREFIX + each, each]), [NEW, "A new landmark"]], choice.value);
    const at = edits.landmarksOf(current()).get(name());
    const count = all.filter((own) => own.has(name())).length;
    time.value = short(at, 7);
    parts.nameField.hidden = choice.value !== NEW;
    parts.timeField.hidden = parts.unmark.hidden = choice.value === NOTHING;
    parts.charts.classList.toggle("placing", Boolean(name()));
    parts.placing.textContent = name()
      ? `Click on the chart to place it. It is on ${count} of ${curves.length} curves, and guides the alignment of those that share it.`
      : "";
  }

  choice.onchange = typed.oninput = refresh;
  time.onchange = () => placeAt(time.value === "" ? null : time.valueAsNumber);
  parts.unmark.onclick = () => placeAt(null);
  return { placeAt, refresh };
}
