"""How often a signal repeats. All lengths here are in samples of an even grid."""

import numpy as np
from scipy import fft, ndimage

from sampler.arrays import Floats

SHORTEST_PERIOD = 8
# Mismatch is 0 where a signal repeats exactly, and 1 where it is unrelated to itself.
MOST_MISMATCH = 0.55


def without_trend(signal: Floats) -> Floats:
    along = np.linspace(-1, 1, len(signal))
    return np.asarray(signal - signal.mean() - along * (along @ signal) / (along @ along))


def in_detail(signal: Floats, period: float | None) -> tuple[Floats, float | None]:
    """Where the signal as a whole does not repeat, or hardly twice, something in it may."""
    if period is None:
        # Raw muscle activity repeats only in its strength.
        strength = without_trend(ndimage.uniform_filter1d(np.abs(signal), 25))
        is_raw = np.diff(signal).std() > 0.3 * signal.std()
        if is_raw and (own := period_of(strength)) and own >= 100:
            return strength, own
    # Strides may ride on a slow wander, such as across a treadmill.
    width = len(signal) // 8
    while width >= 2 * SHORTEST_PERIOD:
        own = period_of(detail := signal - drift(signal, width))
        if own and own < 2 * width and detail.std() > 0.1 * signal.std():
            return (detail, own) if period is None or 5 * own < period else (signal, period)
        width //= 2
    return signal, period


def drift(signal: Floats, period: int) -> Floats:
    """The mean over about two cycles, held level where that would reach past the ends."""
    mean = ndimage.uniform_filter1d(ndimage.uniform_filter1d(signal, period), period)
    return np.pad(mean[period:-period], period, mode="edge")


def _products(signal: Floats) -> Floats:
    """The sum of signal[i + lag] * signal[i], for lags from 0."""
    size = fft.next_fast_len(2 * len(signal), real=True)
    return np.asarray(fft.irfft(np.abs(fft.rfft(signal, size)) ** 2, size)[: len(signal)])


def period_of(signal: Floats) -> float | None:
    """As in the YIN pitch detector: the squared difference at a lag, over its mean up to there."""
    count, energy = len(signal), np.cumsum(signal**2)
    lags = np.arange(1, int(0.62 * count))
    squares = energy[count - 1 - lags] + energy[-1] - energy[lags - 1]
    difference = np.maximum(squares - 2 * _products(signal)[lags], 0) / (count - lags)
    if not difference.max() > 1e-12:
        return None
    mismatch = difference * lags / np.maximum(np.cumsum(difference), 1e-300)
    # Stillness matches stillness at any lag, so the parts compared must hold movement.
    mismatch[squares / (count - lags) < 0.6 * energy[-1] / count] = 1
    inner = np.arange(SHORTEST_PERIOD - 1, len(lags) - 1)
    dips = inner[(mismatch[inner] <= mismatch[inner - 1]) & (mismatch[inner] < mismatch[inner + 1])]
    if not len(dips) or (best := mismatch[dips].min()) > MOST_MISMATCH:
        return None
    # Half a stride matches clearly worse than a whole one, and two strides hardly better, except
    # by chance where there are few.
    chance = np.minimum(5 * (lags[dips] / count) ** 2, 0.3)
    first = dips[mismatch[dips] <= 1.25 * best + 0.02 + chance][0]
    near = dips[(dips >= first) & (dips <= 1.3 * first)]
    return float(lags[near[mismatch[near].argmin()]])


def steady_positions(signal: Floats) -> tuple[Floats, float] | None:
    """Where to sample a signal whose pace changes much so that it has one period, and that."""
    centres, periods = _local_periods(signal, len(signal) // 6)
    if not len(periods) or periods.max() < 1.2 * periods.min():
        return None
    # A long window across a change of pace repeats at a multiple of both periods.
    width = round(3 * np.quantile(periods, 0.7))
    centres, periods = _local_periods(signal, min(width, len(signal) // 6))
    if not len(periods):
        return None
    positions = np.arange(len(signal))
    phase = np.cumsum(1 / np.interp(positions, centres, periods))
    even = np.linspace(phase[0], phase[-1], len(signal))
    return np.interp(even, phase, positions), float(len(signal) / phase[-1])


def _local_periods(signal: Floats, width: int) -> tuple[Floats, Floats]:
    """The middles of windows and their periods; none unless most of the windows have one."""
    count = min(4 * len(signal) // width, 300) if width >= 3 * SHORTEST_PERIOD else 0
    starts = np.linspace(0, len(signal) - width, count).astype(int)
    periods = np.array([period_of(without_trend(signal[at : at + width])) or 0 for at in starts])
    if 2 * np.count_nonzero(periods) <= count:
        return np.empty(0), np.empty(0)
    known = periods > 0
    return starts[known] + width / 2, ndimage.median_filter(periods[known], 5, mode="nearest")
