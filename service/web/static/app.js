// Which view is shown, and the key.

import { hasKey, session, setKey } from "./api.js";
import { showDataset } from "./dataset.js";
import { element, entitle, mount } from "./dom.js";
import { refreshHistory } from "./history.js";
import { showJob } from "./job.js";
import { mountUploader } from "./upload.js";

const view = document.getElementById("view");
const dialog = document.getElementById("key-dialog");
const keyField = document.getElementById("key");
let current = new AbortController();

async function route() {
  current.abort();
  current = new AbortController();
  const { signal } = current;
  const [path, search] = location.hash.slice(2).split("?");
  const [section, id, tab] = path.split("/");
  const query = new URLSearchParams(search);
  refreshHistory();
  try {
    if (section === "jobs" && id) await showJob(view, id, tab, query, signal);
    else if (section === "datasets" && id) await showDataset(view, id, query, signal);
    else showStart(query, signal);
  } catch (error) {
    if (signal.aborted) return;
    const heading = element("h1", { tabIndex: -1 });
    view.replaceChildren(heading, element("p", { className: "error", role: "alert" }, error.message));
    entitle(heading, "This cannot be shown");
  }
}

function showStart(query, signal) {
  const parts = mount("start-view", view);
  entitle(view.querySelector("h1"), "Align movement curves");
  const again = query.has("again");
  query.delete("again");
  mountUploader(parts.uploader, signal, again, (dataset) => {
    location.hash = `#/datasets/${dataset.id}?${query}`.replace(/\?$/, "");
  });
}

function askForKey(reason) {
  if (dialog.open) return;
  document.getElementById("key-reason").textContent = reason;
  keyField.value = dialog.returnValue = "";
  dialog.showModal();
}

session.addEventListener("locked", () => {
  askForKey(hasKey() ? "That key was not accepted. It may have been revoked." : "This server needs a key.");
});
document.getElementById("change-key").addEventListener("click", () => {
  askForKey(hasKey() ? "A key is in use." : "No key is in use.");
});
dialog.addEventListener("close", () => {
  if (dialog.returnValue !== "save") return;
  setKey(keyField.value);
  keyField.value = "";
  route();
});
// A file that misses the drop zone would otherwise replace the page.
for (const name of ["dragover", "drop"]) addEventListener(name, (event) => event.preventDefault());
addEventListener("hashchange", route);
route();
