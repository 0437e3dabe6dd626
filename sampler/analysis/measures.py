"""What is measured on each curve of a fit that has one timing for all."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sampler.analysis.regression import Measure
from sampler.arrays import Flags, Floats
from sampler.posterior import results
from sampler.posterior.posterior import Posterior

GRID = results.grid(101)
DRAWS = 40
# Differences below this, of the movement or of the curves' scale, are rounding.
RESOLUTION = 1e-5


def is_cyclic(posterior: Posterior) -> bool:
    return posterior.summary.spec.model.cyclic


def on_grid(values: Floats, points: int) -> Floats:
    """From one even grid to another."""
    if points == len(values):
        return values
    return np.interp(results.grid(points), results.grid(len(values)), values)


@dataclass(frozen=True, eq=False)
class Measures:
    posterior: Posterior

    def __post_init__(self) -> None:
        if len(np.unique(self.posterior.template_of)) > 1:
            raise ValueError("These curves have several templates. Use on_one_timing first.")

    @cached_property
    def whole(self) -> Flags:
        return np.array([curve.incomplete is None for curve in self.posterior.curves])

    @cached_property
    def drawn_times(self) -> Floats:
        """(curves, draws, points): when each curve reaches each template time."""
        draws = self.posterior.frame.thinned(DRAWS).own_times(GRID)
        return np.stack([times.astype(np.float32) for times in draws], axis=1)

    @cached_property
    def times(self) -> Floats:
        """Under the mean warps, as the aligned curves are. NaN where a curve was not seen."""
        return own_times(self.posterior, GRID)

    def aligned(self, signal: str) -> Floats:
        return results.aligned(self.posterior.of_signal(signal), len(GRID))

    def amplitude(self, signal: str) -> Measure:
        view, times, values = (
            self.posterior.of_signal(signal),
            self.drawn_times,
            self.aligned(signal),
        )
        drawn = results.values_at(view, times.reshape(len(times), -1)).reshape(times.shape)
        drawn -= values[:, None]
        return Measure(values, RESOLUTION * view.units.scale, np.nan_to_num(drawn, copy=False))

    def lateness(self) -> Floats:
        """An incomplete curve's span is not the movement's, so it has none."""
        return np.where(self.whole[:, None], self.times - GRID, np.nan)

    def timing(self) -> Measure:
        deviations = np.nan_to_num(self.drawn_times - self.times[:, None], copy=False)
        lateness = self.lateness()
        if not is_cyclic(self.posterior):
            lateness[:, [0, -1]] = np.nan  # pinned, so there is nothing to test
        return Measure(lateness, RESOLUTION, deviations)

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
    fine = results.grid(results.INVERSION_POINTS)
    warps = results.warps(posterior, len(fine)).mean
    wanted = np.broadcast_to(at, (len(warps), np.shape(at)[-1]))
    times = np.empty(wanted.shape)
    for row, (warp, own) in enumerate(zip(warps, wanted, strict=True)):
        if is_cyclic(posterior):
            turns = np.floor(own - warp[0])
            times[row] = np.interp(own - turns, warp, fine) + turns
        else:
            seen = (own >= warp[0] - RESOLUTION) & (own <= warp[-1] + RESOLUTION)
            times[row] = np.where(seen, np.interp(own, warp, fine), np.nan)
    return times
