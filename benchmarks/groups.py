"""Contrasts: false regions when groups do not differ, power when they do, and known effects."""

import sys
from dataclasses import replace

import numpy as np

from benchmarks.study import SHORT_RUN, fit_with, in_parallel, print_table, real_curves
from sampler.analysis.contrasts import contrasts
from sampler.analysis.group_test import Group, half_width
from sampler.posterior import results
from sampler.simulate import subjects

RUNS, POWER_RUNS = 200, 50
COLUMNS = ["per_group difference", "difference", "amplitude", "timing", "unaligned t-test"]
SAMPLING = SHORT_RUN | {"warmup": 20, "draws": 50}


def unaligned_test(posterior):
    """The same simultaneous t-test, on the curves as they came."""
    labels = np.array([curve.group for curve in posterior.curves])
    first, second = (
        Group.of(posterior.curves, name, np.flatnonzero(labels == name))
        for name in np.unique(labels)
    )
    values = results.observed(posterior)
    reach = half_width(first, second, values, 0.0, 0.95)
    return bool((np.abs(second.mean(values) - first.mean(values)) > reach).any())


def findings(curves):
    per_group, shared = (fit_with(curves, SAMPLING, templates=t) for t in ("per_group", "shared"))
    found = contrasts(per_group).contrasts + contrasts(shared).contrasts
    return [bool(contrast.regions) for contrast in found] + [unaligned_test(shared)]


def simulated(seed, design):
    return findings(subjects(seed, **design))


def split_at_random(seed, curves):
    halves = np.random.default_rng(seed).permutation(len(curves)) % 2
    return findings([replace(c, group="ab"[half]) for c, half in zip(curves, halves, strict=True)])


def shares(function, argument, runs):
    found = in_parallel(function, [(seed, argument) for seed in range(runs)])
    return [f"{share:.1%}" for share in np.mean(found, axis=0)]


def known_effect(name):
    found = contrasts(fit_with(real_curves(name), templates="shared")).contrasts
    return [name, *(c.message.split(". ")[0] if c.regions else "none" for c in found)]


def main(runs):
    names = ("simulated_amplitude_effect", "simulated_timing_effect", "berkeley_growth_velocity")
    print_table(["Set", *COLUMNS[1:4]], in_parallel(known_effect, [(name,) for name in names]))

    healthy = [curve for curve in real_curves("fgdi_walk_knee") if curve.group == "healthy"]
    rows = [
        ["1 trial a subject", *shares(simulated, {}, runs)],
        ["5 trials a subject", *shares(simulated, {"trials": 5}, runs)],
        ["fgdi_walk_knee, healthy", *shares(split_at_random, healthy, runs)],
    ]
    print_table([f"No difference, {runs} runs", *COLUMNS], rows)

    runs = min(runs, POWER_RUNS)
    effects = {"middle peak 10 degrees higher": {"higher": 10.0}, "5% later": {"later": 0.05}}
    rows = [[name, *shares(simulated, design, runs)] for name, design in effects.items()]
    print_table([f"Power, {runs} runs", *COLUMNS], rows)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else RUNS)
