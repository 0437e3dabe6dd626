"""Effects and peaks: false findings in each design, power, real sets, spm1d and speed.

A default job's effects come from its blind fit alone, so that is what is run here. It never sees
the labels, so where labels may be drawn again under no effect, one fit serves several runs.

    python -m benchmarks.effects [--runs 200] [--seed 10000] [PART ...]
"""

import argparse
import sys
import time
from dataclasses import replace

import numpy as np

from benchmarks.designs import NO_EFFECT, ONE_EFFECT, smooth_unwarped, split_at_random
from benchmarks.study import DATA, in_parallel, print_table, real_curves, rms
from sampler.analysis.design import build_design
from sampler.analysis.effects import UnitNames, effects
from sampler.analysis.peaks import peaks
from sampler.analysis.regression import Measure, regress
from sampler.fit import blind_fit
from sampler.simulate import FINE, extra_peaks, hop, subjects
from sampler.spec import ModelSpec, Spec
from service.reading.files import ReadOptions, read_files

KINDS = ("amplitude", "timing", "duration")
RUNS_A_FIT = 5
RUNS_A_SET_OF_PEAKS = 10


def found(posterior, terms="group", term="group"):
    """For each kind, whether the term's band leaves zero; NaN if it cannot be tested."""
    own = {e.kind: e.found for e in effects(posterior, terms).effects if e.term == term}
    return [own.get(kind, np.nan) for kind in KINDS]


def shares(runs):
    return [len(runs), *("-" if np.isnan(s) else f"{s:.1%}" for s in np.mean(runs, axis=0))]


def runs_of_one_fit(study, seed, count):
    rng = np.random.default_rng(seed)
    curves = study.simulate(rng, **study.settings)
    posterior = blind_fit(curves, Spec())
    labelled = [study.relabel(rng, curves) for _ in range(count)] if study.relabel else [curves]
    return [found(replace(posterior, curves=own), study.terms, study.term) for own in labelled]


def study_rows(studies, runs, seed):
    for number, (name, study) in enumerate(studies):
        step = RUNS_A_FIT if study.relabel else 1
        cases = [(study, [seed + n, number], min(step, runs - n)) for n in range(0, runs, step)]
        fits = in_parallel(runs_of_one_fit, cases)
        yield [name, len(fits), *shares([run for fit in fits for run in fit])]


def null(runs, seed):
    print_table(["No effect", "Fits", "Runs", *KINDS], study_rows(NO_EFFECT.items(), runs, seed))


def power(runs, seed):
    rows = study_rows(ONE_EFFECT.items(), runs, seed)
    print_table(["One effect", "Fits", "Runs", *KINDS], rows)


def split(runs, seed):
    healthy = [curve for curve in real_curves("fgdi_walk_knee") if curve.group == "healthy"]
    posterior, rng = blind_fit(healthy, Spec()), np.random.default_rng(seed)
    halves = (replace(posterior, curves=split_at_random(rng, healthy)) for _ in range(runs))
    row = ["Healthy curves of fgdi_walk_knee, split at random", 1, *shares([*map(found, halves)])]
    print_table(["No effect", "Fits", "Runs", *KINDS], [row])


def real(runs, seed):
    path = DATA.parent / "signals" / "schreiber2019_walk_joints.csv"
    if not path.exists():
        sys.exit(f"Skipped: the public curve set {path.name} is not in {path.parent}.")
    options = ReadOptions(signals="hip,knee,ankle", covariate_columns="speed")
    strides = read_files([(path.name, path.read_bytes())], options).curves
    # The force plate's toe-off is the check, so the fit must not see it.
    posterior = blind_fit(strides, Spec(model=ModelSpec(use_landmarks=False)))
    answer = effects(posterior, "speed", units=UnitNames("s"))
    timing, duration = answer.effects[-2:]
    toe_off = [curve.landmarks["toe_off"] / curve.duration for curve in strides]
    measured = np.polyfit([curve.covariates["speed"] for curve in strides], toe_off, 1)[0]
    at = [
        np.interp(np.mean(toe_off), answer.grid, v)
        for v in (timing.mean, timing.lower, timing.upper)
    ]
    rows = [
        [path.stem, duration.message],
        [path.stem, timing.message],
        [
            path.stem,
            f"At toe-off, {at[0]:+.1%} per m/s (band {at[1]:+.1%} to {at[2]:+.1%}); by the force "
            f"plate, {measured:+.1%}.",
        ],
    ]
    for name in (
        "berkeley_growth_velocity",
        "simulated_amplitude_effect",
        "simulated_timing_effect",
    ):
        rows += [[name, e.message] for e in effects(blind_fit(real_curves(name), Spec())).effects]
    print_table(["Set", "Effect"], rows)


def peak_errors(simulation, position, reach):
    """Errors in time and value: of `peaks`, and of the highest sample within `reach`."""
    near = np.abs(FINE - position) < 0.08
    tops = np.where(near, simulation.shapes, -np.inf).argmax(axis=1)
    times = [
        np.interp(FINE[top], warp, FINE) for top, warp in zip(tops, simulation.warps, strict=True)
    ]
    truth = np.array([times, simulation.shapes[np.arange(len(tops)), tops]])
    maxima = [p for p in peaks(blind_fit(simulation.curves, Spec())) if p.kind == "maximum"]
    peak = min(maxima, key=lambda peak: abs(peak.position - position))
    ours = np.array([[curve.share, curve.value] for curve in peak.curves]).T
    own = []
    for curve in simulation.curves:
        top = np.where(np.abs(curve.time - position) < reach, curve.values, -np.inf).argmax()
        own.append([curve.time[top], curve.values[top]])
    return np.array([ours - truth, np.transpose(own) - truth])


PEAK_CASES = {
    "First peak of hops, noise SD 0.1": (0.1, 0.25),
    "The same, noise SD 2": (2.0, 0.25),
    "The same, noise SD 5": (5.0, 0.25),
    "Noise SD 2, with the last peak, nearly as tall, as a rival": (2.0, 1.0),
    "One peak, and an extra one as tall in every fourth curve": None,
}


def peak_case(case, seed):
    if case is None:
        return peak_errors(extra_peaks(seed), 0.5, 1.0)
    noise_sd, reach = case
    return peak_errors(hop(seed, (20,), noise_sd=noise_sd), 0.3, reach)


def peak_times(runs, seed):
    rows, sets = [], max(1, runs // RUNS_A_SET_OF_PEAKS)
    for name, case in PEAK_CASES.items():
        errors = np.concatenate(in_parallel(peak_case, [(case, seed + n) for n in range(sets)]), 2)
        times, values = errors.transpose(1, 0, 2)
        medians = np.median(np.abs(times), axis=1).tolist()
        rows.append([name, sets, *map(rms, times), *medians, *map(rms, values)])
    measures = ("Time RMSE", "Median time error", "Value RMSE")
    header = [f"{what}: {how}" for what in measures for how in ("peaks", "highest sample")]
    print_table(["Peaks", "Sets of 20", *header], rows)


def against_spm1d(runs, seed):
    try:
        import spm1d
    except ImportError:
        print("Skipped: spm1d is not installed.\n")
        return
    rows = []
    for name, paired in (("Two-sample", False), ("Paired", True)):
        t_gaps, ratios = [], []
        for run in range(min(runs, 20)):
            curves = smooth_unwarped(np.random.default_rng(seed + run), paired)
            values = np.array([curve.values for curve in curves])
            (ours,) = regress(build_design(curves), Measure(values, 1e-9))
            first, second = np.split(values, 2)
            test = spm1d.stats.ttest_paired if paired else spm1d.stats.ttest2
            theirs = test(second, first, **({} if paired else {"equal_var": True}))
            t_gaps.append(np.abs(ours.mean / ours.error - theirs.z).max())
            ratios.append(
                (ours.reach(0.95) / ours.error)[0] / theirs.inference(0.05, two_tailed=True).zstar
            )
        # The last run again from end to end, with the warps held at the identity.
        held = blind_fit(curves, Spec(model=ModelSpec(warp_concentration=1e6)))
        effect = effects(held).effects[0]
        band = (effect.upper - effect.mean) / (
            theirs.inference(0.05, two_tailed=True).zstar * ours.error
        )
        rows.append(
            [
                name,
                len(ratios),
                max(t_gaps),
                f"{min(ratios):.4f} to {max(ratios):.4f}",
                f"{band.min():.3f} to {band.max():.3f}",
            ]
        )
    header = ["Largest gap in t", "Threshold over spm1d's", "Band over spm1d's, through a fit"]
    print_table([f"spm1d {spm1d.__version__}", "Runs", *header], rows)


def speed(runs, seed):
    rows = []
    for count in (100, 1000) if runs >= 100 else (100,):
        posterior, began = blind_fit(subjects(seed, count // 2), Spec()), time.perf_counter()
        effects(posterior)
        rows.append([count, time.perf_counter() - began])
    print_table(["Curves", "Seconds for effects"], rows)


PARTS = {
    "null": null,
    "split": split,
    "power": power,
    "real": real,
    "peaks": peak_times,
    "spm1d": against_spm1d,
    "speed": speed,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"Some of: {', '.join(PARTS)}. Default: all.")
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--seed", type=int, default=10_000, help="The first seed.")
    options = parser.parse_args()
    for part in options.parts or PARTS:
        PARTS[part](options.runs, options.seed)
