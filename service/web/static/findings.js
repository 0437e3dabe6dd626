// What a finished job opens with: the findings, the pictures that show them, and every curve.

import { effectPicture, isSame } from "./effect-picture.js";
import { element, fillList, fillNotices, mount, showWhenReady } from "./dom.js";
import { explorer } from "./explorer.js";
import { counted, distinct } from "./words.js";

const MOST_PICTURES = 3;
// In the order of the sentences.
const KINDS = ["amplitude", "timing", "duration"];

export async function showFindings(place, { study, design, address, signal }) {
  const parts = mount("findings-tab", place);
  parts.effects.href = address("effects");
  parts.down.onclick = () => {
    parts.curves.focus();
    parts.curves.scrollIntoView();
  };
  const drawn = showWhenReady(parts.explorer, "Drawing the curves…", () => explorer(study, signal));
  // The curves are quick and the tests may not be, so the curves go first.
  const found = drawn.then(() => study.result("findings", design()));
  const told = await showWhenReady(parts.sentences, "Comparing the curves…", async () => {
    const [{ caveats, sentences }, summary] = await Promise.all([found, study.result("summary")]);
    const flagged = (await study.curves()).filter(({ flags }) => flags.length);
    if (flagged.length) parts.down.textContent = `Go to the ${counted(flagged.length, "curve")} worth a look`;
    fillList(parts.caveats, caveats);
    fillNotices(parts.warnings, summary.warnings.filter(({ message }) => !caveats.includes(message)));
    return sentences.map((sentence) => element("p", {}, sentence));
  });
  if (!told) return;
  const shown = (await found).shown.slice(0, MOST_PICTURES).sort((a, b) => KINDS.indexOf(a.kind) - KINDS.indexOf(b.kind));
  if (!shown.length) return;
  await showWhenReady(parts.pictures, "Drawing what was found…", async () => {
    const { effects, grid } = await study.result("effects", { ...design(), signal: distinct(shown.map((name) => name.signal)) });
    const stated = shown.map((name) => effects.find((effect) => isSame(effect, name)));
    return Promise.all(stated.map((effect) => effectPicture(study, effect, grid, signal)));
  });
}
