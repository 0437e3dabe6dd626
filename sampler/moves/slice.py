"""Slice sampling of one positive number (Neal 2003): it needs no tuning and never rejects."""

import math
from collections.abc import Callable

import numpy as np

MAX_STEPS_OUT = 12
MAX_SHRINKS = 60


def slice_step(
    rng: np.random.Generator, log_density: Callable[[float], float], value: float, width: float
) -> float:
    """`log_density(x)` is the density of log x, and `width` is on that scale too."""
    level = log_density(value) - rng.exponential()

    def inside(change: float) -> bool:
        return log_density(value * math.exp(change)) > level

    lower = -width * rng.random()
    upper = lower + width
    steps_down = int(MAX_STEPS_OUT * rng.random())
    for _ in range(steps_down):
        if not inside(lower):
            break
        lower -= width
    for _ in range(MAX_STEPS_OUT - 1 - steps_down):
        if not inside(upper):
            break
        upper += width
    for _ in range(MAX_SHRINKS):
        change = lower + (upper - lower) * rng.random()
        if inside(change):
            return value * math.exp(change)
        lower, upper = (change, upper) if change < 0 else (lower, change)
    return value
