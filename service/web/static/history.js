// The lists of past jobs and uploads.

import { datasetPath, getJson } from "./api.js";
import { element } from "./dom.js";
import { counted, nameOf, when } from "./words.js";

const PAGE = 12;
const [list, empty, newer, older] = ["jobs", "no-jobs", "newer", "older"].map((id) => document.getElementById(id));
const uploads = document.getElementById("uploads");
let offset = 0;
let latest = 0;
let timer;

export const isActive = (job) => job.state === "queued" || job.state === "running";

// Datasets never change, so each one's name is asked for once.
const names = new Map();

function nameOfDataset(id) {
  if (!names.has(id)) {
    names.set(id, getJson(datasetPath(id)).then(nameOf));
    names.get(id).catch(() => names.delete(id));
  }
  return names.get(id);
}

export async function listJobs(query) {
  const page = await getJson("v1/jobs", { query });
  await Promise.all(page.items.map(async (job) => (job.name = await nameOfDataset(job.dataset_id))));
  return page;
}

export async function refreshHistory() {
  const mine = ++latest;
  clearTimeout(timer);
  refreshUploads();
  const page = await listJobs({ limit: PAGE, offset }).catch((error) => error);
  if (mine !== latest) return;
  if (page.status === 401) list.replaceChildren();
  if (page instanceof Error) return;
  if (offset && !page.items.length) return turn(-offset);

  refill(list, page.items.map(jobEntry));
  empty.hidden = page.total > 0;
  newer.hidden = offset === 0;
  older.hidden = offset + PAGE >= page.total;
  if (page.items.some(isActive)) timer = setTimeout(refreshHistory, 3000);
}

async function refreshUploads() {
  if (!uploads.open) return;
  const { items } = await getJson("v1/datasets").catch(() => ({ items: [] }));
  const entries = items.map((dataset) =>
    entry(`#/datasets/${dataset.id}`, nameOf(dataset), `${counted(dataset.curve_count, "curve")} · ${when(dataset.created_at)}`),
  );
  refill(uploads.querySelector("ul"), entries);
}

function refill(place, entries) {
  const focused = place.contains(document.activeElement) && document.activeElement.hash;
  place.replaceChildren(...entries);
  [...place.querySelectorAll("a")].find((link) => link.hash === focused)?.focus();
}

function jobEntry(job) {
  const state = element("span", { className: `state ${job.state}` }, job.state === "succeeded" ? "finished" : job.state);
  return entry(`#/jobs/${job.id}`, job.name, state, when(job.created_at));
}

function entry(href, name, ...details) {
  const link = element("a", { href }, element("bdi", {}, name), element("small", {}, ...details));
  if (location.hash.startsWith(href)) link.ariaCurrent = "page";
  return element("li", {}, link);
}

function turn(step) {
  offset = Math.max(offset + step, 0);
  return refreshHistory();
}

uploads.addEventListener("toggle", refreshUploads);
for (const [button, step] of [[newer, -PAGE], [older, PAGE]]) {
  button.addEventListener("click", async () => {
    await turn(step);
    list.querySelector("a")?.focus();
  });
}
