// Numbers and names as the page says them.

// The one signal of curves that were sent without names.
export const UNNAMED_SIGNAL = "value";

export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
export const when = (time) => new Date(time).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
export const inWords = (name) => name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");
export const short = (number, digits = 3) => (Number.isFinite(number) ? String(Number(number.toPrecision(digits))) : "");
export const withUnit = (text, unit) => (unit ? `${text} (${unit})` : text);
export const signalName = (signal) => (signal === UNNAMED_SIGNAL ? "Value" : signal);
export const signalTitle = (dataset, signal) => withUnit(signalName(signal), dataset.signal_units[signal]);
export const distinct = (items) => [...new Set(items)];

export function nameOf(dataset) {
  const revision = dataset.changes.length ? `, revision ${dataset.changes.length}` : "";
  return (dataset.name || "Unnamed curves") + revision;
}

export function someOf(names, most = 3) {
  const rest = names.length - most;
  return names.slice(0, most).join(", ") + (rest > 0 ? ` and ${rest.toLocaleString("en")} more` : "");
}

export function describeCurve(curve) {
  const labels = [curve.subject && `subject ${curve.subject}`, curve.group !== "all" && `group ${curve.group}`];
  return labels.filter(Boolean).join(", ");
}
