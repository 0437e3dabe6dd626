"""Landmarks, new curves against a reference, and unusual curves."""

import numpy as np

from benchmarks.study import GRID, SHORT_RUN, fit_with, in_parallel, print_table, real_curves, rms
from sampler.posterior import results
from sampler.simulate import extra_peaks, hop, with_landmarks, with_planted_outliers

SEEDS = range(10)
PEAKS = {"first": 0.30, "middle": 0.55, "last": 0.76}


def landmark_registration(curves):
    """Piecewise linear warps that put each landmark at its mean time."""
    times = np.sort([[0, *curve.landmarks.values(), 1] for curve in curves], axis=1)
    warps = np.array([np.interp(GRID, own, times.mean(axis=0)) for own in times])
    return np.interp(warps, warps.mean(axis=0), GRID)


def landmarks(seed, noise_sd, landmark_sd, tolerance=None):
    """Hops with the given noise; without one, curves with extra peaks."""
    simulation = hop(seed, (20,), noise_sd=noise_sd) if noise_sd else extra_peaks(seed)
    events = PEAKS if noise_sd else {"middle": 0.5}
    curves = with_landmarks(seed, simulation, events, landmark_sd)
    warps = [
        results.warps(fit_with(curves, SHORT_RUN | {"draws": 300}, **model)).mean
        for model in ({"landmark_tolerance": tolerance}, {"use_landmarks": False})
    ]
    errors = [
        found - simulation.centred(GRID)[0] for found in (*warps, landmark_registration(curves))
    ]
    wrong = [(simulation.misses(events["middle"], found) > 0.05).sum() for found in warps]
    return [*map(rms, errors), *wrong]


def left_out(name):
    curves = hop(0).curves if name == "hop" else real_curves(name)
    joint = results.warps(fit_with(curves))
    reference = fit_with([curve for row, curve in enumerate(curves) if row % 10]).as_reference()
    new = results.warps(fit_with(curves[::10], reference=reference))
    width = (new.upper - new.lower).mean() / (joint.upper - joint.lower)[::10].mean()
    return [name, rms(new.mean - joint.mean[::10]), rms(joint.mean[::10] - GRID), float(width)]


def unusual(seed):
    curves, planted = with_planted_outliers(hop(seed, (20, 20), noise_sd=1.0))
    flagged = fit_with(curves, SHORT_RUN).summary.unusual_curves
    ordinary = {curve.id for curve in curves} - {*planted["timing"], *planted["shape"]}
    return [
        np.mean([name in flagged.timing for name in planted["timing"]]),
        np.mean([name in flagged.shape for name in planted["shape"]]),
        np.mean([name in flagged.shape for name in planted["timing"]]),
        np.mean([name in flagged.timing for name in planted["shape"]]),
        len(ordinary & {*flagged.timing, *flagged.shape}) / len(ordinary),
    ]


def main():
    designs = {
        "extra peak, SD 0.01": (None, 0.01),
        "the same, tolerance 0.01": (None, 0.01, 0.01),
        "the same, tolerance 0.005": (None, 0.01, 0.005),
        "hop with noise 2, SD 0.01": (2.0, 0.01),
        "hop with noise 2, SD 0.02": (2.0, 0.02),
        "hop with noise 10, SD 0.01": (10.0, 0.01),
        "hop with noise 10, SD 0.02": (10.0, 0.02),
    }
    rows = [
        [
            name,
            *np.mean(in_parallel(landmarks, [(seed, *design) for seed in SEEDS]), axis=0).tolist(),
        ]
        for name, design in designs.items()
    ]
    header = ["Landmarks", "Warp RMSE with", "without", "plain registration"]
    print_table([*header, "Curves on the wrong peak with", "without"], rows)

    rows = in_parallel(left_out, [("hop",), ("fgdi_walk_knee",)])
    print_table(["Left out", "From the joint fit", "Size of the warps", "Band width ratio"], rows)

    shares = np.mean(in_parallel(unusual, [(seed,) for seed in range(30)]), axis=0)
    header = [
        "Timing found",
        "Shape found",
        "Timing as shape",
        "Shape as timing",
        "Ordinary flagged",
    ]
    print_table(header, [[f"{share:.1%}" for share in shares]])


if __name__ == "__main__":
    main()
