// Choosing files and having them read.

import { getJson } from "./api.js";
import { action, counted, element, mount, showError } from "./dom.js";

// The last reading, so that the same files can be read another way.
export const lastReading = { files: [], options: {}, datasetId: null };
let fields;

// The options are those that the server documents, so the two cannot drift apart.
async function readingFields() {
  if (!fields) {
    const api = await getJson("openapi.json");
    let { schema } = api.paths["/v1/datasets/import"].post.requestBody.content["multipart/form-data"];
    if (schema.$ref) schema = api.components.schemas[schema.$ref.split("/").pop()];
    fields = Object.entries(schema.properties).filter(([name]) => !["files", "metadata"].includes(name));
  }
  return fields;
}

const inWords = (name) => name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");

function optionField([name, schema], value = "") {
  const choices = [schema, ...(schema.anyOf ?? [])].find((each) => each.enum)?.enum;
  const control = choices
    ? element("select", { name }, new Option("Guess", ""), ...choices.map((choice) => new Option(choice)))
    : element("input", { name, autocomplete: "off", spellcheck: false });
  control.value = value;
  return element("label", {}, inWords(name), control, element("small", {}, schema.description ?? ""));
}

// A dropped folder stands for the files in it.
async function filesIn(entry) {
  if (entry.name.startsWith(".")) return [];
  if (entry.isFile) {
    const file = await new Promise((resolve, reject) => entry.file(resolve, reject));
    return [new File([file], entry.fullPath.slice(1))];
  }
  const reader = entry.createReader();
  const entries = [];
  for (let batch; (batch = await new Promise((resolve, reject) => reader.readEntries(resolve, reject))).length; ) {
    entries.push(...batch);
  }
  entries.sort((a, b) => a.name.localeCompare(b.name, "en", { numeric: true }));
  return (await Promise.all(entries.map(filesIn))).flat();
}

async function droppedFiles(transfer) {
  const entries = [...transfer.items].map((item) => item.webkitGetAsEntry()).filter(Boolean);
  if (!entries.some((entry) => entry.isDirectory)) return [...transfer.files];
  return (await Promise.all(entries.map(filesIn))).flat();
}

// With `again`, the last files and options are offered for a second reading.
export function mountUploader(place, signal, again, onRead) {
  const parts = mount("uploader", place);
  let files = [];
  const preset = again ? lastReading.options : {};
  const ready = readingFields()
    .then((all) => parts.options.append(...all.map((field) => optionField(field, preset[field[0]]))))
    .catch((error) => showError(parts.error, error));

  function choose(chosen) {
    files = chosen;
    const names = files.slice(0, 3).map((file) => file.name).join(", ");
    parts.chosen.textContent = files.length > 3 ? `${counted(files.length, "file")}: ${names}, …` : names;
    parts.read.hidden = !files.length;
  }

  // When the server names an option and its valid values, ask for just that.
  // Returns whether the question says it all, so that no error need be shown.
  function offer({ field, choices }) {
    const control = field && parts.form.elements.namedItem(field);
    if (!control) return false;
    if (!choices?.length) {
      parts.details.open = true;
      control.focus();
      return false;
    }
    const plain = field === "signal" && !control.value;
    parts.question.textContent = plain ? `Which of the ${choices.length} signals should be read?` : inWords(field);
    parts.choices.size = Math.min(Math.max(choices.length, 2), 8);
    parts.choices.onchange = () => (control.value = parts.choices.value);
    parts.filter.oninput = () => {
      const matching = choices.filter((choice) => choice.toLowerCase().includes(parts.filter.value.toLowerCase()));
      parts.choices.replaceChildren(...matching.map((choice) => new Option(choice, choice)));
      parts.choices.selectedIndex = parts.filter.value ? 0 : -1;
      parts.choices.onchange();
    };
    parts.filter.value = "";
    parts.filter.oninput();
    parts.filterField.hidden = choices.length <= parts.choices.size;
    parts.choice.hidden = false;
    parts.read.hidden = true;
    (parts.filterField.hidden ? parts.choices : parts.filter).focus();
    return plain;
  }

  const read = action(parts.error, async () => {
    if (!files.length) throw new Error("Choose some files first.");
    parts.status.textContent = `Reading ${counted(files.length, "file")}…`;
    parts.choice.hidden = true;
    parts.read.hidden = false;
    await ready;
    const options = Object.fromEntries([...new FormData(parts.form)].filter(([, value]) => value));
    const body = new FormData();
    for (const [name, value] of Object.entries(options)) body.append(name, value);
    for (const file of files) body.append("files", file, file.name);
    try {
      const dataset = await getJson("v1/datasets/import", { body, signal });
      Object.assign(lastReading, { files, options, datasetId: dataset.id });
      await onRead(dataset);
    } catch (error) {
      if (!offer(error.problem ?? {})) throw error;
    } finally {
      parts.status.textContent = "";
    }
  });

  parts.form.addEventListener("submit", read);
  parts.files.addEventListener("change", () => {
    choose([...parts.files.files]);
    parts.files.value = "";
    read();
  });
  parts.drop.addEventListener("dragover", () => parts.drop.classList.add("over"));
  parts.drop.addEventListener("dragleave", () => parts.drop.classList.remove("over"));
  parts.drop.addEventListener("drop", async (event) => {
    event.preventDefault();
    parts.drop.classList.remove("over");
    choose(await droppedFiles(event.dataTransfer));
    read();
  });
  if (again && lastReading.files.length) {
    choose(lastReading.files);
    parts.details.open = true;
  }
}
