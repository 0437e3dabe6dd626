// A job: its progress while it runs, then its results.

import { datasetPath, getJson, jobPath, request, withQuery } from "./api.js";
import { action, counted, element, entitle, fillList, mount, nameOf, showError, when } from "./dom.js";
import { isActive, refreshHistory } from "./history.js";
import { TABS } from "./results.js";

export async function showJob(view, id, tab, query, signal) {
  const path = jobPath(id);
  let job = await getJson(path, { signal });
  const dataset = await getJson(datasetPath(job.dataset_id), { signal });
  const fromTabs = Boolean(document.activeElement.closest(".tabs"));
  const parts = mount("job-view", view);
  entitle(parts.name, nameOf(dataset.name));
  parts.about.textContent = describe(job, dataset);
  parts.again.href = withQuery(`#/datasets/${dataset.id}`, { reference: job.reference_job_id });
  parts.cancel.onclick = action(parts.error, () => request(`${path}/cancel`, { method: "POST" }));
  parts.remove.onclick = action(parts.error, async () => {
    if (!confirm("Delete this job and its results?")) return;
    await request(path, { method: "DELETE" });
    location.hash = `#/datasets/${dataset.id}`;
  });

  if (isActive(job)) {
    fillList(parts.warnings, job.warnings.map((warning) => warning.message));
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
  if (!offered.includes(tab)) tab = "report";
  const choices = { apply: query.get("apply"), level: query.get("level") };
  parts.tabs.hidden = false;
  for (const name of offered) {
    const href = withQuery(`#/jobs/${id}/${name}`, choices);
    const link = element("a", { href, ariaCurrent: name === tab ? "page" : null }, TABS[name].title);
    parts.tabs.append(link);
    if (fromTabs && name === tab) link.focus();
  }
  const context = { job, dataset, path, signal, errors: parts.error, ...choices };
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
