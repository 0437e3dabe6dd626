"""How far a smooth t curve strays by chance, by Rice's formula, and where a band excludes zero."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import stdtrit

from sampler.arrays import Floats

# Student's quantiles are not to be trusted further out, and no reader needs them.
LEAST_CHANCE = 1e-30


@dataclass(frozen=True, eq=False)
class TProcess:
    """A t statistic at several points, in `pieces` unbroken stretches.

    `roughness` is the length of the path that the normalised residuals trace, over the points
    that have each of the degrees of freedom in `freedom`.
    """

    freedom: Floats
    roughness: Floats
    points: int
    pieces: int = 1

    def chance_anywhere(self, pointwise: float) -> float:
        """Of passing, somewhere, a height that each point passes with the chance `pointwise`.

        Where the residuals are so rough that Bonferroni's bound is lower, that is used.
        """
        pointwise = max(pointwise, LEAST_CHANCE)
        heights = stdtrit(self.freedom, pointwise / 2)
        rates = (1 + heights**2 / self.freedom) ** ((1 - self.freedom) / 2) / np.pi
        rice = self.pieces * pointwise + float(self.roughness @ rates)
        return min(rice, self.points * pointwise, 1.0)

    def pointwise_chance(self, level: float) -> float:
        """The inverse of `chance_anywhere`, at 1 - `level`."""

        def excess(share: float) -> float:
            return self.chance_anywhere(share * (1 - level)) / (1 - level) - 1

        least = 1 / self.points
        if excess(least) >= 0:
            return least * (1 - level)
        return (1 if excess(1) <= 0 else float(brentq(excess, least, 1, xtol=1e-15))) * (1 - level)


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
