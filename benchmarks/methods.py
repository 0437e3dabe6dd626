"""Effective draws per second of `hmc` over `gibbs`, on the replicates given or on four.

With `--paper-run`, the paper's long run instead.
"""

import sys
import time

import numpy as np
import psutil

from benchmarks.study import fit_with, in_parallel, print_table
from sampler.fit import fit
from sampler.posterior.diagnostics import rhat_and_ess
from sampler.simulate import knee_size, paper_setting
from sampler.spec import Spec

RUNS = {"hmc": {"warmup": 100, "draws": 5000}, "gibbs": {"warmup": 2000, "draws": 20_000}}
PAPER_RUN = {
    "model": {
        "kind": "gardella",
        "template_start": "zero",
        "template_basis": 23,
        "individual_basis": 8,
        "priors": {
            "noise_variance": {"shape": 3000, "scale": 5000},
            "template_variance": {"shape": 1200, "scale": 3500},
            "individual_variance": {"shape": 1000, "scale": 2000},
        },
    },
    "sampling": {"method": "gibbs", "chains": 1, "warmup": 20_000, "draws": 5000, "seed": 1},
}


def efficiency(seed, method):
    """One chain on one core; the time is the whole fit's, the search and warm-up included."""
    began = time.process_time()
    posterior = fit_with(
        paper_setting(seed, 1).curves,
        {"method": method, "chains": 1} | RUNS[method],
        kind="gardella",
        template_basis=13,
        individual_basis=7,
    )
    seconds, (variables, _) = time.process_time() - began, posterior.named_draws()
    sizes = []
    for draws in (variables["template"][1], variables["warp"][1][..., 1:-1]):
        by_value = draws.reshape(draws.shape[1], -1).T[:, None]
        sizes.append(float(np.nanmedian(rhat_and_ess(by_value)[1])))
    return seconds, *sizes


def compare(seeds):
    found = {method: in_parallel(efficiency, [(seed, method) for seed in seeds]) for method in RUNS}
    rows = [[seed, m, *found[m][row]] for row, seed in enumerate(seeds) for m in RUNS]
    print_table(["Replicate", "Method", "Seconds", "Median ESS: templates", "warps"], rows)
    rates = {
        method: np.array(runs)[:, 1:] / np.array(runs)[:, :1] for method, runs in found.items()
    }
    ratios = (rates["hmc"] / rates["gibbs"]).round().astype(int).tolist()
    print_table(["hmc over gibbs: templates", "warps"], ratios)


def paper_run():
    warm_up, reports, began = [], [], time.perf_counter()

    def watch(progress):
        reports.append(time.perf_counter())
        if progress.phase == "warmup":
            warm_up.append(psutil.Process().memory_info().rss / 1e6)

    posterior = fit(knee_size(0).curves, Spec.model_validate(PAPER_RUN), on_progress=watch)
    row = [
        round(time.perf_counter() - began),
        float(np.diff(reports).max()),
        warm_up[len(warm_up) // 20],
        warm_up[-1],
        posterior.summary.diagnostics.converged,
    ]
    header = ["Seconds", "Longest silence", "MB early in warm-up", "MB at its end", "Converged"]
    print_table(header, [row])


if __name__ == "__main__":
    paper_run() if "--paper-run" in sys.argv else compare([*map(int, sys.argv[1:])] or range(4))
