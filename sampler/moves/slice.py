"""Slice sampling of one number (Neal 2003): it needs no tuning and never rejects."""

from collections.abc import Callable

import numpy as np

MAX_STEPS_OUT = 12
MAX_SHRINKS = 60


def slice_step(
    rng: np.random.Generator, log_density: Callable[[float], float], width: float
) -> float:
    """A draw from `log_density`, whose argument is the change from the current value."""
    level = log_density(0.0) - rng.exponential()
    lower = -width * rng.random()
    upper = lower + width
    steps_down = int(MAX_STEPS_OUT * rng.random())
    for _ in range(steps_down):
        if not log_density(lower) > level:
            break
        lower -= width
    for _ in range(MAX_STEPS_OUT - 1 - steps_down):
        if not log_density(upper) > level:
            break
        upper += width
    for _ in range(MAX_SHRINKS):
        change = lower + (upper - lower) * rng.random()
        if log_density(change) > level:
            return change
        lower, upper = (change, upper) if change < 0 else (lower, change)
    return 0.0
