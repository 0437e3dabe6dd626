"""Accuracy and coverage on the simulated hop, beside the peers."""

import numpy as np

from benchmarks import peers
from benchmarks.study import GRID, covered, fit_with, in_parallel, print_table, remembered, rms
from sampler.posterior import results
from sampler.simulate import hop

SEEDS = range(20)
NOISE_SDS = (0.1, 2.0)


def ours(seed, noise_sd, method):
    simulation = hop(seed, noise_sd=noise_sd)
    posterior = fit_with(simulation.curves, {"method": method})
    warps, shapes, templates = simulation.centred(GRID)
    found, bands = results.warps(posterior), results.templates(posterior)
    truth = templates[[0, -1]]
    return (
        rms(found.mean - warps),
        covered(found, warps, slice(1, -1)),
        covered(bands.pointwise, truth),
        ((bands.simultaneous.lower <= truth) & (truth <= bands.simultaneous.upper)).all(1).mean(),
        covered(results.smoothed(posterior), shapes),
        posterior.summary.diagnostics.converged,
    )


def theirs(seed, noise_sd, peer, smoothing):
    simulation = hop(seed, noise_sd=noise_sd)
    return rms(peers.align(peer, simulation.curves, smoothing) - simulation.centred(GRID)[0])


def peer_error(noise_sd, peer, smoothing):
    cases = [(seed, noise_sd, peer, smoothing) for seed in SEEDS]
    name = f"hop-{noise_sd}-{peer}-{smoothing}"
    return float(np.mean(remembered(name, lambda: in_parallel(theirs, cases))))


def main():
    for noise_sd in NOISE_SDS:
        print(f"Noise SD {noise_sd}, mean of {len(SEEDS)} replicates\n")
        errors = {
            peer: [peer_error(noise_sd, peer, smoothing) for smoothing in peers.SMOOTHINGS]
            for peer in peers.PEERS
        }
        header = ["Warp RMSE", *(f"smoothing {smoothing}" for smoothing in peers.SMOOTHINGS)]
        print_table(header, [[peer, *values] for peer, values in errors.items()])
        rows = []
        for method in ("hmc", "laplace"):
            cases = [(seed, noise_sd, method) for seed in SEEDS]
            error, *rest = np.mean(in_parallel(ours, cases), axis=0).tolist()
            rows.append([method, error, error / min(map(min, errors.values())), *rest])
        covers = ["warps", "templates", "whole templates", "smoothed"]
        print_table(["Method", "Warp RMSE", "Of the best peer's", *covers, "converged"], rows)


if __name__ == "__main__":
    main()
