"""What is measured on each curve of a fit that has one timing for all."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sampler.analysis.regression import Measure
from sampler.arrays import Flags, Floats
from sampler.posterior import centring, results
from sampler.posterior.posterior import Posterior

GRID = results.grid(101)
DRAWS = 50
# Differences below this, of the movement or of the curves' scale, are rounding.
RESOLUTION = 1e-5


def check_one_timing(posterior: Posterior) -> None:
    if len(np.unique(posterior.template_of)) > 1:
        raise ValueError("These curves have several templates. Use on_one_timing first.")


def on_grid(values: Floats, points: int) -> Floats:
    """From one even grid to another."""
    if points == len(values):
        return values
    return np.interp(results.grid(points), results.grid(len(values)), values)


@dataclass(frozen=True, eq=False)
class Measures:
    posterior: Posterior

    def __post_init__(self) -> None:
        check_one_timing(self.posterior)

    @cached_property
    def whole(self) -> Flags:
        return np.array([curve.incomplete is None for curve in self.posterior.curves])

    @cached_property
    def driving(self) -> list[str]:
        return [name for name, signal in self.posterior.signals.items() if not signal.carried]

    @cached_property
    def time_variance(self) -> Floats:
        """Of `times`, over the draws in which the curve was seen there."""
        counts, sums, squares = np.zeros((3, *self.times.shape))
        for drawn in self.posterior.frame.thinned(DRAWS).own_times(GRID):
            deviations = drawn - self.times
            counts += ~np.isnan(deviations)
            sums += np.nan_to_num(deviations, copy=False)
            squares += deviations**2
        return np.maximum(squares - sums**2 / np.maximum(counts, 1), 0) / np.maximum(counts - 1, 1)

    @cached_property
    def times(self) -> Floats:
        """Under the mean warps, as the aligned curves are. NaN where a curve was not seen."""
        return own_times(self.posterior, GRID)

    def aligned(self, signal: str) -> Floats:
        return results.aligned(self.posterior.of_signal(signal), len(GRID))

    def amplitude(self, signal: str) -> Measure:
        """The doubt in a value is how far it moves for one SD of its time, either way."""
        view, values, sd = (
            self.posterior.of_signal(signal),
            self.aligned(signal),
            np.sqrt(self.time_variance),
        )
        moved = results.values_at(view, np.hstack([self.times - sd, self.times + sd]))
        changes = np.nan_to_num(moved.reshape(len(values), 2, -1) - values[:, None])
        return Measure(values, RESOLUTION * view.units.scale, (changes**2).mean(axis=1))

    def lateness(self) -> Floats:
        """NaN where a curve's span is not the movement's, or its warp rests on the prior alone."""
        told = [bool(curve.signals.keys() & self.driving) for curve in self.posterior.curves]
        return np.where((self.whole & told)[:, None], self.times - GRID, np.nan)

    def timing(self) -> Measure:
        lateness, pinned = self.lateness(), not self.posterior.cyclic
        if pinned:
            lateness[:, [0, -1]] = np.nan
        return Measure(lateness, RESOLUTION, self.time_variance, pinned)

    def duration(self) -> Measure | None:
        """None if the whole curves all have one length."""
        spans = np.array([curve.duration for curve in self.posterior.curves])
        least = RESOLUTION * spans.max()
        if not self.whole.any() or np.ptp(spans[self.whole]) <= least:
            return None
        return Measure(np.where(self.whole, spans, np.nan)[:, None], least / 10)


def own_times(posterior: Posterior, at: Floats) -> Floats:
    """When each curve's mean warp reaches the template times `at`, as a share of its own span.

    `at` is (points,) or (curves, points). Cyclic times are unwrapped; unseen ones are NaN.
    """
    warps = results.warps(posterior, results.INVERSION_POINTS).mean
    wanted = np.broadcast_to(at, (len(warps), np.shape(at)[-1]))
    return centring.own_times(warps, wanted, posterior.cyclic)
