// Building the page. Users' text only ever becomes a text node or a property, never markup.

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
  scrollTo(0, 0);
}

// The same, for messages that come with a code.
export const fillNotices = (list, notices) => fillList(list, notices.map((notice) => notice.message));

export function tableOf(title, headings, rows) {
  const head = element("tr", {}, ...headings.map((text) => element("th", { scope: "col" }, text)));
  const body = rows.map((cells) => element("tr", {}, ...cells.map((cell) => element("td", {}, cell))));
  const table = element("table", {}, element("thead", {}, head), element("tbody", {}, ...body));
  return element("div", { className: "table", tabIndex: 0, role: "group", ariaLabel: title }, table);
}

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

// Replace what `place` holds by what `make` gives. Only the newest request is shown.
export async function showWhenReady(place, doing, make) {
  const waiting = element("p", { className: "busy", role: "status" }, doing);
  place.replaceChildren(waiting);
  try {
    waiting.replaceWith(...[await make()].flat());
    return true;
  } catch (error) {
    Object.assign(waiting, { className: "error", role: "alert", textContent: "" });
    showError(waiting, error);
    return false;
  }
}
