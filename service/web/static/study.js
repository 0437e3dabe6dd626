// A dataset with its curves, and a job's results. Neither changes, so each is fetched once.

import { datasetPath, getJson, jobPath, withQuery } from "./api.js";
import { editsOf } from "./edits.js";
import { distinct } from "./words.js";

const MOST_CURVES = 3000;
const MOST_SAMPLES = 3_000_000;
const PAGE_CURVES = 1000;
const PAGE_SAMPLES = 1_000_000;
const MOST_GROUPS_SAMPLED = 24;
const MOST_FLAGGED = 20;

let latest;

export function studyOf(dataset, job) {
  if (latest?.dataset.id !== dataset.id || latest.job?.id !== job?.id) latest = new Study(dataset, job);
  return latest;
}

class Study {
  #kept = new Map();

  constructor(dataset, job) {
    Object.assign(this, { dataset, job, edits: editsOf(dataset), cyclic: false });
  }

  #once(name, make) {
    if (!this.#kept.has(name)) {
      this.#kept.set(name, make());
      this.#kept.get(name).catch(() => this.#kept.delete(name));
    }
    return this.#kept.get(name);
  }

  result(name, query) {
    const route = withQuery(`${jobPath(this.job.id)}/${name}`, query);
    return this.#once(route, () => getJson(route));
  }

  // Each curve as it was sent, with its `file`; for a job also its `warp`, and `flags` that say why to look at it.
  curves() {
    return this.#once("curves", async () => {
      const summary = this.job && (await this.result("summary"));
      this.cyclic = Boolean(summary?.spec.model.cyclic);
      const flags = summary ? flagsOf(summary) : new Map();
      const curves = new Map();
      for (const query of pagesOf(this.dataset, [...flags.keys()])) {
        const [page, warps] = await Promise.all([
          getJson(`${datasetPath(this.dataset.id)}/curves`, { query }),
          this.job && getJson(`${jobPath(this.job.id)}/warps`, { query }),
        ]);
        page.curves.forEach((curve, row) => {
          const more = { file: page.files?.[curve.id], warp: warps?.curves[row], flags: flags.get(curve.id) ?? [] };
          curves.set(curve.id, { ...curve, ...more });
        });
      }
      return [...curves.values()];
    });
  }
}

function flagsOf({ unusual_curves: unusual, diagnostics }) {
  const reasons = {
    "unusual timing": unusual.timing,
    "unusual shape": unusual.shape,
    "rival alignments": diagnostics.ambiguous_curves,
    "unsettled warp": diagnostics.unsettled_curves ?? [],
  };
  const ids = distinct(Object.values(reasons).flat());
  return new Map(ids.map((id) => [id, Object.keys(reasons).filter((reason) => reasons[reason].includes(id))]));
}

// Queries for all curves; for a dataset too large to draw, for the first of each group and the flagged ones.
function pagesOf({ curve_count: count, sample_count: samples, group_sizes: sizes, groups }, flagged) {
  const fitting = (most, budget) => Math.max(1, Math.min(most, Math.floor((budget * count) / samples)));
  const [most, size] = [fitting(MOST_CURVES, MOST_SAMPLES), fitting(PAGE_CURVES, PAGE_SAMPLES)];
  const pages = (total, group) =>
    Array.from({ length: Math.ceil(total / size) }, (_, page) => ({ group, offset: page * size, limit: Math.min(size, total - page * size) }));
  if (count <= most) return pages(count);
  const some = groups.length > MOST_GROUPS_SAMPLED ? pages(most) : groups.flatMap((group) => pages(Math.ceil((sizes[group] * most) / count), group));
  return flagged.length ? [...some, { curve: flagged.slice(0, Math.min(MOST_FLAGGED, size)) }] : some;
}
