"""Where a default job at knee size spends its time, on one core, and what arviz-stats would add."""

import cProfile
import pstats
import time

import numpy as np
from arviz_stats.base import array_stats

from benchmarks.study import fit_with, print_table
from sampler.posterior.diagnostics import rhat_and_ess
from sampler.simulate import hop, knee_size
from service.results import prepare

# Each part is the functions, as (file, name), whose time it adds up.
PARTS = {
    "Pilots and searches for the mode": [("setup.py", "set_up"), ("searches.py", "starting_modes")],
    "Curve moves": [("hamiltonian.py", "move_curves")],
    "Templates and slides": [
        ("hamiltonian.py", "move_templates"),
        ("frames.py", "move_frames"),
    ],
    "Variance path": [("variance_path.py", "move_variances")],
    "Other variance draws, and ridges": [
        ("variances.py", "update_variances"),
        ("ridges.py", "trade_offsets"),
        ("ridges.py", "trade_scales"),
        ("stretch.py", "stretch_terms"),
    ],
    "Learning metrics, transport and rivals": [
        ("tuning.py", "include"),
        ("hmc.py", "_measure"),
        ("hmc.py", "_learn_transport"),
        ("jumps.py", "find_rivals"),
    ],
    "Diagnostics and results": [
        ("convergence.py", "assess"),
        ("assemble.py", "assemble"),
        ("prepared.py", "prepare"),
    ],
    "Within all of these: the compiled kernel": [("library.py", "call")],
}


def seconds(action):
    began = time.process_time()
    action()
    return time.process_time() - began


def main():
    curves, profile = knee_size(0).curves, cProfile.Profile()
    fit_with(hop(0, (3, 3), 30).curves, {"warmup": 5, "draws": 5})
    profile.runcall(lambda: prepare(fit_with(curves)))
    stats = pstats.Stats(profile).strip_dirs()
    spent = {(file, name): entry[3] for (file, _, name), entry in stats.stats.items()}
    rows = [
        [part, f"{sum(spent.get(function, 0) for function in functions) / stats.total_tt:.0%}"]
        for part, functions in PARTS.items()
    ]
    print_table(["Part", "Share"], rows)

    # As many values and draws as one check of this job has.
    draws = np.random.default_rng(0).normal(size=(100 * 19 + 3 * 41 + 6, 4, 140))
    row = [
        seconds(lambda: fit_with(curves)),
        seconds(lambda: rhat_and_ess(draws)),
        seconds(lambda: (array_stats.rhat(draws), array_stats.ess(draws))),
    ]
    print_table(["Seconds: the fit", "Its R-hat and ESS", "Those of arviz-stats"], [row])


if __name__ == "__main__":
    main()
