"""Simulated envelopes, many peaks, cycles and trials cut short, with default settings."""

import sys

import numpy as np

from benchmarks import peers
from benchmarks.study import GRID, covered, fit_with, in_parallel, print_table, rms
from sampler.posterior import results
from sampler.simulate import Simulation, hop
from sampler.simulate_lab import cut_short, cycles, envelopes, many_peaks

SEEDS = range(10_000, 10_006)
SIMULATIONS = {
    "Envelopes, noise 0.35": envelopes,
    "Envelopes, noise 0.6": lambda seed: envelopes(seed, noise=0.6, length=0.03),
    "Ten peaks, rough warps": many_peaks,
}


def against_the_peer(name, seed):
    simulation = SIMULATIONS[name](seed)
    posterior, truth = fit_with(simulation.curves), simulation.centred(GRID)[0]
    band = results.warps(posterior)
    theirs = [rms(peers.align("scikit-fda", simulation.curves, s) - truth) for s in (0, 2)]
    converged = posterior.summary.diagnostics.converged
    return [rms(band.mean - truth), *theirs, covered(band, truth, slice(1, -1)), converged]


def cyclic(seed):
    """Also with every recording started a quarter of a cycle later."""
    (simulation, truth), (later, _) = cycles(seed), cycles(seed, start=0.25)
    first, second = (results.warps(fit_with(s.curves, cyclic=True)) for s in (simulation, later))
    turned = np.roll(first.mean[:, :-1] - GRID[:-1], -25, axis=1)
    truth = truth[:, ::10]
    change = rms(second.mean[:, :-1] - GRID[:-1] - turned)
    plain = fit_with(simulation.curves, {"method": "laplace"})
    suggested = any(notice.code == "looks_cyclic" for notice in plain.summary.warnings)
    return [rms(first.mean - truth), covered(first, truth), change, suggested]


def incomplete(seed):
    """Truth is in the frame of the whole curves, as the results are."""
    simulation = hop(seed, (30,))
    whole = np.arange(30) % 3 > 0
    frame = simulation.warps[whole].mean(axis=0)
    truth = np.interp(simulation.warps[:, ::10], frame, np.linspace(0, 1, len(frame)))
    uncut = rms(
        (results.warps(fit_with(simulation.curves)).mean - simulation.centred(GRID)[0])[whole]
    )
    warps = results.warps(fit_with(cut_short(simulation).curves)).mean
    misses = np.abs(warps[~whole, -1] - truth[~whole, 70])
    return [rms(misses), misses.max(), rms((warps - truth)[whole]), uncut, *unmarked(simulation)]


def unmarked(simulation: Simulation):
    """The shares of the cut and of the whole curves that a warning names."""
    curves = cut_short(simulation, marked=False).curves
    notices = fit_with(curves, {"method": "laplace"}).summary.warnings
    text = " ".join(notice.message for notice in notices if notice.code == "cut_short")
    named = np.array([repr(curve.id) in text for curve in curves])
    return named[::3].mean(), np.delete(named, slice(None, None, 3)).mean()


def means(function, *fixed):
    return np.mean(in_parallel(function, [(*fixed, seed) for seed in SEEDS]), axis=0).tolist()


def main(parts):
    if "peer" in parts:
        header = ["", "Warp RMSE", "scikit-fda", "smoothed", "Coverage", "Converged"]
        print_table(header, ([name, *means(against_the_peer, name)] for name in SIMULATIONS))
    if "cyclic" in parts:
        print_table(["Warp RMSE", "Coverage", "A quarter later", "Suggested"], [means(cyclic)])
    if "incomplete" in parts:
        header = ["Ends, RMSE", "Worst end", "Whole curves", "Uncut", "Cut named", "Whole named"]
        print_table(header, in_parallel(incomplete, [(seed,) for seed in SEEDS]))


if __name__ == "__main__":
    main(sys.argv[1:] or ["peer", "cyclic", "incomplete"])
