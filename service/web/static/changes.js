// Where edits show: those that a dataset was derived with, and those that wait for a run.

import { chips, menu } from "./controls.js";
import { action, element, mount } from "./dom.js";
import { describeChanges } from "./edits.js";

export function showLineage(place, dataset) {
  if (!dataset.parent) return;
  const link = element("a", { href: `#/datasets/${dataset.parent}` }, "The curves before the last change");
  place.append(`${describeChanges(dataset).join(" ")} `, link);
}

// A bar that stays in sight while edits wait. `settings` gives those of the job that it starts.
export function mountWaiting(place, edits, title, settings, signal) {
  const parts = mount("waiting", place);
  parts.run.textContent = title;
  parts.run.onclick = action(parts.error, async () => {
    location.hash = `#/jobs/${(await edits.run(settings())).id}`;
  });
  parts.discard.onclick = () => {
    edits.clear();
    document.querySelector("h1").focus({ preventScroll: true });
  };
  edits.watch(() => {
    parts.text.textContent = edits.sentences.join(" ");
    parts.error.textContent = "";
    place.hidden = !parts.text.textContent;
  }, signal);
}

// Edits of all curves at once. There are none without factors or several signals.
export function mountRegrouping(details, { dataset, edits }, signal) {
  const factors = dataset.covariates.filter((name) => dataset.covariate_levels[name]);
  const fields = element("div", { className: "toolbar" });
  details.hidden = !factors.length && dataset.signals.length < 2;
  details.append(fields);
  edits.watch(() => {
    if (fields.contains(document.activeElement)) return;
    fields.replaceChildren(
      factors.length ? menu("Group by", [["", "The present groups"], ...factors], edits.groupBy, (groupBy) => edits.set({ groupBy })) : "",
      dataset.signals.length > 1 ? chips("Signals to keep", dataset.signals, edits.signals, (signals) => edits.set({ signals })) : "",
    );
  }, signal);
}
