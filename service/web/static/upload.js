// From files to a dataset: the server's questions, a look at any cuts, then the import.

import { getJson } from "./api.js";
import { showCuts } from "./cuts.js";
import { action, mount, showError } from "./dom.js";
import { chosenFiles, droppedFiles, folderOf } from "./files.js";
import { optionFields, optionsOf } from "./options.js";
import { choiceQuestion, cutQuestion, labelQuestion } from "./questions.js";
import { counted, someOf } from "./words.js";

const LONGEST_NAME = 200;

// The last reading, so that the same files can be read another way.
export const lastReading = { files: [], options: {}, cutting: null, datasetId: null };

// With `again`, the last files and options are offered for a second reading.
export function mountUploader(place, signal, again, onRead) {
  const parts = mount("uploader", place);
  const options = optionsOf(parts.form);
  let files = [];
  let cutting = null;
  let beforeAnswers = null;
  const ready = optionFields(again ? lastReading.options : {})
    .then((fields) => parts.options.append(...fields))
    .catch((error) => showError(parts.error, error));

  function choose(chosen) {
    // Answers about other files are forgotten, but not options that were set beforehand.
    if (beforeAnswers) parts.form.reset();
    if (beforeAnswers) options.set(beforeAnswers);
    [files, cutting, beforeAnswers] = [chosen, null, null];
    const names = someOf(files.map((file) => file.name), 2);
    parts.chosen.textContent = files.length > 2 ? `${counted(files.length, "file")}: ${names}` : names;
    for (const part of [parts.study, parts.question, parts.cuts]) part.replaceChildren();
    parts.read.textContent = "Read the files";
    parts.read.hidden = !files.length;
    place.classList.toggle("chosen", files.length > 0);
  }

  function ask(part, make, title = "Continue") {
    beforeAnswers ??= options.given();
    part.replaceChildren(make());
    parts.read.textContent = cutting ? "Show the cuts" : title;
    [...part.querySelectorAll("input, select")].find((control) => control.offsetParent)?.focus();
  }

  function askAboutCuts(problem) {
    cutting = problem;
    ask(parts.study, () => cutQuestion(problem, files, options));
  }

  function offer(problem) {
    if (problem.field === "cut" && !options.get("cut")) return askAboutCuts(problem);
    if (!options.control(problem.field)) throw new Error(problem.detail);
    beforeAnswers ??= options.given();
    const { node, plain } = choiceQuestion(problem, options);
    if (!plain) parts.error.textContent = problem.detail;
    return ask(parts.question, () => node);
  }

  // The option that a refusal names.
  function pointAt(field) {
    const control = field && options.control(field);
    if (!control) return;
    parts.details.open = true;
    control.focus();
  }

  async function send(route, doing, reading) {
    parts.status.textContent = `${doing} ${counted(reading.files.length, "file")}…`;
    const body = new FormData();
    const fields = { name: folderOf(reading.files).slice(0, LONGEST_NAME), ...reading.options };
    for (const [name, value] of Object.entries(fields)) if (value) body.append(name, value);
    for (const file of reading.files) body.append("files", file, file.name);
    try {
      return await getJson(`v1/datasets/${route}`, { body, signal });
    } finally {
      parts.status.textContent = "";
    }
  }

  async function store(reading) {
    const dataset = await send("import", "Storing the curves of", reading);
    Object.assign(lastReading, reading, { datasetId: dataset.id });
    await onRead(dataset);
  }

  const read = action(parts.error, async () => {
    if (!files.length) throw new Error("Choose some files first.");
    await ready;
    if (cutting?.channels?.length > 1 && !options.get("signal") && !options.get("signals")) throw new Error("Choose one signal or more.");
    parts.question.replaceChildren();
    parts.cuts.replaceChildren();
    // What is stored is what was previewed, whatever is changed in the form meanwhile.
    const reading = { files, cutting, options: options.given() };
    const preview = await send("preview?ask=true", "Reading", reading).catch((error) => {
      pointAt(error.problem?.field);
      throw error;
    });
    if (preview.question) offer(preview.question);
    else if (preview.recordings.length) showCuts(parts.cuts, preview, action(parts.error, () => store(reading)));
    else if (preview.path_pattern && !parts.study.hasChildNodes()) ask(parts.study, () => labelQuestion(preview.path_pattern, files, options));
    else await store(reading);
  });

  parts.form.addEventListener("submit", read);
  // Cuts that were made with other answers must not be accepted.
  parts.form.addEventListener("input", () => parts.cuts.replaceChildren());
  const take = (chosen) => {
    if (parts.status.textContent) return;
    choose(chosen);
    read();
  };
  for (const input of [parts.files, parts.folder]) input.addEventListener("change", () => take(chosenFiles(input)));
  parts.drop.addEventListener("dragover", () => parts.drop.classList.add("over"));
  parts.drop.addEventListener("dragleave", () => parts.drop.classList.remove("over"));
  parts.drop.addEventListener("drop", async (event) => {
    event.preventDefault();
    parts.drop.classList.remove("over");
    take(await droppedFiles(event.dataTransfer));
  });
  if (again && lastReading.files.length) {
    choose(lastReading.files);
    parts.details.open = !lastReading.cutting;
    if (lastReading.cutting) ready.then(() => askAboutCuts(lastReading.cutting));
  }
}
