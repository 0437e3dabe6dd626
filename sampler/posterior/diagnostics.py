"""Rank-normalised split R-hat and bulk ESS (Vehtari et al. 2021), for many values at once."""

from functools import lru_cache

import numpy as np
from scipy import fft
from scipy.special import ndtri

from sampler.arrays import Floats

# Ties rarer than this come from rounding, and may be ranked in any order.
NEGLIGIBLE_TIES = 0.01
CHUNK_VALUES = 200_000


def rhat_and_ess(draws: Floats) -> tuple[Floats, Floats]:
    """`draws` is (values, chains, draws). A value that never varies gets NaN."""
    count, chains, length = draws.shape
    half = length // 2
    rhat, ess = np.full((2, count), np.nan)
    if half < 2:
        return rhat, ess
    step = max(1, CHUNK_VALUES // (chains * length))
    for start in range(0, count, step):
        rows = slice(start, start + step)
        split = np.concatenate([draws[rows, :, :half], draws[rows, :, -half:]], axis=1)
        bulk, ordered = _normal_scores(split)
        median = ordered[:, chains * half - 1 : chains * half + 1].mean(axis=1)
        folded, _ = _normal_scores(np.abs(split - median[:, None, None]))
        with np.errstate(divide="ignore", invalid="ignore"):
            varies = ordered[:, 0] < ordered[:, -1]
            rhat[rows] = np.where(varies, np.fmax(_rhat(bulk), _rhat(folded)), np.nan)
            ess[rows] = np.where(varies, _ess(bulk), np.nan)
    # Chains that each stand still, at different places, would give infinity.
    return np.minimum(rhat, 1e3), ess


@lru_cache(maxsize=4)
def _score_table(size: int) -> Floats:
    """Normal scores of the ranks 1, 1.5, 2 ... size."""
    ranks = np.arange(2, 2 * size + 1) / 2
    return ndtri((ranks - 3 / 8) / (size + 1 / 4)).astype(np.float32)


def _normal_scores(draws: Floats) -> tuple[Floats, Floats]:
    """The scores, and each value's draws in rising order."""
    flat = draws.reshape(len(draws), -1)
    size = flat.shape[1]
    order = np.argsort(flat, axis=1) + np.arange(0, flat.size, size)[:, None]
    ordered, table = flat.take(order), _score_table(size)
    scores = np.empty(flat.shape, dtype=np.float32)
    scores.reshape(-1)[order] = table[::2]
    ties = np.count_nonzero(ordered[:, 1:] == ordered[:, :-1], axis=1)
    for row in np.flatnonzero(ties > NEGLIGIBLE_TIES * size):
        first, after = (
            np.searchsorted(ordered[row], flat[row], side) for side in ("left", "right")
        )
        scores[row] = table[first + after - 1]
    return scores.reshape(draws.shape), ordered


def _rhat(scores: Floats) -> Floats:
    length, means = scores.shape[2], scores.mean(axis=2)
    within = (np.vecdot(scores, scores) - length * means**2).mean(axis=1) / (length - 1)
    return np.sqrt((length - 1) / length + means.var(axis=1, ddof=1) / np.maximum(within, 0))


def _ess(scores: Floats) -> Floats:
    """Geyer's initial monotone sequence, on the autocorrelation pooled over chains."""
    _, chains, length = scores.shape
    means = scores.mean(axis=2, keepdims=True)
    padded = fft.next_fast_len(2 * length, real=True)
    spectrum = fft.rfft(scores - means, padded)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=1)
    covariance = fft.irfft(power, padded)[:, :length] / length
    pooled = covariance[:, :1] + means.var(axis=1, ddof=1)
    correlation = 1 - (covariance[:, :1] * length / (length - 1) - covariance) / pooled
    correlation[:, 0] = 1

    count = max(1, (length - 1) // 2)
    pairs = correlation[:, : 2 * count].reshape(len(scores), count, 2)
    sums = pairs.sum(axis=2)
    used = np.logical_and.accumulate(sums > 0, axis=1)
    used[:, -1] = False
    next_even = np.take_along_axis(pairs[..., 0], used.sum(axis=1, keepdims=True), axis=1)[:, 0]
    time = (
        2 * (np.minimum.accumulate(sums, axis=1) * used).sum(axis=1) - 1 + np.maximum(next_even, 0)
    )
    return chains * length / np.maximum(time, 1 / np.log10(chains * length))
