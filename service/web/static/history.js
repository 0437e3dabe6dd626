// The list of past jobs.

import { datasetPath, getJson } from "./api.js";
import { element, nameOf, when } from "./dom.js";

const PAGE = 12;
const [list, empty, newer, older] = ["jobs", "no-jobs", "newer", "older"].map((id) => document.getElementById(id));
let offset = 0;
let latest = 0;
let timer;

export const isActive = (job) => job.state === "queued" || job.state === "running";

// Datasets never change, so each one's name is asked for once.
const names = new Map();

export async function listJobs(query) {
  const page = await getJson("v1/jobs", { query });
  const unknown = [...new Set(page.items.map((job) => job.dataset_id))].filter((id) => !names.has(id));
  await Promise.all(unknown.map(async (id) => names.set(id, nameOf((await getJson(datasetPath(id))).name))));
  for (const job of page.items) job.name = names.get(job.dataset_id);
  return page;
}

export async function refreshHistory() {
  const mine = ++latest;
  clearTimeout(timer);
  const page = await listJobs({ limit: PAGE, offset }).catch((error) => error);
  if (mine !== latest) return;
  if (page.status === 401) list.replaceChildren();
  if (page instanceof Error) return;
  if (offset && !page.items.length) return turn(-offset);

  const focused = list.contains(document.activeElement) && document.activeElement.hash;
  list.replaceChildren(...page.items.map(entry));
  [...list.querySelectorAll("a")].find((link) => link.hash === focused)?.focus();
  empty.hidden = page.total > 0;
  newer.hidden = offset === 0;
  older.hidden = offset + PAGE >= page.total;
  if (page.items.some(isActive)) timer = setTimeout(refreshHistory, 3000);
}

function entry(job) {
  const state = job.state === "succeeded" ? "finished" : job.state;
  const link = element(
    "a",
    { href: `#/jobs/${job.id}` },
    element("bdi", {}, job.name),
    element("small", {}, element("span", { className: `state ${job.state}` }, state), ` ${when(job.created_at)}`),
  );
  if (location.hash.startsWith(link.hash)) link.ariaCurrent = "page";
  return element("li", {}, link);
}

function turn(step) {
  offset = Math.max(offset + step, 0);
  return refreshHistory();
}

for (const [button, step] of [[newer, -PAGE], [older, PAGE]]) {
  button.addEventListener("click", async () => {
    await turn(step);
    list.querySelector("a")?.focus();
  });
}
