"""How far a smooth t curve strays by chance, by Rice's formula."""

from dataclasses import dataclass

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


def critical_value(freedom: float, roughness: float, points: int, level: float) -> float:
    """What the largest |t| stays under, along one stretch with even degrees of freedom."""
    process = TProcess(np.array([freedom]), np.array([roughness]), points)
    return float(-stdtrit(freedom, process.pointwise_chance(level) / 2))
