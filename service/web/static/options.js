// The reading options. They are those that the server documents, so the two cannot drift apart.

import { getJson } from "./api.js";
import { fillMenu } from "./controls.js";
import { element } from "./dom.js";
import { inWords } from "./words.js";

let fields;

export async function optionFields(preset) {
  if (!fields) {
    const api = await getJson("openapi.json");
    let { schema } = api.paths["/v1/datasets/import"].post.requestBody.content["multipart/form-data"];
    if (schema.$ref) schema = api.components.schemas[schema.$ref.split("/").pop()];
    fields = Object.entries(schema.properties).filter(([name]) => !["files", "metadata"].includes(name));
  }
  return fields.map(([name, schema]) => optionField(name, schema, preset[name] ?? ""));
}

function optionField(name, schema, value) {
  const choices = [schema, ...(schema.anyOf ?? [])].find((each) => each.enum)?.enum;
  const control = choices
    ? fillMenu(element("select", { name }), [["", "Guess"], ...choices], value)
    : element("input", { name, value, autocomplete: "off", spellcheck: false });
  return element("label", {}, inWords(name), control, element("small", {}, schema.description ?? ""));
}

// The form's options by name. Questions write their answers here, so this is all that is sent.
export function optionsOf(form) {
  return {
    control: (name) => form.elements.namedItem(name),
    get: (name) => form.elements.namedItem(name).value,
    set(values) {
      for (const [name, value] of Object.entries(values)) form.elements.namedItem(name).value = value;
    },
    given: () => Object.fromEntries([...new FormData(form)].filter(([, value]) => value)),
  };
}
