"""How the answer changes with units, the order of curves, and the density of sampling."""

from dataclasses import replace

import numpy as np

from benchmarks.study import fit_with, in_parallel, print_table, real_curves, rms
from sampler.posterior import results
from sampler.simulate import hop

SAMPLING = {"chains": 2, "draws": 300}
REAL = ("fgdi_walk_knee", "dorn2012_running_grf", "pinch_force_raw", "berkeley_growth_velocity")


def denser(curve):
    time = np.interp(np.arange(4 * len(curve.time) - 3) / 4, np.arange(len(curve.time)), curve.time)
    return curve.changed(time=time, values=np.interp(time, curve.time, curve.values))


def widths(curves):
    posterior = fit_with(curves, SAMPLING)
    bands = (
        results.warps(posterior),
        results.templates(posterior).pointwise,
        results.smoothed(posterior),
    )
    return np.array([(band.upper - band.lower).mean() for band in bands])


def density_change(name):
    if isinstance(name, str):
        curves = real_curves(name)
        dense, name = [denser(curve) for curve in curves], f"{name}, interpolated"
    else:
        curves, dense = (hop(0, points=points, noise_sd=name).curves for points in (101, 401))
        name = f"hop, noise SD {name}, simulated afresh"
    return [name, *(f"{change:+.1%}" for change in widths(dense) / widths(curves) - 1)]


def main():
    curves = hop(0).curves
    base = results.warps(fit_with(curves, SAMPLING)).mean
    variants = {
        "values x 1000 - 70": [c.changed(values=c.values * 1000 - 70) for c in curves],
        "time x 240 + 5000": [replace(c, time=c.time * 240 + 5000) for c in curves],
    }
    rows = [
        [name, rms(results.warps(fit_with(changed, SAMPLING)).mean - base)]
        for name, changed in variants.items()
    ]
    backwards = results.warps(fit_with(curves[::-1], SAMPLING)).mean[::-1]
    print_table(["Change", "Warps differ by"], [*rows, ["order reversed", rms(backwards - base)]])
    changes = in_parallel(density_change, [(name,) for name in (0.1, 2.0, *REAL)])
    print_table(["Four times as dense", "Warp bands", "Template bands", "Smoothed bands"], changes)


if __name__ == "__main__":
    main()
