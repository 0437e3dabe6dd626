// Choosing signals among a recording's channels, which may be a thousand.

import { chip } from "./controls.js";
import { element, mount } from "./dom.js";
import { counted } from "./words.js";

const FIRST_SHOWN = 18;
const LEFT = /left|(?<![a-z])l(?![a-z])|^l|LT$/gi;
// What is usually wanted comes first.
const LIKELY = [/^(hip|knee|ankle)[ _]?(angles?|flexion)?(:.)?$/i, /hip|knee|ankle/i, /angle|flex|moment|power|force|grf|fz|emg/i];

// Each left channel that has a right twin stands for both, as {value, text, twin}. Only the text
// loses its side: the server finds each side's channel from either name.
export function withoutSides(channels) {
  const byLowerCase = new Map(channels.map((name) => [name.toLowerCase(), name]));
  const entries = channels.map((value) => {
    for (const { 0: word, index } of value.matchAll(LEFT)) {
      const [before, after] = [value.slice(0, index), value.slice(index + word.length)];
      const twin = byLowerCase.get((before + { l: "r", lt: "rt", left: "right" }[word.toLowerCase()] + after).toLowerCase());
      const text = (before + after).replace(/\(\)/, "").replace(/([ _.-])[ _.-]/, "$1").replace(/^[ _.-]+|[ _.-]+(?=$|:)/g, "");
      if (twin) return { value, twin, text: text || value };
    }
    return { value, text: value };
  });
  const twins = new Set(entries.map(({ twin }) => twin));
  return entries.filter(({ value }) => !twins.has(value));
}

function rank({ text }) {
  const found = LIKELY.findIndex((pattern) => pattern.test(text));
  return found < 0 ? LIKELY.length : found;
}

export function signalPicker(entries, options) {
  const root = element("div");
  const parts = mount("signal-picker", root);
  const ranked = entries.length > FIRST_SHOWN ? entries.toSorted((a, b) => rank(a) - rank(b)) : entries;
  const before = [options.get("signal"), ...options.get("signals").split(",")];
  const chosen = new Set(before.map((name) => entries.find(({ value, twin }) => [value, twin].includes(name))).filter(Boolean));
  let showAll = false;

  function answer() {
    const names = [...chosen].map(({ value }) => value);
    // `signals` is split at commas, which `signal` may hold.
    const alone = names.length === 1 && names[0].includes(",");
    options.set({ signal: alone ? names[0] : "", signals: alone ? "" : names.join(",") });
    parts.chosen.textContent = chosen.size ? `Chosen: ${[...chosen].map(({ text }) => text).join(", ")}` : "";
  }

  function toggle(entry) {
    if (!chosen.delete(entry)) chosen.add(entry);
    answer();
  }

  function list() {
    const words = parts.search.value.toLowerCase().split(/\s+/);
    const matching = ranked.filter(({ text }) => words.every((word) => text.toLowerCase().includes(word)));
    const shown = matching.filter((entry, row) => showAll || row < FIRST_SHOWN || chosen.has(entry));
    parts.list.replaceChildren(
      ...shown.map((entry) => chip(entry.text, { checked: chosen.has(entry), onchange: () => toggle(entry) })),
      matching.length ? "" : "No channel has that in its name.",
    );
    parts.all.hidden = shown.length === matching.length;
    parts.all.textContent = `Show all ${counted(matching.length, "channel")}`;
  }

  parts.searchField.hidden = entries.length <= FIRST_SHOWN;
  parts.search.oninput = list;
  parts.search.onkeydown = (event) => event.key !== "Enter";
  parts.all.onclick = () => {
    showAll = true;
    list();
    parts.list.children[FIRST_SHOWN]?.control.focus();
  };
  list();
  answer();
  return root;
}
