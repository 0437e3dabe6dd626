"""How a signal's curves differ from their mean, and which sources of variation explain that.

To first order, a curve is its template, plus the template's slope times its warp, plus its own
terms, residual process and noise. That is normal, with one covariance for all of a template's
curves. So the likelihood of a choice of settings takes one small matrix, and no new fit.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sampler.arrays import Floats, Indices
from sampler.model.resample import cell_centres
from sampler.model.units import Units, matern
from sampler.model.warp_prior import identity_increments, prior_covariance
from sampler.pilot.fit import FINE, GRID, Pilot
from sampler.splines import Basis

MOST_TEMPLATES = 4
# Each divides the points of GRID.
CELLS = (10, 16, 20, 32, 40, 80)
# A curve counts as at most this many times as far from the mean as the median one.
LARGEST_DEVIATION = 2.5
ROUNDS = 25


class Explanation(NamedTuple):
    log_likelihood: float
    variances: Floats  # of the sources, in their order
    noise: float


@dataclass(frozen=True, eq=False)
class Deviations:
    """Of the largest templates, on an even grid of cells."""

    means: Floats  # (templates, cells)
    slopes: Floats
    scatter: Floats  # (templates, cells, cells): the sample covariances
    freedom: Floats  # (templates,)
    floor: float
    cyclic: bool

    @classmethod
    def of(
        cls, pilot: Pilot, signal: int, units: Units, size: int, kept: float = 1.0
    ) -> "Deviations | None":
        """`size` is the template's dimension. None if no template has three whole curves.

        `kept` is the share of each template's curves to count, from the best fitted on.
        """
        rows, cyclic = pilot.data.whole_rows(signal), pilot.model.template_basis.periodic
        template_of, counts = pilot.data.template_of[rows], pilot.data.whole_counts(signal)
        largest = [t for t in np.argsort(-counts, kind="stable")[:MOST_TEMPLATES] if counts[t] > 2]
        if not largest:
            return None
        most = min(pilot.data.typical_samples(signal), max(40, 2 * size))
        cells = max([CELLS[0], *(count for count in CELLS if count <= most)])
        aligned = pilot.aligned(signal, units)
        lead = np.array([GRID - np.interp(GRID, w, FINE) for w in pilot.warps[rows]])
        if cyclic:
            lead = np.array([np.interp(GRID, w % 1, w - FINE, period=1) for w in pilot.warps[rows]])
        design = Basis(size, cyclic).design(GRID)

        parts, freedom = [], []
        for template in largest:
            members = _best_fitted(aligned, np.flatnonzero(template_of == template), kept)
            mean = design @ np.linalg.lstsq(design, np.median(aligned[members], axis=0))[0]
            slope = np.gradient(mean, GRID)
            unwarped = _averaged(aligned[members] - mean + slope * lead[members], cells)
            sizes = np.linalg.norm(unwarped, axis=1, keepdims=True) + 1e-300
            unwarped *= np.minimum(1, LARGEST_DEVIATION * np.median(sizes) / sizes)
            parts.append((_averaged(mean, cells), _averaged(slope, cells), np.cov(unwarped.T)))
            freedom.append(len(members) - 1.0)
        means, slopes, scatter = map(np.array, zip(*parts, strict=True))
        floor = pilot.noise_floor * units.spread * cells / size
        # The model takes this much noise for granted, so it is put into the data too.
        return cls(means, slopes, scatter + floor * np.eye(cells), np.array(freedom), floor, cyclic)

    @property
    def times(self) -> Floats:
        return cell_centres(self.means.shape[1])

    def of_warps(self, size: int) -> Floats:
        """The covariance that warps of this dimension cause, per unit of 1 / concentration."""
        design = Basis(size).design(self.times)
        if self.cyclic:
            design = design - Basis(size).areas
        jacobian = self.slopes[..., None] * design
        return jacobian @ prior_covariance(identity_increments(size)) @ jacobian.mT

    def of_shifts(self) -> Floats:
        return self.slopes[..., None] * self.slopes[:, None]

    def of_process(self, length: float) -> Floats:
        return matern(np.abs(np.subtract.outer(self.times, self.times)), length)

    def explain(self, sources: Sequence[Floats]) -> Explanation:
        """The most likely variances of these covariances, beside the own terms and the noise."""
        own, eye = Basis(4, self.cyclic).design(self.times), np.eye(len(self.times))
        always: list[Floats] = [own @ own.T, self.means[..., None] * self.means[:, None], eye]
        always += [self.of_shifts()] * self.cyclic
        stack = np.array(np.broadcast_arrays(*sources, *always))
        sizes = np.trace(stack, axis1=2, axis2=3).mean(axis=1) + 1e-300
        variances = np.trace(self.scatter.mean(axis=0)) / len(stack) / sizes
        flat = stack.reshape(len(stack), -1)
        for _ in range(ROUNDS):
            covariance = (variances @ flat).reshape(self.scatter.shape) + self.floor * eye
            precision = np.linalg.inv(covariance)
            weighted = precision * self.freedom[:, None, None]
            found, expected = (
                flat @ (weighted @ self.scatter @ precision).ravel(),
                flat @ weighted.ravel(),
            )
            variances = variances * np.maximum(found, 0) / (expected + 1e-300)
        deviance = np.vdot(weighted, self.scatter) + self.freedom @ np.linalg.slogdet(covariance)[1]
        return Explanation(
            -0.5 * float(deviance), variances[: len(sources)], variances[len(sources) + 2]
        )


def _best_fitted(aligned: Floats, members: Indices, share: float) -> Indices:
    values = aligned[members]
    own, _ = np.linalg.qr(np.column_stack([Basis(4).design(GRID), np.median(values, axis=0)]))
    misses = np.linalg.norm(values - values @ own @ own.T, axis=1)
    return members[np.sort(np.argsort(misses)[: max(3, round(share * len(members)))])]


def _averaged(values: Floats, cells: int) -> Floats:
    return values.reshape(*values.shape[:-1], cells, -1).mean(axis=-1)
