"""Whether a template is its group's mean curve, in small groups of unlike size."""

import numpy as np

from benchmarks.study import GRID, covered, fit_with, in_parallel, print_table, real_curves
from sampler.posterior import results
from sampler.simulate import hop

SEEDS = range(10_000, 10_040)
SCALES = np.array([1, 2, 4])


def peak_errors(posterior):
    """Of each template, relative to the peak of its group's mean aligned curve."""
    aligned, means = results.aligned(posterior), results.templates(posterior).pointwise.mean
    peaks = [aligned[posterior.template_of == row].mean(axis=0).max() for row in range(len(means))]
    return np.abs(means.max(axis=1) / peaks - 1)


def scaled_groups(seed):
    simulation = hop(seed, (4, 4, 4))
    pairs = zip(simulation.curves, SCALES.repeat(4), strict=True)
    posterior = fit_with([curve.changed(scale * curve.values) for curve, scale in pairs])
    bands, truth = results.templates(posterior), simulation.centred(GRID)[2][::4] * SCALES[:, None]
    whole = ((bands.simultaneous.lower <= truth) & (truth <= bands.simultaneous.upper)).all(axis=1)
    return peak_errors(posterior).max(), covered(bands.pointwise, truth), whole.mean()


def main():
    errors, pointwise, whole = np.transpose(in_parallel(scaled_groups, list(zip(SEEDS))))
    rows = [["Three groups of four", errors.max(), pointwise.mean(), whole.mean()]]
    dorn = peak_errors(fit_with(real_curves("dorn2012_running_grf"))).max()
    header = ["", "Largest error of a peak", "Coverage, pointwise", "Coverage, whole"]
    print_table(header, [*rows, ["dorn2012_running_grf", dorn, "", ""]])


if __name__ == "__main__":
    main()
