"""A simultaneous band for the difference of two groups' mean curves, with subjects as the unit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from sampler.analysis.comparison import MIN_SUBJECTS
from sampler.arrays import Floats, Indices
from sampler.curves import Curve, subject_numbers
from sampler.posterior.mean_curves import path_length
from sampler.posterior.rice import critical_value

# In standard errors: how far apart in time two samples' means may lie by chance.
PLAUSIBLE_GAP = 2.5


@dataclass(frozen=True, eq=False)
class Group:
    name: str
    rows: Indices
    subjects: list[int]  # numbered over all the curves
    subject_of: Indices  # of each of `rows`

    @classmethod
    def of(cls, curves: Sequence[Curve], name: str, rows: Indices) -> "Group":
        subjects, subject_of = np.unique(subject_numbers(curves)[rows], return_inverse=True)
        return cls(name, rows, subjects.tolist(), subject_of)

    def subject_means(self, values: Floats) -> Floats:
        sums = np.zeros((len(self.subjects), values.shape[1]))
        np.add.at(sums, self.subject_of, values[self.rows])
        return sums / np.bincount(self.subject_of)[:, None]

    def mean(self, values: Floats) -> Floats:
        """Every subject counts once, however many trials they have."""
        weights = 1 / np.bincount(self.subject_of)[self.subject_of]
        return weights @ values[self.rows] / len(self.subjects)


def _subject_terms(first: Group, second: Group, values: Floats) -> tuple[Floats, Indices]:
    """Each subject's term in the difference of means, and whether they are in 1, 2 or both (3).

    The squares of the terms sum to the difference's variance. For someone in both groups, the two
    parts cancel as far as they agree.
    """
    everyone = {key: row for row, key in enumerate(dict.fromkeys(first.subjects + second.subjects))}
    terms = np.zeros((len(everyone), values.shape[1]))
    sides = np.zeros(len(everyone), dtype=np.intp)
    for sign, side, group in ((-1, 1, first), (1, 2, second)):
        means, count = group.subject_means(values), len(group.subjects)
        rows = [everyone[key] for key in group.subjects]
        terms[rows] += sign * (means - means.mean(axis=0)) / np.sqrt(count * (count - 1))
        sides[rows] += side
    return terms, sides


def allowing_for_bend(first: Group, second: Group, values: Floats, times: Floats) -> Floats:
    """`values`, which count each curve's lateness at its group's slope, with that slope corrected.

    Two means that lie either side of a steep stretch differ by more than their own slopes
    suggest. So each slope gains the trapezoid rule's error over a plausible gap in timing.
    """
    grid = np.linspace(0, 1, values.shape[1])
    gap = PLAUSIBLE_GAP * np.sqrt((_subject_terms(first, second, times)[0] ** 2).sum(axis=0))
    corrected = np.zeros(values.shape)
    for group in (first, second):
        slope = np.gradient(group.mean(values), grid)
        before, after = np.interp([grid - gap / 2, grid + gap / 2], grid, slope)
        lateness = times[group.rows] - group.mean(times)
        corrected[group.rows] = values[group.rows] + (before - 2 * slope + after) / 3 * lateness
    return corrected


def half_width(
    first: Group, second: Group, values: Floats, extra_variance: Floats | float, level: float
) -> Floats:
    """Of the band about second.mean(values) - first.mean(values).

    This is Welch's test if no subject is in both groups, and the paired test if all are.
    """
    terms, sides = _subject_terms(first, second, values)
    variance = (terms**2).sum(axis=0)
    varies = variance > 1e-20 * variance.max()
    if not varies.any():
        return np.sqrt(variance + extra_variance) * stdtrit(len(terms) - 1, (1 + level) / 2)
    unit = terms[:, varies] / np.sqrt(variance[varies])
    # Satterthwaite's degrees of freedom, over the subjects in one group, the other, and both.
    parts = sum(
        (unit[sides == side] ** 2).sum(axis=0) ** 2 / max(np.count_nonzero(sides == side) - 1, 1)
        for side in np.unique(sides)
    )
    freedom = float(np.clip(1 / np.mean(parts), MIN_SUBJECTS - 1, len(terms) - 1))
    critical = critical_value(freedom, path_length(unit), unit.shape[1], level)
    return critical * np.sqrt(variance + extra_variance)
