"""Cycles from nothing but a signal's likeness to itself.

The period is the first lag at which the signal nearly repeats. A mean cycle is then slid along
the signal to find each repetition, so that the pace may vary. All lengths here are in samples
of an even grid.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from sampler.arrays import Floats, Indices
from service.reading.study.period import (
    SHORTEST_PERIOD,
    drift,
    in_detail,
    period_of,
    steady_positions,
    without_trend,
)

POINTS = 100  # of a cycle's shape
LONGEST_GRID = 200_000
LEAST_LIKENESS = 0.55
_PACES = (0.76, 0.87, 1.0, 1.15, 1.32)
_PHASE = np.arange(POINTS) / POINTS


class Repetition(NamedTuple):
    """`shape` is the mean cycle from its start, and `size` its range. `likeness` is per cycle."""

    starts: Floats
    shape: Floats
    size: float
    likeness: Floats


def find_repetition(
    time: Floats, values: Floats, like: Floats | None = None, *, by_detail: bool = True
) -> Repetition | None:
    """Cycles start where the shape `like` does, so that all recordings of a study agree.

    Without `by_detail`, only a repetition that rules the signal counts.
    """
    present = ~np.isnan(values)
    time, values = time[present], values[present]
    if len(time) < 2 * SHORTEST_PERIOD or not np.ptp(values) > 0:
        return None
    count = min(float(np.ptp(time) / np.median(np.diff(time))), 4 * len(time), LONGEST_GRID)
    grid = np.linspace(time[0], time[-1], round(count) + 1)
    size = float(np.ptp(values))
    signal = without_trend(np.interp(grid, time, (values - values.mean()) / size))
    detail, period = signal, period_of(signal)
    if by_detail and (period is None or 3 * period > len(signal)):
        detail, period = in_detail(signal, period)
    found = _on_grid(grid, detail, period, size, like) if period else None
    # A treadmill may go through speeds that no one period fits, or only a multiple of them all.
    if by_detail and (paced := steady_positions(signal)):
        at, period = paced
        steady = _on_grid(_at(grid, at), _at(signal, at), period, size, like)
        lengths = _clear_cycles(steady)
        if len(lengths) > len(_clear_cycles(found)) and lengths.sum() > 0.75 * np.ptp(grid):
            return steady
    return found


def _clear_cycles(found: Repetition | None) -> Floats:
    """The lengths of the cycles that are much like the mean one."""
    return np.diff(found.starts)[found.likeness > 0.8] if found else np.empty(0)


def _on_grid(
    grid: Floats, signal: Floats, period: float, size: float, like: Floats | None
) -> Repetition | None:
    # A hundred samples a cycle are enough, and drift is no part of the shape.
    if (thinning := int(period // POINTS)) > 1:
        signal = ndimage.uniform_filter1d(signal, thinning)[::thinning]
        grid, period = grid[::thinning], period / thinning
    if len(signal) > 4 * period:
        signal = signal - drift(signal, round(period))

    shape = _typical_window(signal, period)
    starts: Floats = np.empty(0)
    for final in (False, True):
        shape = np.roll(shape, -(_natural_start(shape) if like is None else _lag(shape, like)))
        starts = _matches(signal, shape, period)
        if len(cycles := _cycles(signal, starts)) and not final:
            lengths = np.diff(starts)
            period = float(np.quantile(lengths, 0.5, method="lower"))
            shape = cycles[np.abs(lengths / period - 1) < 0.3].mean(axis=0)
    if len(starts) < 2:
        return None
    starts = _refined(signal, starts, shape)
    starts = starts[(starts > -0.5) & (starts < len(signal) - 0.5)]
    likeness = _unit(_cycles(signal, starts)) @ _unit(shape)
    times = np.interp(starts, np.arange(len(grid)), grid)
    return Repetition(times, shape, size * float(np.ptp(shape)), likeness)


def _at(signal: Floats, positions: Floats) -> Floats:
    return np.interp(positions, np.arange(len(signal)), signal)


def _unit(shapes: Floats) -> Floats:
    centred = shapes - shapes.mean(axis=-1, keepdims=True)
    return np.asarray(centred / (np.linalg.norm(centred, axis=-1, keepdims=True) + 1e-12))


def _cycles(signal: Floats, starts: Floats) -> Floats:
    return _at(signal, starts[:-1, None] + np.diff(starts)[:, None] * _PHASE)


def _typical_window(signal: Floats, period: float) -> Floats:
    """Of the stretches that last a period, the one that the next repeats best."""
    starts = np.linspace(0, max(len(signal) - 1 - 2 * period, 0), 200)
    own, following = (_at(signal, starts[:, None] + period * (_PHASE + n)) for n in (0, 1))
    spread = own.var(axis=1)
    misfit = (own - following).var(axis=1) / (spread + 1e-12)
    return np.asarray(own[np.where(spread >= 0.3 * spread.mean(), misfit, np.inf).argmin()])


def _natural_start(shape: Floats) -> int:
    """The end of a rest, as for a force; otherwise the trough that follows the highest peak."""
    peak = int(shape.argmax())
    height = np.roll(shape - shape.min(), -peak) / (np.ptp(shape) + 1e-12)
    resting = np.flatnonzero(height < 0.03)
    if len(resting) >= 0.25 * POINTS and np.ptp(resting) < 1.1 * len(resting):
        return peak + int(resting[-1])
    smooth = ndimage.uniform_filter1d(height, 3, mode="wrap")
    troughs = np.flatnonzero((smooth < 0.3) & (np.roll(smooth, -1) > smooth - 1e-3))
    return peak + int(troughs[0] if len(troughs) else height.argmin())


def _lag(shape: Floats, like: Floats) -> int:
    spectrum = fft.rfft(_unit(shape)) * np.conj(fft.rfft(_unit(like)))
    return int(fft.irfft(spectrum, POINTS).argmax())


def _matches(signal: Floats, shape: Floats, period: float) -> Floats:
    """Where the half cycles before and after look like those around the shape's start."""
    likeness = np.max([_likeness(signal, shape, period * pace) for pace in _PACES], axis=0)
    padded = np.r_[-1, likeness, -1]
    peaks: Indices = np.flatnonzero((likeness >= padded[:-2]) & (likeness > padded[2:]))
    taken, found = np.zeros(len(signal), bool), []
    reach = round(0.66 * period)
    for peak in peaks[np.argsort(-likeness[peaks])]:
        if likeness[peak] >= LEAST_LIKENESS and not taken[peak]:
            taken[max(peak - reach, 0) : peak + reach + 1] = True
            found.append(peak)
    starts = np.sort(found).astype(float)
    # Near an end, a part of a window matches more easily than a whole one.
    inner = (starts > 0.5 * period) & (starts < len(signal) - 0.5 * period)
    scores = likeness[starts.astype(int)]
    least = np.median(scores[inner]) - 0.2 if inner.any() else 0
    return starts[inner | (scores >= least)]


def _likeness(signal: Floats, shape: Floats, period: float) -> Floats:
    """1 where the signal equals the shape about its start, and 0 where it is level."""
    half = round(period / 2)
    pattern = np.interp(np.arange(-half, half + 1) / period, _PHASE, shape, period=1)
    padded, inside = np.pad(signal, half), np.pad(np.ones(len(signal)), half)
    ones, summed = np.ones(len(pattern)), np.correlate
    count, own, other = summed(inside, ones), summed(padded, ones), summed(inside, pattern)
    shared = summed(padded, pattern) - own * other / count
    spread = summed(padded**2, ones) + summed(inside, pattern**2) - (own**2 + other**2) / count
    return np.asarray(2 * shared / (spread + 0.02 * count * shape.var() + 1e-12))


def _refined(signal: Floats, starts: Floats, shape: Floats) -> Floats:
    """Move each start to the best match, with the shape stretched to the cycles beside it."""
    offsets, shifts = np.arange(-40, 41), np.linspace(-0.06, 0.06, 25)
    pattern, taper = shape[offsets], np.cos(offsets * np.pi / 90)
    for _ in range(3):
        lengths = np.diff(starts)
        usual = np.median(lengths)
        lengths = np.where(np.abs(lengths / usual - 1) < 0.4, lengths, usual)
        before, after = np.r_[lengths[0], lengths], np.r_[lengths, lengths[-1]]
        spans = np.where(offsets < 0, before[:, None], after[:, None]) * offsets / POINTS
        misfits = []
        for shift in shifts:
            positions = starts[:, None] + shift * usual + spans
            weights = taper * ((positions >= 0) & (positions <= len(signal) - 1)) + 1e-9
            weights /= weights.sum(axis=1, keepdims=True)
            error = _at(signal, positions) - pattern
            misfits.append((weights * error**2).sum(axis=1) - (weights * error).sum(axis=1) ** 2)
        starts = np.sort(starts + usual * shifts[np.argmin(misfits, axis=0)])
    return starts
