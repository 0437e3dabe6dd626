"""What the compiled kernel gains on whole fits, and what several chains in one array could.

All on one core. Draws are fixed, since rounding sends the two routes along different paths.
"""

import time
from dataclasses import replace

import numpy as np

from benchmarks.study import fit_with, print_table, real_curves, real_signals
from sampler.kernel import library
from sampler.simulate import hop, knee_size

DRAWS = 140


def seconds(curves, compiled, **sampling):
    kept, began = library.compiled, time.process_time()
    library.compiled = kept if compiled else None
    try:
        fit_with(curves, {"draws": DRAWS} | sampling)
    finally:
        library.compiled = kept
    return time.process_time() - began


def sweeps_seconds(curves, copies):
    """Copies in groups of their own make arrays of the size that as many chains would."""
    many = [
        replace(curve, id=f"{curve.id} {copy}", group=f"{curve.group} {copy}")
        for copy in range(copies)
        for curve in curves
    ]
    short, long = (seconds(many, True, chains=1, draws=draws) for draws in (10, 10 + 2 * DRAWS))
    return long - short


def main():
    assert library.compiled, "Build the kernel first: python -m sampler.kernel.build"
    sets = {
        "simulated_amplitude_effect": real_curves("simulated_amplitude_effect"),
        "sams_jump_force, total": real_signals("sams_jump_force", ["force_total"]),
        "verheul2024_decel_knee": real_curves("verheul2024_decel_knee"),
        "Knee size": knee_size(0).curves,
    }
    seconds(hop(0, (3, 3), 30).curves, True, draws=5)
    rows = []
    for name, curves in sets.items():
        plain, compiled = (seconds(curves, route) for route in (False, True))
        alone, paired = (sweeps_seconds(curves, copies) for copies in (1, 2))
        rows.append([name, len(curves), plain, compiled, plain / compiled, 2 * alone / paired])
    header = ["Set", "Curves", "NumPy (s)", "Compiled (s)", "Gain", "Gain of two chains in one"]
    print_table(header, [*rows, ["Median", "", "", "", *np.median([r[4:] for r in rows], axis=0)]])


if __name__ == "__main__":
    main()
