"""Curves that stand out from the rest, by timing and by shape."""

import numpy as np
from scipy.special import ndtri

from sampler.arrays import Flags, Floats, Indices
from sampler.posterior.scores import root_mean_square

# Fewer curves than this say too little about what is usual.
MIN_CURVES = 8
# Per measure: how many robust SDs above the median is unusual. Shapes have the heavier tails.
ROBUST_SDS = np.array([2.4, 2.6, 3.0, 3.0])
# A distance below this is never unusual, however alike the other curves are.
LEAST = np.array([0.005, 0.03, 0.02, 0.005])
TIMING, SHAPE = slice(0, 2), slice(2, 4)


def distances(warps: Floats, shapes: Floats, templates: Floats) -> Floats:
    """(curves, 4), from standardised curves in template time and each one's template.

    Timing: the warp from the identity, and its log slope from zero. Shape: the curve from its
    template, and the change in that from one twenty-fifth of the movement to the next. The second
    of each pair finds local oddities that ordinary variation hides in the first.
    """
    grid = np.linspace(0, 1, warps.shape[1])
    log_slopes = np.log(np.maximum(np.diff(warps, axis=1) / np.diff(grid), 1e-6))
    residuals = shapes - templates
    stretches = np.array([part.mean(axis=1) for part in np.array_split(residuals, 25, axis=1)])
    parts = (warps - grid, log_slopes, residuals, np.diff(stretches.T, axis=1))
    return np.column_stack([root_mean_square(part) for part in parts])


def _limit(measured: Floats) -> Floats:
    """The power 2/3 makes a root mean square close to normal (Wilson and Hilferty)."""
    powered = measured ** (2 / 3)
    median = np.median(powered, axis=0)
    sd = np.median(np.abs(powered - median), axis=0) / ndtri(0.75)
    # The SD of few curves is itself uncertain.
    return (median + ROBUST_SDS * (1 + 4 / len(measured)) * sd) ** 1.5


def limits(measured: Floats, template_of: Indices) -> Floats:
    """(templates, 4). A group that varies more than the rest is held to its own standard."""
    found = np.full((template_of.max() + 1, len(LEAST)), np.inf)
    sizes = np.bincount(template_of)
    # Curves are nearer to a mean that they are part of: by this factor, and wholly when alone.
    nearness = np.sqrt(1 - 1 / sizes)[:, None]
    compared = sizes[template_of] > 1
    if compared.sum() >= MIN_CURVES:
        pooled = _limit(measured[compared] / nearness[template_of[compared]])
        found[sizes > 1] = np.maximum(pooled * nearness, LEAST)[sizes > 1]
        for template in np.flatnonzero(sizes >= MIN_CURVES):
            own = _limit(measured[template_of == template])
            found[template] = np.maximum(found[template], own)
    return found


def flag(measured: Floats, own_limits: Floats) -> tuple[Flags, Flags]:
    """Unusual by timing, and by shape."""
    beyond = measured > own_limits
    return np.asarray(beyond[:, TIMING].any(axis=1)), np.asarray(beyond[:, SHAPE].any(axis=1))
