// What the server asks about the files, answered by choosing. Answers go into the reading options.

import { signalPicker, withoutSides } from "./channels.js";
import { fillMenu, menu } from "./controls.js";
import { element, mount } from "./dom.js";
import { distinct, inWords, someOf } from "./words.js";

const METHODS = new Map([
  ["threshold", "The force rising"],
  ["auto", "Each repetition"],
  ["none", "Do not cut"],
]);
const SIDES = [["both", "Both"], ["left", "Left"], ["right", "Right"], ["", "As named"]];
const ROLES = [["*", "Nothing"], ["{subject}", "Subject"], ["{group}", "Group"], ["{visit}", "Visit"], ["{condition}", "Condition"]];
const MOST_FOLDERS = 4;

const asEntries = (names) => names.map((value) => ({ value, text: value }));
const step = (title, ...content) => element("fieldset", { className: "step" }, element("legend", {}, title), ...content);

// Long recordings: their signals, sides, cuts and labels.
export function cutQuestion({ choices, channels = [], path_pattern: guess }, files, options) {
  const root = element("div");
  const parts = mount("cut-question", root);
  const events = choices.filter((choice) => !METHODS.has(choice)).map((name) => [name, inWords(name)]);
  const bare = withoutSides(channels);
  const sided = bare.length < channels.length;
  const fresh = !options.get("cut");
  fillMenu(parts.sides, SIDES, fresh && sided ? "both" : options.get("sides"));
  fillMenu(parts.start, [...events, ...METHODS], options.get("cut") || (events.length ? events[0][0] : "auto"));
  fillMenu(parts.end, [["", "The next start"], ...events, ["threshold", "The force falling"]], options.get("cut_end"));
  parts.level.value = options.get("cut_threshold");
  parts.sidesField.hidden = !sided;
  parts.signalStep.hidden = channels.length < 2;

  function offerSignals() {
    const entries = parts.sides.value ? bare : asEntries(channels);
    if (channels.length > 1) parts.picker.replaceChildren(signalPicker(entries, options));
    fillMenu(parts.by, [["", "Find it"], ...entries.map(({ value, text }) => [value, text])], options.get("cut_signal"));
  }

  function answer() {
    const cut = parts.start.value;
    const end = cut === "none" ? "" : parts.end.value;
    const byLevel = [cut, end].includes("threshold");
    parts.endField.hidden = cut === "none";
    parts.byField.hidden = channels.length < 2 || !(byLevel || cut === "auto");
    parts.levelField.hidden = !byLevel;
    const by = parts.byField.hidden ? "" : parts.by.value;
    options.set({ cut, cut_end: end, sides: parts.sides.value, cut_signal: by, cut_threshold: byLevel ? parts.level.value : "" });
  }

  for (const control of [parts.start, parts.end, parts.by, parts.level]) control.onchange = answer;
  parts.sides.onchange = () => {
    offerSignals();
    answer();
  };
  offerSignals();
  answer();
  if (guess || files.length > 1) root.append(labelQuestion(fresh ? guess : "", files, options));
  return root;
}

// A menu for each level of folders writes the path pattern, which can also be typed.
export function labelQuestion(guess, files, options) {
  const root = element("div");
  const parts = mount("label-question", root);
  const folders = files.map((file) => file.name.split("/").slice(0, -1).reverse());
  const levels = Array.from({ length: MOST_FOLDERS }, (_, up) => distinct(folders.map((own) => own[up]).filter(Boolean)));
  const offered = levels.slice(0, levels.findLastIndex((names) => names.length > 1) + 1);

  function choose(up, role) {
    const pieces = (parts.pattern.value || "*").split("/").reverse();
    pieces[up + 1] = role;
    const pattern = Array.from(pieces, (piece) => piece ?? "*").reverse().join("/").replace(/^(\*\/)+/, "");
    parts.pattern.value = pattern === "*" ? "" : pattern;
    options.set({ path_pattern: parts.pattern.value });
  }

  parts.pattern.oninput = () => {
    options.set({ path_pattern: parts.pattern.value });
    const pieces = parts.pattern.value.split("/").reverse();
    const menus = offered.map((names, up) => {
      const role = pieces[up + 1] || "*";
      const roles = ROLES.some(([value]) => value === role) ? ROLES : [...ROLES, role];
      return menu(someOf(names), roles, role, (chosen) => choose(up, chosen));
    });
    parts.folders.replaceChildren(...menus.reverse());
  };
  parts.pattern.value = options.get("path_pattern") || guess || "";
  parts.pattern.oninput();
  parts.example.textContent = files.at(-1).name;
  return root;
}

// Any other option with its valid values. `plain` is whether the question says it all.
export function choiceQuestion({ field, choices, detail }, options) {
  const unanswered = !options.get("signal") && !options.get("signals");
  if (field === "signal" || field === "signals" || (field === "value_column" && detail.includes("`signals`"))) {
    return { plain: unanswered, node: step("Which signals should be read?", signalPicker(asEntries(choices), options)) };
  }
  const node = menu(inWords(field), [["", "Choose…"], ...choices], "", (value) => options.set({ [field]: value }));
  return { plain: false, node: step("Choose how to read it", element("div", { className: "toolbar" }, node)) };
}
