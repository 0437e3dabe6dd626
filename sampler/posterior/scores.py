"""How much alignment achieved, overall and curve by curve."""

from collections.abc import Sequence

import numpy as np

from sampler.arrays import Floats
from sampler.curves import Curve
from sampler.posterior.summary import CurveScore, Scores


def within_group_variance(values: Floats, curves: Sequence[Curve]) -> float | None:
    """Pooled over groups and grid points: squares about the group's mean, per degree of freedom."""
    _, group_of = np.unique([curve.group for curve in curves], return_inverse=True)
    squares = freedom = 0.0
    for group in range(group_of.max() + 1):
        members = values[group_of == group]
        counts = np.count_nonzero(~np.isnan(members), axis=0)
        squares += np.nansum((members - np.nansum(members, axis=0) / np.maximum(counts, 1)) ** 2)
        freedom += np.maximum(counts - 1, 0).sum()
    return float(squares / freedom) if freedom else None


def root_mean_square(values: Floats) -> Floats:
    """Per row, over the values that are present."""
    counts = np.count_nonzero(~np.isnan(values), axis=1)
    return np.sqrt(np.nansum(values**2, axis=1) / np.maximum(counts, 1))


def score(
    curves: Sequence[Curve], observed: Floats, aligned: Floats, templates: Floats, warps: Floats
) -> Scores:
    """Arrays are (curves, points) on one even grid; `templates` holds each curve's own."""
    grid = np.linspace(0, 1, warps.shape[1])
    before, after = (within_group_variance(values, curves) for values in (observed, aligned))
    phase = max(0.0, 1 - after / before) if before and after is not None else None
    slopes = np.diff(warps, axis=1) / np.diff(grid)
    residuals, warping = root_mean_square(aligned - templates), root_mean_square(warps - grid)
    residuals = np.where(np.isnan(aligned).all(axis=1), None, residuals)  # type: ignore[call-overload]
    return Scores(
        variance_before=before,
        variance_after=after,
        phase_share=phase,
        amplitude_share=None if phase is None else 1 - phase,
        min_warp_slope=float(slopes.min()),
        max_warp_slope=float(slopes.max()),
        curves=[
            CurveScore(id=curve.id, group=curve.group, residual=residual, warping=amount)
            for curve, residual, amount in zip(
                curves, residuals.tolist(), warping.tolist(), strict=True
            )
        ],
    )
