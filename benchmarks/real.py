"""The defaults on public curve sets: convergence, agreement of seeds, and what alignment gains."""

import sys
import time

import numpy as np

from benchmarks.study import DATA, GRID, fit_with, in_parallel, print_table, real_curves, rms
from sampler.posterior import results


def swing_peak_sds(posterior):
    """After over before: pooled within groups, and over all curves."""
    groups = np.array([curve.group for curve in posterior.curves])
    sds = []
    for values in (results.observed(posterior, 1001), results.aligned(posterior, 1001)):
        peaks = values[:, 500:].argmax(axis=1).astype(float)
        within = [peaks[groups == name] - peaks[groups == name].mean() for name in set(groups)]
        sds.append(np.array([np.concatenate(within).std(), peaks.std()]))
    return (sds[1] / sds[0]).round(3).tolist()


def one_fit(name, seed):
    curves, began = real_curves(name), time.process_time()
    posterior = fit_with(curves, {"seed": seed})
    seconds = time.process_time() - began
    if name == "fgdi_walk_knee":
        print(f"{name}: SD of swing-peak time, after / before: {swing_peak_sds(posterior)}")
    return posterior.summary, results.warps(posterior), seconds


def mean_width(band):
    return (band.upper - band.lower).mean()


def laplace_band(name):
    return results.warps(fit_with(real_curves(name), {"method": "laplace"}))


def main(names):
    quick = in_parallel(laplace_band, [(name,) for name in names])
    fits = in_parallel(one_fit, [(name, seed) for name in names for seed in (1, 2)])
    rows = []
    for name, first, second, rough in zip(names, fits[::2], fits[1::2], quick, strict=True):
        summary, scores = first[0], first[0].scores
        both = [fit[0].diagnostics for fit in (first, second)]
        rows.append(
            [
                name,
                summary.spec.model.template_basis,
                f"{sum(found.converged for found in both)} of 2",
                max(found.draws for found in both),
                f"{max(found.max_rhat for found in both):.3f}",
                f"{rms(first[1].mean - second[1].mean):.4f}",
                max(len(found.ambiguous_curves) for found in both),
                f"{scores.variance_after / scores.variance_before:.2f}",
                f"{scores.min_warp_slope:.2f} to {scores.max_warp_slope:.2f}",
                f"{len(summary.unusual_curves.timing)}, {len(summary.unusual_curves.shape)}",
                round((first[2] + second[2]) / 2),
                f"{rms(rough.mean - first[1].mean):.4f} of {rms(first[1].mean - GRID):.4f}",
                f"{mean_width(rough) / mean_width(first[1]):.2f}",
            ]
        )
    header = ["Set", "p", "Converged", "Draws", "R-hat", "Seeds differ", "Ambiguous"]
    header += ["Variance after / before", "Slopes", "Unusual", "CPU s"]
    print_table([*header, "laplace differs", "Its band width"], rows)


if __name__ == "__main__":
    main(sys.argv[1:] or [path.stem for path in sorted(DATA.glob("*.csv"))] or ["fgdi_walk_knee"])
