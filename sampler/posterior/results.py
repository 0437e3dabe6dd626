"""The results that users read: centred, in the data's units, on an even grid. NaN is missing."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator
from scipy.special import ndtri

from sampler.arrays import Floats, Indices
from sampler.curves import Curve
from sampler.notices import InputError, Notice, name_some
from sampler.posterior.bands import (
    DEFAULT_LEVEL,
    DEFAULT_POINTS,
    Band,
    band_of_sorted,
    simultaneous_band,
)
from sampler.posterior.centring import is_seen, own_times, refine_warps, within_span
from sampler.posterior.convergence import warp_grid
from sampler.posterior.posterior import Estimates

Rows = Sequence[int] | None
INVERSION_POINTS = 501


@dataclass(frozen=True)
class Templates:
    names: list[str]
    pointwise: Band
    simultaneous: Band


def grid(points: int = DEFAULT_POINTS) -> Floats:
    return np.linspace(0, 1, points)


def _rows(posterior: Estimates, rows: Rows) -> Indices:
    return np.arange(len(posterior.curves)) if rows is None else np.array(rows, dtype=np.intp)


def template_of(posterior: Estimates) -> Indices:
    return posterior.template_of


def observed(posterior: Estimates, points: int = DEFAULT_POINTS, rows: Rows = None) -> Floats:
    """The curves before alignment, each with its own span mapped to [0, 1]."""
    values = [posterior.curves[row].at(grid(points)) for row in _rows(posterior, rows)]
    return np.reshape(values, (-1, points))


def _under_inverse_warps(
    posterior: Estimates, curves: Sequence[Curve], rows: Indices, points: int
) -> Floats:
    if not len(rows):
        return np.empty((0, points))
    table = refine_warps(posterior.warp_band.mean[rows], grid(INVERSION_POINTS))
    return _at(curves, own_times(table, np.tile(grid(points), (len(rows), 1)), posterior.cyclic))


def _at(curves: Sequence[Curve], times: Floats) -> Floats:
    return np.array([c.at(own) for c, own in zip(curves, within_span(times), strict=True)])


def aligned(posterior: Estimates, points: int = DEFAULT_POINTS, rows: Rows = None) -> Floats:
    """Each observed curve under the inverse of its mean warp."""
    chosen = _rows(posterior, rows)
    return _under_inverse_warps(
        posterior, [posterior.curves[row] for row in chosen], chosen, points
    )


def values_at(posterior: Estimates, times: Floats) -> Floats:
    """Each observed curve at its own row of `times`, which are as `Frame.own_times` gives them."""
    return _at(posterior.curves, times)


def rows_of(posterior: Estimates, other_curves: Sequence[Curve]) -> Indices:
    """The position in the job of each curve's id. An id that it lacks is refused."""
    positions = {curve.id: position for position, curve in enumerate(posterior.curves)}
    if unknown := [curve.id for curve in other_curves if curve.id not in positions]:
        raise InputError(
            f"The job has no warp for {name_some(unknown)}. Give the other signal's curves the "
            f"ids of the job's own, such as {posterior.curves[0].id!r}.",
            curve=unknown[0],
            field="id",
        )
    return np.array([positions[curve.id] for curve in other_curves], dtype=np.intp)


def apply_warps(
    posterior: Estimates, other_curves: Sequence[Curve], points: int = DEFAULT_POINTS
) -> Floats:
    """Align another signal of the same trials. Each curve is taken to span the same movement."""
    return _under_inverse_warps(posterior, other_curves, rows_of(posterior, other_curves), points)


def span_warnings(posterior: Estimates, other_curves: Sequence[Curve]) -> list[Notice]:
    """For `apply_warps`: another span may be another unit of time, or misleading padding."""
    fitted = {curve.id: curve for curve in posterior.curves}

    def differs(other: Curve) -> bool:
        time = fitted[other.id].time
        slack = 1.5 * max(np.diff(time).max(), np.diff(other.time).max())
        return bool(abs(np.ptp(other.time) - np.ptp(time)) > slack)

    names = [curve.id for curve in other_curves if curve.id in fitted and differs(curve)]
    message = (
        f"The other signal and the fitted curve differ in duration in {name_some(names)}. Both "
        "were taken to span the same movement: unless only the unit of time differs, trim it."
    )
    return [Notice(code="spans_differ", message=message)] if names else []


def warps(
    posterior: Estimates,
    points: int = DEFAULT_POINTS,
    level: float = DEFAULT_LEVEL,
    rows: Rows = None,
) -> Band:
    chosen = _rows(posterior, rows)
    if not len(chosen):
        return Band(*np.empty((3, 0, points)))
    band = np.array([part[chosen] for part in posterior.warp_band])
    if level != DEFAULT_LEVEL:
        frame = posterior.frame
        for positions, values in frame.warps(warp_grid(frame.basis.size), chosen):
            values.sort(axis=2)
            band[1:, positions] = band_of_sorted(values, level)[1:]
    mean, lower, upper = refine_warps(band, grid(points))
    return Band(mean, np.minimum(lower, mean), np.maximum(upper, mean))


def smoothed(
    posterior: Estimates,
    points: int = DEFAULT_POINTS,
    level: float = DEFAULT_LEVEL,
    rows: Rows = None,
) -> Band:
    """The band is the normal one with the posterior's mean and SD. NaN where nothing was seen."""
    chosen, signal = _rows(posterior, rows), posterior.signal
    if not len(chosen):
        return Band(*np.empty((3, 0, points)))
    known = grid(signal.smoothed_mean.shape[1])
    mean = CubicSpline(known, signal.smoothed_mean[chosen], axis=1)(grid(points))
    sd = PchipInterpolator(known, signal.smoothed_sd[chosen], axis=1)(grid(points))
    times = np.broadcast_to(grid(points), mean.shape)
    mean[~is_seen(posterior.warp_band.mean[chosen], times, posterior.cyclic)] = np.nan
    mean[[np.isnan(posterior.curves[row].values).all() for row in chosen]] = np.nan
    reach = ndtri((1 + level) / 2) * np.maximum(sd, 0)
    return Band(*posterior.in_units(np.array([mean, mean - reach, mean + reach])))


def templates(
    posterior: Estimates, points: int = DEFAULT_POINTS, level: float = DEFAULT_LEVEL
) -> Templates:
    means = posterior.signal.mean_curves
    if means is None:
        both = _bands_of_draws(posterior, points, level)
    else:
        both = posterior.in_units(np.array(means.bands(grid(points), level)))
    return Templates(posterior.template_names, Band(*both[0]), Band(*both[1]))


def _bands_of_draws(posterior: Estimates, points: int, level: float) -> Floats:
    bands = []
    for some in posterior.frame.template_chunks(points):
        draws = posterior.template_draws(grid(points), some).transpose(1, 2, 0).copy()
        pointwise = band_of_sorted(np.sort(draws, axis=2), level)
        bands.append([pointwise, simultaneous_band(draws, pointwise, level)])
    return np.concatenate(bands, axis=2)
