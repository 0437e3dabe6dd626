// What is compared, from menus. It gives the `terms`, `control` and `level` of every tab.

import { chips, menu } from "./controls.js";
import { element } from "./dom.js";
import { distinct, short } from "./words.js";

const LEVELS = ["0.9", "0.95", "0.99", "0.999"];
const DEFAULT_LEVEL = "0.95";

export function designMenus({ dataset, choices, choose }, onChange) {
  const variables = [...(dataset.groups.length > 1 ? ["group"] : []), ...dataset.covariates];
  const levelsOf = (name) => (name === "group" ? dataset.groups : (dataset.covariate_levels[name] ?? []));
  const terms = (choices.terms ?? "group").split(",");
  let chosen = variables.filter((name) => terms.includes(name));
  let crossed = terms.filter((term) => term.includes(":"));
  const dependent = element("div", { className: "contents" });

  const pairs = () => chosen.flatMap((first, position) => chosen.slice(position + 1).map((second) => `${first}:${second}`));
  const controls = () => distinct(chosen.flatMap(levelsOf));

  function change(more = {}) {
    crossed = crossed.filter((term) => pairs().includes(term));
    const control = controls().includes(choices.control) ? choices.control : null;
    choose({ terms: [...chosen, ...crossed].join(",") || null, control, ...more });
    onChange();
  }

  function offerDependent() {
    const interactions = pairs().map((term) => [term, term.replace(":", " × ")]);
    dependent.replaceChildren(
      interactions.length ? chips("Interactions", interactions, crossed, chooseInteractions, { fewest: 0 }) : "",
      controls().length ? menu("Compare with", [["", "Each other"], ...controls()], choices.control, (control) => change({ control })) : "",
    );
  }

  function chooseInteractions(ticked) {
    crossed = ticked;
    change();
  }

  function chooseVariables(names) {
    chosen = names;
    change();
    offerDependent();
  }

  offerDependent();
  const level = choices.level ?? DEFAULT_LEVEL;
  const levels = distinct([...LEVELS, level]).map((value) => [value, `${short(100 * value, 6)}%`]);
  return [
    variables.length ? chips("Effects of", variables, chosen, chooseVariables) : "",
    dependent,
    menu("Level of the bands", levels, level, (value) => change({ level: value === DEFAULT_LEVEL ? null : value })),
  ];
}
