"""The reported templates: each one's mean curve, with the variation between subjects in its band.

The model's own template is not that mean: the data pin only its sum with the curves' own terms.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator
from scipy.special import stdtrit

from sampler.arrays import Flags, Floats, Indices
from sampler.curves import Curve, subject_numbers
from sampler.posterior.bands import Band
from sampler.posterior.rice import critical_value

MIN_SUBJECTS = 3
# Where there is only the posterior's spread to go by, the band is normal.
NORMAL_FREEDOM = 1e6
# A wild curve is this many times as far from the median curve as is typical, and further than
# this share of that curve's range. It is taken for a fault of recording.
WILD_DISTANCE, WILD_SHARE = 6.0, 0.6


class MeanCurves(NamedTuple):
    """Standardised, on an even grid. NaN where none of a template's curves was seen."""

    mean: Floats  # (templates, points)
    sd: Floats
    freedom: Floats  # (templates,): of Student's t
    roughness: Floats  # (templates,): for Rice's formula

    def of_templates(self, chosen: Indices) -> "MeanCurves":
        return MeanCurves(*(part[chosen] for part in self))

    def bands(self, grid: Floats, level: float) -> tuple[Band, Band]:
        """Pointwise, and simultaneous."""
        known = np.linspace(0, 1, self.mean.shape[1])
        mean = CubicSpline(known, np.nan_to_num(self.mean), axis=1)(grid)
        mean[np.array([np.interp(grid, known, np.isnan(row)) > 0 for row in self.mean])] = np.nan
        sd = np.maximum(PchipInterpolator(known, np.nan_to_num(self.sd), axis=1)(grid), 0)
        at_a_point = stdtrit(self.freedom, (1 + level) / 2)
        # With one degree of freedom, Rice's formula gives no bound that is of any use.
        pairs = zip(np.maximum(self.freedom, 2), self.roughness, strict=True)
        throughout = np.maximum(at_a_point, [critical_value(*p, len(known), level) for p in pairs])
        near, far = (factor[:, None] * sd for factor in (at_a_point, throughout))
        return Band(mean, mean - near, mean + near), Band(mean, mean - far, mean + far)


def wild_curves(aligned: Floats, template_of: Indices) -> Flags:
    """From standardised curves in template time, NaN where not seen."""
    wild = np.zeros(len(aligned), dtype=bool)
    for template in np.unique(template_of):
        rows = np.flatnonzero((template_of == template) & ~np.isnan(aligned).all(axis=1))
        if len(rows) >= 4:
            values = aligned[rows][:, ~np.isnan(aligned[rows]).all(axis=0)]
            typical = np.nanmedian(values, axis=0)
            distances = np.sqrt(np.nanmean((values - typical) ** 2, axis=1))
            limit = max(WILD_DISTANCE * np.median(distances), WILD_SHARE * np.ptp(typical))
            wild[rows] = distances > limit
    return wild


def mean_curves(
    curves: Sequence[Curve],
    members: Sequence[Indices],
    smoothed: Floats,
    seen: Flags,
    drawn: Floats,
) -> MeanCurves:
    """`drawn` is (draws, templates, points): the mean of each one's `members` where seen."""
    parts = []
    for rows, means in zip(members, drawn.swapaxes(0, 1), strict=True):
        deviations = smoothed[rows] - means.mean(axis=0)
        between, freedom = _subject_terms([curves[row] for row in rows], deviations, seen[rows])
        terms = np.vstack([between, (means - means.mean(axis=0)) / np.sqrt(len(means) - 1)])
        mean = np.where(seen[rows].any(axis=0), means.mean(axis=0), np.nan)
        parts.append((mean, np.linalg.norm(terms, axis=0), freedom, path_length(terms)))
    return MeanCurves(*map(np.array, zip(*parts, strict=True)))


def path_length(terms: Floats) -> float:
    """Traced by (terms, points) once each point's terms are scaled to length 1."""
    unit = terms / np.maximum(np.linalg.norm(terms, axis=0), 1e-300)
    return float(np.linalg.norm(np.diff(unit, axis=1), axis=0).sum())


def _subject_terms(
    curves: Sequence[Curve], deviations: Floats, seen: Flags
) -> tuple[Floats, float]:
    """Rows whose squares sum to the mean's CR2 variance, and their degrees of freedom.

    A curve that names no subject is one of its own; so is each curve where subjects are too few.
    """
    if len(curves) < 2:
        return deviations[:0], NORMAL_FREEDOM
    subject_of = subject_numbers(curves)
    if subject_of.max() + 1 < MIN_SUBJECTS:
        subject_of = np.arange(len(curves))
    sums, counts = np.zeros((2, subject_of.max() + 1, deviations.shape[1]))
    np.add.at(sums, subject_of, deviations * seen)
    np.add.at(counts, subject_of, seen)
    total = np.maximum(counts.sum(axis=0), 1)
    terms = sums / total / np.sqrt(np.maximum(1 - counts / total, 1 / total))
    shares = np.bincount(subject_of) / len(curves)
    return terms, max(1 / float(shares @ shares) - 1, min(MIN_SUBJECTS, len(curves)) - 1)
