// Building the page. Users' text only ever becomes a text node or a property, never markup.

import { getBlob } from "./api.js";

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// Fill `place` from a template, and return its elements by their data-part.
export function mount(templateId, place) {
  const content = document.getElementById(templateId).content.cloneNode(true);
  const parts = [...content.querySelectorAll("[data-part]")];
  place.replaceChildren(content);
  return Object.fromEntries(parts.map((part) => [part.dataset.part, part]));
}

export function fillList(list, texts) {
  list.replaceChildren(...texts.map((text) => element("li", {}, text)));
}

export function entitle(heading, text) {
  heading.textContent = text;
  document.title = `${text} · Phasewise`;
  heading.focus({ preventScroll: true });
}

export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
export const nameOf = (name) => name || "Unnamed curves";
export const when = (time) => new Date(time).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });

export function showError(place, error) {
  if (error.name !== "AbortError") place.textContent = error.message;
}

// An event handler that runs once at a time and shows its failure in `errors`.
export function action(errors, work) {
  let busy = false;
  return async (event) => {
    event?.preventDefault();
    if (busy) return;
    const control = event?.submitter ?? event?.currentTarget;
    busy = true;
    control?.setAttribute("aria-busy", "true");
    errors.textContent = "";
    try {
      await work();
    } catch (error) {
      showError(errors, error);
    } finally {
      busy = false;
      control?.removeAttribute("aria-busy");
    }
  };
}

// An address for the blob that lasts until `signal` ends the view.
export function addressOf(blob, signal) {
  const address = URL.createObjectURL(blob);
  signal.addEventListener("abort", () => URL.revokeObjectURL(address));
  return address;
}

export function fileName(dataset, suffix) {
  const stem = (dataset.name ?? "").replace(/\.\w{1,4}$/, "").replace(/[^\p{L}\p{N}]+/gu, "-");
  return `${stem.slice(0, 60).replace(/^-|-$/g, "") || "phasewise"}-${suffix}`;
}

export function save(blob, name) {
  const address = URL.createObjectURL(blob);
  element("a", { href: address, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(address), 60_000);
}

// An <img> cannot send the key, so figures are fetched. Only the newest request is shown.
export async function showFigure(place, path, query, alt, signal) {
  const waiting = element("p", { className: "busy", role: "status" }, "Drawing…");
  place.replaceChildren(waiting);
  try {
    const src = addressOf(await getBlob(path, { query, signal }), signal);
    waiting.replaceWith(element("img", { src, alt }));
    return true;
  } catch (error) {
    Object.assign(waiting, { className: "error", role: "alert" });
    showError(waiting, error);
    return false;
  }
}
