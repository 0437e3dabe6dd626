// A job: its progress while it runs, then its results.

import { datasetPath, getJson, jobPath, request, withQuery } from "./api.js";
import { mountWaiting, showLineage } from "./changes.js";
import { showComponents } from "./components.js";
import { action, element, entitle, fillNotices, mount, showError } from "./dom.js";
import { showDownloads } from "./downloads.js";
import { showEffects } from "./effects.js";
import { showFigures } from "./figures.js";
import { showFindings } from "./findings.js";
import { isActive, refreshHistory } from "./history.js";
import { showReference, showSignal } from "./other-files.js";
import { showPeaks } from "./peaks.js";
import { showReport } from "./report.js";
import { settingsLike } from "./settings.js";
import { studyOf } from "./study.js";
import { counted, nameOf, someOf, when } from "./words.js";

const TABS = {
  findings: { title: "Findings", show: showFindings },
  effects: { title: "Effects", show: showEffects },
  peaks: { title: "Peaks", show: showPeaks },
  components: { title: "Components", show: showComponents },
  figures: { title: "Figures", show: showFigures },
  report: { title: "Report", show: showReport },
  downloads: { title: "Downloads", show: showDownloads },
  signal: { title: "Another signal", show: showSignal },
  reference: { title: "New curves", show: showReference },
};
// These live in the address, and hold for every tab.
const CHOICES = ["terms", "control", "level", "apply"];

export async function showJob(view, id, tab, query, signal) {
  const path = jobPath(id);
  let job = await getJson(path, { signal });
  const dataset = await getJson(datasetPath(job.dataset_id), { signal });
  const fromTabs = Boolean(document.activeElement.closest(".tabs"));
  const parts = mount("job-view", view);
  entitle(parts.name, nameOf(dataset));
  showLineage(parts.lineage, dataset);
  parts.about.textContent = describe(job, dataset);
  parts.again.href = withQuery(`#/datasets/${dataset.id}`, { reference: job.reference_job_id, like: id });
  parts.cancel.onclick = action(parts.error, () => request(`${path}/cancel`, { method: "POST" }));
  parts.remove.onclick = action(parts.error, async () => {
    if (!confirm("Delete this job and its results?")) return;
    await request(path, { method: "DELETE" });
    location.hash = `#/datasets/${dataset.id}`;
  });

  if (isActive(job)) {
    fillNotices(parts.warnings, job.warnings);
    job = await follow(job, parts, signal);
    if (parts.running.contains(document.activeElement)) parts.name.focus();
    parts.running.hidden = true;
    parts.warnings.replaceChildren();
    refreshHistory();
  }
  if (job.state === "cancelled") parts.ended.textContent = "This job was cancelled.";
  if (job.state === "failed") parts.error.textContent = `This job failed. ${job.error?.message ?? ""}`;
  if (job.state !== "succeeded") return;

  const offered = Object.keys(TABS).filter((name) => name !== "reference" || !job.reference_job_id);
  if (!offered.includes(tab)) [tab] = offered;
  const choices = Object.fromEntries(CHOICES.map((name) => [name, query.get(name)]));
  const address = (name, changes) => withQuery(`#/jobs/${id}/${name}`, { ...choices, ...changes });
  const links = offered.map((name) => element("a", { href: address(name), ariaCurrent: name === tab ? "page" : null }, TABS[name].title));
  parts.tabs.hidden = false;
  parts.tabs.append(...links);
  if (fromTabs) links[offered.indexOf(tab)].focus();
  // Change a choice without drawing the view again.
  const choose = (changes) => {
    Object.assign(choices, changes);
    history.replaceState(null, "", address(tab));
    links.forEach((link, position) => (link.href = address(offered[position])));
  };
  const design = () => ({ terms: choices.terms, control: choices.control, level: choices.level });
  const study = studyOf(dataset, job);
  mountWaiting(parts.waiting, study.edits, "Run again", () => settingsLike(job, study.edits), signal);
  const context = { job, dataset, study, path, signal, errors: parts.error, choices, choose, design, address };
  await TABS[tab].show(parts.result, context).catch((error) => {
    parts.result.replaceChildren();
    showError(parts.error, error);
  });
}

function describe(job, dataset) {
  const { model, sampling } = job.spec;
  return [
    counted(dataset.curve_count, "curve"),
    job.reference_job_id ? "against an earlier job" : `${model.kind} model`,
    model.templates === "shared" && "all groups together",
    model.cyclic && "cyclic",
    model.signals && `aligned by ${someOf(model.signals)}`,
    sampling.method === "laplace" && "approximate",
    when(job.created_at),
  ].filter(Boolean).join(" · ");
}

// An EventSource cannot send the key, so ask again and again. The job outlives a server restart.
async function follow(job, parts, signal) {
  parts.running.hidden = false;
  while (isActive(job)) {
    const { phase, fraction, eta_seconds: left } = job.progress;
    const doing = job.state === "queued" ? "Waiting for a worker" : phase[0].toUpperCase() + phase.slice(1);
    if (parts.phase.textContent !== doing) parts.phase.textContent = doing;
    parts.bar.value = fraction;
    const time = left > 90 ? `${Math.round(left / 60)} min` : `${Math.ceil(left)} s`;
    parts.eta.textContent = `${Math.round(100 * fraction)}%${left ? `, about ${time} left` : ""}. The job goes on if you leave this page.`;
    try {
      job = await getJson(jobPath(job.id), { query: { wait: 0.5 }, signal });
    } catch (error) {
      if (signal.aborted || [401, 403, 404].includes(error.status)) throw error;
      parts.eta.textContent = `${error.message} Trying again…`;
      await new Promise((resolve) => setTimeout(resolve, 2000));
    }
  }
  return job;
}
