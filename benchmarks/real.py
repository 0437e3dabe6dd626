"""The defaults on every public set and signal, beside the peers: `python -m benchmarks.real`.

One seed is timed, on all cores, with the processes already up. A second checks its answer.
Arguments pick the sets whose names hold them.
"""

import sys
import time

import numpy as np

from benchmarks import peers
from benchmarks.study import GRID, every_real_set, fit_with, in_parallel, print_table, rms
from sampler.fit import fit
from sampler.pool import ChainPool, available_cores
from sampler.posterior import results
from sampler.simulate import hop
from sampler.spec import SamplingSpec, Spec

CLOSE_FRACTION = 0.25


def timed_fit(curves, pool):
    """Also the share of the run for which the reported fraction was close to the true one."""
    reports, began = [(0.0, 0.0)], time.perf_counter()

    def note(progress):
        reports.append((time.perf_counter() - began, progress.fraction))

    posterior = fit(curves, Spec(sampling=SamplingSpec(seed=1)), pool=pool, on_progress=note)
    seconds, (times, fractions) = time.perf_counter() - began, np.transpose(reports)
    gone = np.linspace(0, 1, 1000)
    shown = fractions[np.searchsorted(times, gone * seconds, side="right") - 1]
    return posterior, seconds, float(np.mean(np.abs(shown - gone) <= CLOSE_FRACTION))


def untimed_fit(curves, sampling):
    posterior = fit_with(curves, sampling)
    return posterior.summary, results.warps(posterior)


def speed_rows(sets, fits, ratios):
    for peer in peers.PEERS:
        peers.seconds(peer, hop(0, (4,)).curves)
    with ChainPool(available_cores()) as pool:
        timed_fit(hop(0, (3, 3), 30).curves, pool)
        for name, curves in sets.items():
            posterior, seconds, honest = timed_fit(curves, pool)
            fits.append((posterior.summary, results.warps(posterior)))
            ratios.append([seconds / peers.seconds(peer, curves) for peer in peers.PEERS])
            draws = posterior.summary.diagnostics.draws
            yield [name, len(curves), draws, seconds, *ratios[-1], f"{honest:.0%}"]


def answer_row(name, first, second, quick):
    (summary, band), both = first, [fit[0].diagnostics for fit in (first, second)]
    return [
        name,
        summary.spec.model.template_basis,
        f"{sum(found.converged for found in both)} of 2",
        f"{sum(found.templates_converged for found in both)} of 2",
        max(found.draws for found in both),
        f"{rms(band.mean - second[1].mean):.4f}",
        max(len(found.ambiguous_curves) for found in both),
        f"{summary.scores.variance_after / summary.scores.variance_before:.2f}",
        f"{rms(quick[1].mean - band.mean):.4f} of {rms(band.mean - GRID):.4f}",
        f"{(quick[1].upper - quick[1].lower).mean() / (band.upper - band.lower).mean():.2f}",
        ", ".join(notice.code for notice in summary.warnings),
    ]


def main(parts):
    sets = {n: c for n, c in every_real_set().items() if not parts or any(p in n for p in parts)}
    fits, ratios = [], []
    over = [f"Over {peer}'s" for peer in peers.PEERS]
    header = ["Set", "Curves", "Draws", "Seconds", *over, "Progress close"]
    print_table(header, speed_rows(sets, fits, ratios))
    print_table(["", *over], [["Median", *np.median(ratios, 0)], ["Worst", *np.max(ratios, 0)]])

    # The last sets are the slowest, so they go first.
    others = [(c, how) for how in ({"method": "laplace"}, {"seed": 2}) for c in sets.values()]
    others = in_parallel(untimed_fit, others[::-1])[::-1]
    header = ["Set", "p", "Converged", "Templates", "Most draws", "Seeds differ", "Ambiguous"]
    header += ["Variance after / before", "laplace differs", "Its band width", "Warnings"]
    print_table(header, map(answer_row, sets, fits, others[len(sets) :], others))


if __name__ == "__main__":
    main(sys.argv[1:])
