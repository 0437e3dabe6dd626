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

from sampler.analysis.comparison import MIN_SUBJECTS, Comparison
from sampler.analysis.design import DEPENDENT, Design
from sampler.arrays import Flags, Floats
from sampler.posterior.rice import TProcess

ROUNDING = 1e-8
# Welch's degrees of freedom fall a little short by chance. They count from this share down.
CLEARLY_FEWER = 0.85
CHUNK_VALUES = 10_000_000


@dataclass(frozen=True, eq=False)
class Measure:
    """Something measured on every curve. NaN is missing."""

    values: Floats  # (curves, points)
    resolution: float  # no standard error is taken to be smaller: below it lies rounding
    doubt: Floats | None = None  # the variance of `values` over the draws of the alignment
    pinned: bool = False  # it is zero at both ends, and missing there


@dataclass(frozen=True, eq=False)
class Estimate:
    """A comparison at each point. `error` is NaN where too few subjects were seen."""

    mean: Floats
    error: Floats
    freedom: Floats
    process: TProcess | None  # None if no point has an error
    used: Flags  # the curves of the compared levels that count somewhere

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
    """Least squares at a run of points, on the curves that were seen there."""

    def __init__(self, design: Design, seen: Flags, measure: Measure, points: slice) -> None:
        self.seen = seen
        self.subjects, self.subject_of = np.unique(design.subject_of[seen], return_inverse=True)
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

        values = measure.values[seen, points]
        values = self.root_weights * (values - values[0])
        self.coefficients = self.basis.T @ values
        self.residuals = values - self.basis @ self.coefficients
        self.doubt = 0 * values if measure.doubt is None else measure.doubt[seen, points]

    def direction(self, contrast: Floats) -> Floats | None:
        """The contrast in the basis, or None if these curves cannot tell it."""
        along = self.right @ contrast
        told = np.abs(along @ self.right - contrast).max() <= 1e-6 * np.abs(contrast).max()
        return along / self.sizes if told else None

    def has_enough(self, comparison: Comparison) -> bool:
        counts = (comparison.subjects_in(cell & self.seen).sum() for _, cell in comparison.cells)
        return bool(min(counts) >= MIN_SUBJECTS)

    def can_test(self, comparison: Comparison) -> bool:
        return self.has_enough(comparison) and self.direction(comparison.contrast) is not None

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
    step = max(1, CHUNK_VALUES // ((design.subject_of.max() + 1) * measure.values.shape[1]))
    return [
        estimate
        for start in range(0, len(design.comparisons), step)
        for estimate in _regress(design, design.comparisons[start : start + step], measure)
    ]


def _regress(design: Design, comparisons: list[Comparison], measure: Measure) -> Iterator[Estimate]:
    shape = len(comparisons), measure.values.shape[1]
    means, freedom, alignment = np.full((3, *shape), np.nan)
    # Each subject's part in the estimate's error. Their squares sum to its variance.
    scores = np.zeros((shape[0], design.subject_of.max() + 1, shape[1]))
    used = np.zeros((shape[0], len(measure.values)), dtype=bool)
    for seen, points in _runs(measure.values):
        whole = _Fit(design, seen, measure, points)
        for row, comparison in enumerate(comparisons):
            fit, paired = whole, comparison.without_unpaired(seen)
            if not np.array_equal(paired, seen):
                fewer = _Fit(design, paired, measure, points)
                fit = fewer if fewer.can_test(comparison) else whole
            used[row] |= fit.seen & comparison.rows
            if (direction := fit.direction(comparison.contrast)) is None:
                continue
            means[row, points] = direction @ fit.coefficients
            if fit.has_enough(comparison) and (sandwich := fit.sandwich(direction)):
                loads, freedom[row, points] = sandwich
                scores[row, fit.subjects, points] = fit.by_subject @ (
                    loads[:, None] * fit.residuals
                )
                influence = fit.root_weights[:, 0] * (fit.basis @ direction)
                alignment[row, points] = influence**2 @ fit.doubt
    for row, comparison in enumerate(comparisons):
        least = measure.resolution * np.abs(comparison.contrast).max()
        error = np.maximum(np.sqrt((scores[row] ** 2).sum(axis=0) + alignment[row]), least)
        if shape[1] > 1:
            welch = _welch(comparison, scores[row], least)
            freedom[row, CLEARLY_FEWER * freedom[row] > welch] = welch
        process = _process(freedom[row], scores[row], least, measure.pinned)
        yield Estimate(means[row], error, freedom[row], process, used[row])


def _welch(comparison: Comparison, scores: Floats, least: float) -> float:
    """Satterthwaite's degrees of freedom, from each cell's share of the variance along the curve.

    Bell and McCaffrey's take all subjects to vary alike, and are too many where a small group
    varies most. That matters in the far tail, where a simultaneous band lies.
    """
    squares = scores**2
    varies = squares.sum(axis=0) > least**2
    if not varies.any():
        return np.inf
    shares = (squares[:, varies] / squares[:, varies].sum(axis=0)).mean(axis=1)
    kinds = sum(
        2**place * comparison.subjects_in(cell) for place, (_, cell) in enumerate(comparison.cells)
    )
    freedom = np.maximum(np.bincount(kinds) - 1, 1)
    return float(1 / (np.bincount(kinds, shares) ** 2 / freedom).sum())


def _process(freedom: Floats, scores: Floats, least: float, pinned: bool) -> TProcess | None:
    """Roughness is the scores' rate of change over their size, as spm1d measures it.

    That counts a change in their size too, which errs on the safe side, and far too much where
    they shrink to nothing at pinned ends. Those are brought to one size first.
    """
    tested = ~np.isnan(freedom)
    if not tested.any():
        return None
    sizes, rates = np.maximum(np.linalg.norm(scores, axis=0), least), np.zeros(len(freedom))
    pieces = np.flatnonzero(np.diff(tested, prepend=False, append=False)).reshape(-1, 2)
    for start, stop in pieces[np.ptp(pieces, axis=1) > 1]:
        own, size = scores[:, start:stop], sizes[start:stop]
        change = np.gradient(own / size, axis=1) if pinned else np.gradient(own, axis=1) / size
        # No step between two points of unit size is longer than half a turn.
        rates[start:stop] = np.minimum(np.linalg.norm(change, axis=0), np.pi) * (1 - 1 / len(size))
    distinct, position = np.unique(freedom[tested], return_inverse=True)
    roughness = np.bincount(position, rates[tested]).astype(float)
    return TProcess(distinct, roughness, int(tested.sum()), len(pieces))
