"""One model for every kind: a kind is a choice of which terms are switched on."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag
from scipy.sparse import csr_array

from sampler.arrays import Floats, Indices
from sampler.model.blocks import Block
from sampler.model.warp_prior import WarpCoordinates
from sampler.spec import InverseGamma, LogNormal
from sampler.splines import Basis

# Each curve's residual variance is inverse gamma about the typical one, with this shape. The
# heavy tail lets an odd curve be odd without bending the template or its own warp.
RESIDUAL_SHAPE = 15.0
MIN_CONCENTRATION = 15.0
# A landmark's common time is N(1/2, 1): flat over the movement, yet proper.
LANDMARK_PRIOR_MEAN = 0.5


@dataclass(frozen=True, eq=False)
class State:
    """Every unknown, in standardised units."""

    shared: Floats  # (templates, ...): spline coefficients, then landmarks' common times
    local: Floats  # (curves, ...): own spline, amplitude scale if on, then warp coordinates
    variances: Mapping[str, float]  # named as in spec.Priors, the concentration included
    curve_residual: Floats  # (curves,): variance of each curve's residual process

    def blended(self, other: "State", weight: float) -> "State":
        """A weighted mean; a geometric one for the variances."""
        return State(
            self.shared + weight * (other.shared - self.shared),
            self.local + weight * (other.local - self.local),
            {
                n: v ** (1 - weight) * other.variances[n] ** weight
                for n, v in self.variances.items()
            },
            self.curve_residual ** (1 - weight) * other.curve_residual**weight,
        )


@dataclass(frozen=True, eq=False)
class Landmarks:
    names: tuple[str, ...]
    times: Floats  # (curves, landmarks), as shares of the movement
    design: Floats  # (curves, landmarks, q): the warp basis at those times
    present: Floats  # (curves, landmarks): 0 where a curve lacks the landmark
    tolerance: float | None  # if not given, its square is the state's "landmark_variance"

    def precision(self, state: State) -> Floats:
        if self.tolerance is None and self.names:
            return self.present / state.variances["landmark_variance"]
        return self.present / (self.tolerance or 1) ** 2

    def typical_times(self, membership: Floats | csr_array) -> Floats:
        """Per template, the common times that fit best while no curve is warped."""
        return membership @ (self.times * self.present) / np.maximum(membership @ self.present, 1)


@dataclass(frozen=True, eq=False)
class Model:
    """y_i(t) = (1 + s_i) f_g(h_i(t)) + B(h_i(t))' gamma_i + r_i(t) + noise."""

    blocks: list[Block]
    order: Indices  # each row's position among the curves that the model was built from
    template_of: Indices
    template_count: int
    template_basis: Basis
    individual_basis: Basis
    warp: WarpCoordinates
    pinned_start: bool
    walk_origin: float  # where the template's random walk sets out from
    priors: Mapping[str, InverseGamma]  # holds the variances of the terms that are on
    concentration: LogNormal | float  # its prior, or its fixed value
    residual_length: float | None
    landmarks: Landmarks
    outline: Floats  # the curves on a coarse grid, gaps bridged: for first guesses only

    @property
    def curve_count(self) -> int:
        return len(self.template_of)

    @property
    def has_scale(self) -> bool:
        return "scale_variance" in self.priors

    @property
    def has_residual_process(self) -> bool:
        return self.residual_length is not None

    @property
    def learned(self) -> list[str]:
        """The names in `State.variances` that are unknown."""
        return [*self.priors, *["warp_concentration"] * isinstance(self.concentration, LogNormal)]

    @cached_property
    def template_size(self) -> int:
        """Free coefficients of one template."""
        return self.template_basis.size - self.pinned_start

    @cached_property
    def linear_size(self) -> int:
        return self.individual_basis.size + self.has_scale

    @cached_property
    def linear_terms(self) -> dict[str, slice]:
        """Each variance of the curves' linear terms, and its columns in `State.local`."""
        terms = {"individual_variance": slice(0, self.individual_basis.size)}
        if self.has_scale:
            terms["scale_variance"] = slice(self.individual_basis.size, self.linear_size)
        return terms

    @cached_property
    def layers(self) -> list[Floats]:
        """Tables (4, p + k, intervals) that turn a curve's coefficients into piecewise cubics.

        Where the individual knots are among the template's, both splines share one table.
        """
        template = self.template_basis.pieces()[:, self.pinned_start :]
        intervals = self.template_basis.intervals
        if intervals % self.individual_basis.intervals == 0:
            return [np.concatenate([template, self.individual_basis.pieces(intervals)], axis=1)]
        return [
            np.pad(template, [(0, 0), (0, self.individual_basis.size), (0, 0)]),
            np.pad(self.individual_basis.pieces(), [(0, 0), (self.template_size, 0), (0, 0)]),
        ]

    @cached_property
    def common_polynomials(self) -> tuple[Floats, Floats]:
        """Polynomials that template and own spline can both be: their coefficients in each."""
        times = np.linspace(0, 1, 4 * max(self.template_basis.size, self.individual_basis.size))
        polynomials = Basis(self.individual_basis.degree + 1).design(times)[:, self.pinned_start :]
        template = self.template_basis.design(times)[:, self.pinned_start :]
        own = self.individual_basis.design(times)
        return (np.linalg.pinv(template) @ polynomials).T, (np.linalg.pinv(own) @ polynomials).T

    @cached_property
    def membership(self) -> Floats | csr_array:
        """(templates, curves) of zeros and ones: multiplying by it sums within templates."""
        sparse = csr_array((np.ones(self.curve_count), (self.template_of, range(self.curve_count))))
        # A small product is several times quicker without SciPy's dispatch.
        return sparse.toarray() if self.template_count <= 8 else sparse

    @cached_property
    def typical_noise(self) -> tuple[float, float]:
        """The median curve's `Block.noise_floor` and `Block.noise_share`."""
        both = np.vstack([np.hstack([b.noise_floor, b.noise_share]) for b in self.blocks])
        floor, share = np.median(both, axis=0).tolist()
        return floor, share

    @cached_property
    def shared_mean(self) -> Floats:
        landmarks = len(self.landmarks.names)
        return np.repeat([self.walk_origin, LANDMARK_PRIOR_MEAN], [self.template_size, landmarks])

    @cached_property
    def _shared_precisions(self) -> tuple[Floats, Floats]:
        steps = np.eye(self.template_size) - np.eye(self.template_size, k=-1)
        omega, flat = steps.T @ steps, np.eye(len(self.landmarks.names))
        return block_diag(omega, 0 * flat), block_diag(0 * omega, flat)

    def shared_precision(self, state: State) -> Floats:
        walk, landmarks = self._shared_precisions
        return walk / state.variances["template_variance"] + landmarks

    def landmark_misses(self, shared: Floats, phi: Floats) -> Floats:
        """(curves, landmarks): each aligned landmark minus its common time."""
        return (
            np.matvec(self.landmarks.design, phi) - shared[self.template_of, self.template_size :]
        )

    def linear_precision(self, state: State) -> Floats:
        precision = np.empty(self.linear_size)
        for name, columns in self.linear_terms.items():
            precision[columns] = 1 / state.variances[name]
        return precision

    def warp_shapes(self, state: State) -> Floats:
        return state.variances["warp_concentration"] * self.warp.mean

    def whole_templates(self, shared: Floats) -> Floats:
        """Every coefficient of each template, a pinned first one included."""
        templates = np.zeros((len(shared), self.template_basis.size))
        templates[:, self.pinned_start :] = shared[:, : self.template_size]
        return templates

    def amplitude(self, local: Floats) -> Floats:
        """1 + s_i, as a column."""
        if not self.has_scale:
            return np.ones((len(local), 1))
        return 1 + local[:, self.linear_size - 1, None]

    def coefficients(self, shared: Floats, local: Floats) -> Floats:
        """(curves, p + k): each curve's scaled template, then its own spline."""
        template = shared[self.template_of, : self.template_size] * self.amplitude(local)
        return np.concatenate([template, local[:, : self.individual_basis.size]], axis=1)

    def weights(self, state: State) -> list[Floats]:
        """Per block, the precision of each rotated residual."""
        noise = state.variances["noise_variance"]
        return [
            block.present
            / (state.curve_residual[block.rows, None] * block.spectrum + block.noise(noise))
            for block in self.blocks
        ]
