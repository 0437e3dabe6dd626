"""The template's clear maxima and minima, and the same peaks in every curve."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.signal import find_peaks
from scipy.special import ndtri

from sampler.analysis.measures import RESOLUTION, check_one_timing, own_times
from sampler.arrays import Floats
from sampler.curves import Curve
from sampler.posterior import results
from sampler.posterior.centring import within_span
from sampler.posterior.posterior import Posterior

GRID = results.grid(501)
# A clear peak stands out by this share of the template's range,
LEAST_PROMINENCE = 0.05
# and by this many standard errors of the noise in the curves' mean.
LEAST_ERRORS = 3.0
# A curve whose noise is under this share of a peak's prominence shows its own top.
CLEAN = 0.003


@dataclass(frozen=True)
class CurvePeak:
    """None where the curve lacks the signal, or was not seen there."""

    id: str
    group: str
    subject: str | None
    value: float | None
    time: float | None  # from the curve's start, in the data's unit
    share: float | None  # of the curve's own span


@dataclass(frozen=True)
class Peak:
    signal: str
    kind: Literal["maximum", "minimum"]
    position: float  # in template time
    curves: list[CurvePeak]
    value: float  # the template's
    prominence: float


def peaks(posterior: Posterior, signals: Sequence[str] | None = None) -> list[Peak]:
    """By signal (all by default), then by position. `posterior` is on one timing."""
    check_one_timing(posterior)
    views = [posterior.of_signal(name) for name in signals or posterior.signal_names]
    return [peak for view in views for peak in _of_signal(view)]


def _of_signal(view: Posterior) -> list[Peak]:
    coarse = results.templates(view, 251).pointwise.mean[view.template_of[0]]
    known = ~np.isnan(coarse)
    if known.sum() < 4:
        return []
    template = CubicSpline(results.grid(251)[known], coarse[known], extrapolate=False)(GRID)
    noise = np.array([_noise_sd(curve) for curve in view.curves])
    least = max(
        LEAST_PROMINENCE * (np.nanmax(template) - np.nanmin(template)),
        LEAST_ERRORS * np.nanmedian(noise) / np.sqrt(np.count_nonzero(~np.isnan(noise))),
        100 * RESOLUTION * view.units.scale,
    )
    smoothed, cyclic, period = (
        results.smoothed(view, len(GRID)).mean,
        view.cyclic,
        len(GRID) - 1,
    )
    # Three turns of a cycle, so that a peak across its ends has both sides.
    laid_out = np.tile(template[:-1], 3) if cyclic else template
    found = []
    for sign in (1, -1):
        tops, shape = find_peaks(sign * laid_out, prominence=least, width=0)
        for number, top in enumerate(tops):
            if cyclic and top // period != 1:
                continue
            near = np.arange(int(shape["left_ips"][number]), int(shape["right_ips"][number]) + 2)
            near = near[near < len(laid_out)]
            columns = near % period if cyclic else near
            climbed = [_climb(sign * row, top - near[0]) for row in smoothed[:, columns]]
            times = own_times(view, GRID[columns[climbed], None])[:, 0]
            values = smoothed[np.arange(len(smoothed)), columns[climbed]]
            prominence = float(shape["prominences"][number])
            width = float(shape["widths"][number]) / period
            own = _in_curves(view, sign, within_span(times), values, noise, prominence, width)
            found.append(
                Peak(
                    signal=view.signal_names[0],
                    kind="maximum" if sign > 0 else "minimum",
                    position=float(GRID[top - period * cyclic]),
                    curves=own,
                    value=float(laid_out[top]),
                    prominence=prominence,
                )
            )
    return sorted(found, key=lambda peak: peak.position)


def _noise_sd(curve: Curve) -> float:
    """Of independent noise, from fourth differences, in which a smooth curve leaves little."""
    values = curve.observed()[1]
    if len(values) < 5:
        return 0.0 if len(values) else np.nan
    return float(np.median(np.abs(np.diff(values, 4))) / ndtri(0.75) / np.sqrt(70))


def _climb(values: Floats, start: int) -> int:
    """The top uphill of `start`. A slope that runs out of `values` has none: then `start`."""
    here, last = start, len(values) - 1
    while 0 < here < last:
        step = 1 if values[here + 1] > values[here - 1] else -1
        if not values[here + step] > values[here]:
            return here
        here += step
    return start


def _in_curves(
    view: Posterior,
    sign: int,
    times: Floats,
    modelled: Floats,
    noise: Floats,
    prominence: float,
    width: float,
) -> list[CurvePeak]:
    """From the tops of the smoothed curves, moved toward the samples as far as noise allows."""
    misfit = results.values_at(view, times[:, None])[:, 0] - modelled
    seen = ~np.isnan(misfit)
    noisy, total = (noise[seen] ** 2).sum(), (misfit[seen] ** 2).sum()
    values = modelled + (1 - noisy / total if total > noisy else 0) * misfit
    found = []
    for curve, share, value, sd in zip(view.curves, times, values, noise, strict=True):
        labels = curve.id, curve.group, curve.subject
        if np.isnan(value):
            found.append(CurvePeak(*labels, None, None, None))
            continue
        if sd <= CLEAN * prominence:
            share, value = _own_top(curve, sign, share, width / 2) or (share, value)
        found.append(CurvePeak(*labels, float(value), float(share * curve.duration), float(share)))
    return found


def _own_top(curve: Curve, sign: int, share: float, reach: float) -> tuple[float, float] | None:
    """The highest sample uphill of `share`, timed by a parabola through it and its neighbours."""
    times, values = curve.share_of_span(curve.time), sign * curve.values
    top = _climb(values, int(np.abs(times - share).argmin()))
    if not 0 < top < len(times) - 1 or abs(times[top] - share) > reach:
        return None
    near = slice(top - 1, top + 2)
    before, after = np.diff(values[near]) / np.diff(times[near])
    if not before >= 0 >= after or before == after:
        return None
    early, late = (times[near][1:] + times[near][:-1]) / 2
    return float(early + (late - early) * before / (before - after)), float(sign * values[top])
