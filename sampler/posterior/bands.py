"""Credible bands from draws."""

from typing import NamedTuple

import numpy as np

from sampler.arrays import Floats

DEFAULT_LEVEL = 0.95
DEFAULT_POINTS = 101


class Band(NamedTuple):
    mean: Floats
    lower: Floats
    upper: Floats


def band_of_sorted(ordered: Floats, level: float) -> Band:
    """Equal-tailed, from draws sorted along the last axis."""
    last = ordered.shape[-1] - 1

    def quantile(probability: float) -> Floats:
        below, part = divmod(probability * last, 1)
        low = ordered[..., int(below)].astype(float)
        return low + part * (ordered[..., min(int(below) + 1, last)] - low)

    mean = ordered.mean(axis=-1, dtype=float)
    lower, upper = quantile((1 - level) / 2), quantile((1 + level) / 2)
    return Band(mean, np.minimum(lower, mean), np.maximum(upper, mean))


def simultaneous_band(draws: Floats, pointwise: Band, level: float) -> Band:
    """Holds whole draws, (..., points, draws), by their largest standardised deviation."""
    mean, sd = pointwise.mean, draws.std(axis=-1)
    deviations = np.abs(draws - mean[..., None]) / np.maximum(sd, 1e-300)[..., None]
    reach = np.quantile(deviations.max(axis=-2), level, axis=-1)[..., None] * sd
    return Band(
        mean, np.minimum(mean - reach, pointwise.lower), np.maximum(mean + reach, pointwise.upper)
    )
