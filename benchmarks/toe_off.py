"""Whether alignment brings together an event that it never saw: toe-off from a force plate.

The figure is the SD of aligned toe-off over its SD before, with one template, on up to 60 strides.
"""

from dataclasses import replace

import numpy as np

from benchmarks import peers
from benchmarks.study import GRID, JOINTS, MUSCLES, fit_with, in_parallel, print_table, real_signals
from sampler.posterior import results

SETS = {"schreiber2019_walk_joints": JOINTS, "schreiber2019_walk_emg": MUSCLES}


def sd_left(curves, warps):
    before = np.array([curve.share_of_span(curve.landmarks["toe_off"]) for curve in curves])
    after = [np.interp(time, GRID, warp) for time, warp in zip(before, warps, strict=True)]
    return float(np.std(after) / np.std(before))


def one_row(name, signals):
    curves = [c for c in real_signals(name, signals) if "toe_off" in c.landmarks][:60]
    posterior = fit_with(curves, templates="shared", use_landmarks=False)
    summary, theirs = posterior.summary, ""
    if len(signals) == 1:
        pooled = [replace(curve, group="all") for curve in curves]
        theirs = sd_left(curves, peers.align("scikit-fda", pooled))
    ours = sd_left(curves, results.warps(posterior).mean)
    warned = any(notice.code == "fitting_noise" for notice in summary.warnings)
    label = signals[0] if len(signals) == 1 else f"all {len(signals)}"
    return [label, ours, theirs, summary.diagnostics.converged, warned]


def main():
    cases = [(name, some) for name, every in SETS.items() for some in (every, *zip(every))]
    header = ["Signals", "Phasewise", "scikit-fda", "Converged", "`fitting_noise`"]
    print_table(header, in_parallel(one_row, cases))


if __name__ == "__main__":
    main()
