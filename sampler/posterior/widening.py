"""Keeps the robust model's template bands from being narrower than the curves warrant.

The residual process is equally large at all times and independent between curves. Real curves
vary most at their peaks, and one subject's trials resemble each other. So where the standard
error of the mean curve exceeds the template's posterior SD, the draws are spread out to match.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri, stdtrit

from sampler.analysis.group_test import MIN_SUBJECTS, Group
from sampler.arrays import Floats, Indices
from sampler.curves import Curve
from sampler.posterior.centring import Frame

# The template shrugs off a wild curve, so its band should too.
LARGEST_DEVIATION = 4.0


def template_sds(frame: Frame, coefficients: Floats, points: int) -> Floats:
    """(templates, points): the posterior SD of each centred template."""
    grid, chunks = np.linspace(0, 1, points), frame.template_chunks(points)
    return np.concatenate(
        [frame.templates(coefficients, grid, some).std(axis=0) for some in chunks]
    )


def template_widening(
    curves: Sequence[Curve], template_of: Indices, smoothed: Floats, template_sd: Floats
) -> Floats:
    """(templates, points): the factor, at least 1, on each draw's distance from the mean."""
    widening = np.ones_like(template_sd)
    for template, sd in enumerate(template_sd):
        rows = np.flatnonzero(template_of == template)
        group = Group.of(curves, "", rows)
        enough = len(group.subjects) >= MIN_SUBJECTS
        units = group.subject_means(smoothed) if enough else smoothed[rows]
        if len(units) < MIN_SUBJECTS:
            continue
        deviations = units - np.median(units, axis=0)
        sizes = np.linalg.norm(deviations, axis=1, keepdims=True) + 1e-300
        deviations *= np.minimum(1, LARGEST_DEVIATION * np.median(sizes) / sizes)
        error = deviations.std(axis=0, ddof=1) / np.sqrt(len(units))
        error *= stdtrit(len(units) - 1, 0.975) / ndtri(0.975)
        widening[template] = np.where(sd > 1e-12, np.maximum(1, error / np.maximum(sd, 1e-12)), 1)
    return widening
