"""How high a smooth t process goes by chance."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import stdtr, stdtrit


def critical_value(freedom: float, roughness: float, points: int, level: float) -> float:
    """What the largest |t| along a smooth curve stays under, by Rice's formula for a t process.

    `roughness` is the length of the path that the normalised residuals trace. Where they are so
    rough that Bonferroni's bound over the points is lower, that is used.
    """

    def excess(height: float) -> float:
        crossings = roughness / (2 * np.pi) * (1 + height**2 / freedom) ** ((1 - freedom) / 2)
        return float(2 * (stdtr(freedom, -height) + crossings) - (1 - level))

    bonferroni = float(-stdtrit(freedom, (1 - level) / (2 * points)))
    return bonferroni if excess(bonferroni) >= 0 else float(brentq(excess, 0, bonferroni))
