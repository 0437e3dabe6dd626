"""Least squares at each point, with errors clustered by subject.

The errors are CR2, with Bell and McCaffrey's degrees of freedom. Rows are scaled by the root of
their weight, and Q is an orthonormal basis of the scaled design. CR2 corrects subject g's
residuals by (I - Q_g Q_g')^-1/2, and Q_g' times that is (I - Q_g' Q_g)^-1/2 Q_g'. So no matrix is
larger than the coefficients are many, and time is linear in the curves.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array
from scipy.special import stdtr, stdtrit

from sampler.analysis.design import DEPENDENT, Design
from sampler.analysis.rice import TProcess
from sampler.arrays import Flags, Floats

MIN_SUBJECTS = 3
ROUNDING = 1e-8


@dataclass(frozen=True, eq=False)
class Measure:
    """Something measured on every curve. NaN is missing."""

    values: Floats  # (curves, points)
    resolution: float  # no standard error is taken to be smaller: below it lies rounding
    deviations: Floats | None = None  # (curves, draws, points): from `values`, by the alignment


@dataclass(frozen=True, eq=False)
class Estimate:
    """A comparison at each point. `error` is NaN where too few subjects were seen."""

    mean: Floats
    error: Floats
    freedom: Floats
    process: TProcess | None  # None if no point has an error

    def pointwise_chances(self) -> Floats:
        return 2 * stdtr(self.freedom, -np.abs(self.mean) / self.error)

    def p_value(self) -> float | None:
        """Below 1 - level exactly when the band of that level leaves zero somewhere."""
        if self.process is None:
            return None
        return self.process.chance_anywhere(float(np.nanmin(self.pointwise_chances())))

    def reach(self, level: float) -> Floats:
        """Half the width of the simultaneous band."""
        if self.process is None:
            return self.error
        freedom, position = np.unique(self.freedom, return_inverse=True)
        return -stdtrit(freedom, self.process.pointwise_chance(level) / 2)[position] * self.error


class _Fit:
    """The design, on the curves that were seen at some points."""

    def __init__(self, design: Design, seen: Flags) -> None:
        self.subject_of = np.unique(design.subject_of[seen], return_inverse=True)[1]
        units, rows = design.unit_of[seen], np.arange(len(self.subject_of))
        self.root_weights = np.bincount(units)[units, None] ** -0.5
        left, sizes, right = np.linalg.svd(self.root_weights * design.matrix[seen], False)
        kept = sizes > DEPENDENT * sizes[0] / 10
        self.basis, self.sizes, self.right = left[:, kept], sizes[kept], right[kept]
        self.by_subject = csr_array((np.ones(len(rows)), (self.subject_of, rows)))
        self.leverages = np.stack(
            [self.by_subject @ (self.basis * column[:, None]) for column in self.basis.T], axis=1
        )
        own, axes = np.linalg.eigh(self.leverages)
        roots = np.where(own < 1 - ROUNDING, np.maximum(1 - own, ROUNDING) ** -0.5, 0)
        self.corrections = (axes * roots[:, None, :]) @ axes.mT

    def direction(self, contrast: Floats) -> Floats | None:
        """The contrast in the basis, or None if these curves cannot tell it."""
        along = self.right @ contrast
        told = np.abs(along @ self.right - contrast).max() <= 1e-6 * np.abs(contrast).max()
        return along / self.sizes if told else None

    def has_enough(self, cell: Flags) -> bool:
        return np.count_nonzero(np.bincount(self.subject_of[cell])) >= MIN_SUBJECTS

    def sandwich(self, direction: Floats) -> tuple[Floats, float] | None:
        """What each residual counts for, and the degrees of freedom.

        None if the estimate rests on a subject who is fitted exactly, and so shows no error.
        """
        size = np.abs(direction).max()
        corrected = self.corrections @ (direction / size)
        shared = np.einsum("gij,gj->gi", self.leverages, corrected)
        own, overlap = (shared * corrected).sum(axis=1), (shared**2).sum(axis=1)
        trace = (own - overlap).sum()
        if trace < (1 - 1e-5) * ((direction / size) ** 2).sum():
            return None
        squares = (own * (own - 2 * overlap)).sum() + ((shared.T @ shared) ** 2).sum()
        loads = size * (self.basis * corrected[self.subject_of]).sum(axis=1)
        return loads, max(float(trace**2 / squares), 1.0)


def _runs(values: Floats) -> Iterator[tuple[Flags, slice]]:
    """Each run of points at which the same curves were seen, with those curves."""
    seen = ~np.isnan(values)
    changes = np.flatnonzero((seen[:, 1:] != seen[:, :-1]).any(axis=0)) + 1
    for start, stop in pairwise([0, *changes.tolist(), values.shape[1]]):
        if seen[:, start].any():
            yield seen[:, start], slice(start, stop)


def regress(design: Design, measure: Measure) -> list[Estimate]:
    """Each of the design's comparisons. Missing values are left out, point by point."""
    count = len(design.comparisons)
    means, errors, freedom, steps = np.full((4, count, measure.values.shape[1]), np.nan)
    # Each comparison's normalised scores at the last point, from which its path goes on.
    latest = np.zeros((count, design.subject_of.max() + 1))
    for seen, points in _runs(measure.values):
        fit, subjects = _Fit(design, seen), np.unique(design.subject_of[seen])
        values = measure.values[seen, points]
        values = fit.root_weights * (values - values[0])
        coefficients = fit.basis.T @ values
        residuals = values - fit.basis @ coefficients
        drawn = np.zeros((len(coefficients), 1, 1))
        if measure.deviations is not None:
            weighted = (fit.root_weights * fit.basis).T
            drawn = np.tensordot(weighted, measure.deviations[seen, :, points], 1)
        for row, comparison in enumerate(design.comparisons):
            if (direction := fit.direction(comparison.contrast)) is None:
                continue
            means[row, points] = direction @ coefficients
            enough = all(fit.has_enough(cell[seen]) for _, cell in comparison.cells)
            if not enough or (sandwich := fit.sandwich(direction)) is None:
                continue
            loads, freedom[row, points] = sandwich
            scores = fit.by_subject @ (loads[:, None] * residuals)
            sampling = np.linalg.norm(scores, axis=0)
            alignment = np.tensordot(direction, drawn, 1).std(axis=0)
            least = measure.resolution * np.abs(comparison.contrast).max()
            errors[row, points] = np.maximum(np.hypot(sampling, alignment), least)
            path = np.zeros((latest.shape[1], len(sampling)))
            path[subjects] = scores / np.maximum(sampling, least)
            steps[row, points] = np.linalg.norm(np.diff(path, prepend=latest[row, :, None]), axis=0)
            latest[row] = path[:, -1]
    return [
        Estimate(mean, error, own, _process(own, step))
        for mean, error, own, step in zip(means, errors, freedom, steps, strict=True)
    ]


def _process(freedom: Floats, steps: Floats) -> TProcess | None:
    tested = ~np.isnan(freedom)
    if not tested.any():
        return None
    first = tested & ~np.r_[False, tested[:-1]]
    distinct, position = np.unique(freedom[tested], return_inverse=True)
    roughness = np.bincount(position, np.where(first, 0, steps)[tested]).astype(float)
    return TProcess(distinct, roughness, int(tested.sum()), int(first.sum()))
