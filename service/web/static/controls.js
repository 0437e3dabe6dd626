// Labelled form controls. A choice is a value, or a pair of value and text.

import { element } from "./dom.js";

const asPair = (choice) => (Array.isArray(choice) ? choice : [choice, choice]);

export function fillMenu(select, choices, value) {
  select.replaceChildren(...choices.map(asPair).map(([each, text]) => new Option(text, each)));
  select.value = value;
  if (select.selectedIndex < 0) select.selectedIndex = 0;
  return select;
}

export function menu(title, choices, value, onChange) {
  const select = fillMenu(element("select", { ariaLabel: title }), choices, value);
  select.onchange = () => onChange(select.value);
  return element("label", {}, title, select);
}

export function button(text, onclick, className = "") {
  return element("button", { type: "button", className, onclick }, text);
}

export function swatch(colour) {
  const made = element("span", { className: "swatch" });
  made.style.background = colour;
  return made;
}

export function chip(text, properties, colour) {
  const box = element("input", { type: "checkbox", ...properties });
  return element("label", { className: "chip" }, box, colour ? swatch(colour) : "", element("bdi", {}, text));
}

// Boxes of which `fewest` or more stay ticked. `onChange` gets the ticked values, in order.
export function chips(title, choices, ticked, onChange, { colourOf, fewest = 1 } = {}) {
  const boxes = choices.map(asPair).map(([value, text]) => chip(text, { value, checked: ticked.includes(value) }, colourOf?.(value)));
  const made = element("fieldset", {}, element("legend", {}, title), element("div", { className: "chips" }, ...boxes));
  made.onchange = ({ target }) => {
    const values = [...made.querySelectorAll(":checked")].map((box) => box.value);
    if (values.length < fewest) target.checked = true;
    else onChange(values);
  };
  return made;
}

export function legend(entries) {
  const items = entries.map(([text, colour]) => element("li", {}, swatch(colour), element("bdi", {}, text)));
  return element("ul", { className: "legend" }, ...items);
}
