"""Where a band excludes zero."""

from typing import NamedTuple

import numpy as np

from sampler.arrays import Floats


class Stretch(NamedTuple):
    start: float
    end: float
    largest: float
    largest_at: float


def stretches(mean: Floats, reach: Floats) -> list[Stretch]:
    """Where `mean` is further from zero than `reach`, on an even grid over [0, 1].

    Each ends where the band, taken as linear between grid points, meets zero, or is missing.
    """
    grid, found = np.linspace(0, 1, len(mean)), []
    for sign in (1, -1):
        margin = sign * mean - reach

        def crossing(inside: int, outside: int, margin: Floats = margin) -> float:
            if not 0 <= outside < len(grid) or np.isnan(margin[outside]):
                return float(grid[inside])
            share = margin[inside] / (margin[inside] - margin[outside])
            return float(grid[inside] + share * (grid[outside] - grid[inside]))

        edges = np.flatnonzero(np.diff(margin > 0, prepend=False, append=False))
        for start, stop in edges.reshape(-1, 2):
            top = start + np.abs(mean[start:stop]).argmax()
            ends = crossing(start, start - 1), crossing(stop - 1, stop)
            found.append(Stretch(*ends, float(mean[top]), float(grid[top])))
    return sorted(found)
