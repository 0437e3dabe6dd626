"""One model for every kind: a kind is a choice of which terms are switched on."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from sampler.arrays import Flags, Floats, Indices
from sampler.kernel.library import Record
from sampler.model.blocks import Block, Stack, stack
from sampler.model.landmarks import Landmarks
from sampler.model.layout import basis_record, timing_record
from sampler.model.timing import HeldTiming, Timing, Warps
from sampler.model.units import Units
from sampler.spec import LogNormal
from sampler.splines import Basis

# Each curve's residual variance is inverse gamma about the typical one, with this shape. The
# heavy tail lets an odd curve be odd without bending the template or its own warp.
RESIDUAL_SHAPE = 15.0
MIN_CONCENTRATION = 15.0
# A landmark's common time is N(1/2, 1): flat over the movement, yet proper.
LANDMARK_PRIOR_MEAN = 0.5
# These are single numbers. Every other variance is an array with one for each signal.
OF_TIMING = ("warp_concentration", "landmark_variance", "shift_variance")


class Prior(NamedTuple):
    """Inverse gamma. The scale has the shape of its variance."""

    shape: float
    scale: Any


@dataclass(frozen=True, eq=False)
class State:
    """Every unknown, on the model's scale."""

    shared: Floats  # (templates, ...): each signal's coefficients, then landmarks' common times
    local: Floats  # (curves, ...): each signal's own spline and scale, then timing coordinates
    variances: Mapping[str, Any]  # named as in spec.Priors, the concentration included
    curve_residual: Floats  # (curves, signals): variance of each residual process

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

    def of_curves(self, chosen: Indices) -> "State":
        return replace(self, local=self.local[chosen], curve_residual=self.curve_residual[chosen])


@dataclass(frozen=True, eq=False)
class Model:
    """For each signal, y_i(t) = (1 + s_i) f_g(h_i(t)) + B(h_i(t))' gamma_i + r_i(t) + noise.

    The signals share the warps h_i, and nothing else.
    """

    blocks: list[Block]
    units: list[Units]  # of each signal
    template_of: Indices
    template_count: int
    template_basis: Basis
    individual_basis: Basis
    timing: Timing
    pinned_start: bool
    priors: Mapping[str, Prior]  # holds the variances of the terms that are on
    concentration: LogNormal | float  # its prior, or its fixed value
    landmarks: Landmarks
    outline: Floats  # (curves, signals, points), gaps bridged: for first guesses only
    recorded: Flags  # (curves, signals). The terms of a signal that a curve lacks keep their prior

    def of_curves(self, chosen: Indices) -> "Model":
        """Given the templates and variances, the chosen curves' part of the density."""
        blocks = (block.of_curves(chosen) for block in self.blocks)
        return replace(
            self,
            blocks=[block for block in blocks if len(block.rows)],
            template_of=self.template_of[chosen],
            timing=self.timing.of_curves(chosen),
            landmarks=self.landmarks.of_curves(chosen),
            outline=self.outline[chosen],
            recorded=self.recorded[chosen],
        )

    @property
    def curve_count(self) -> int:
        return len(self.template_of)

    @cached_property
    def stacks(self) -> list[Stack]:
        return stack(self.blocks)

    @cached_property
    def record(self) -> Record:
        """The kernel's `Model`."""
        timing, longest = self.timing, max(block.values.shape[1] for block in self.blocks)
        return Record(
            *(self.curve_count, self.template_count, self.signal_count, self.has_scale),
            *(len(self.landmarks.names), len(self.blocks), longest, self.template_of),
            basis_record(self.template_basis, self.pinned_start),
            basis_record(self.individual_basis),
            timing_record(timing),
            timing.phi if isinstance(timing, HeldTiming) else None,
            self.landmarks.design,
            Record(*(block.record for block in self.blocks)),
        )

    @cached_property
    def shapes_of_state(self) -> tuple[tuple[int, int], tuple[int, int]]:
        """Of `shared` and of `local`."""
        shared = self.template_count, len(self.shared_mean)
        return shared, (self.curve_count, self.linear_size + self.timing.size)

    @cached_property
    def sample_spans(self) -> list[slice]:
        """Where each block's samples lie if all are laid end to end."""
        ends = accumulate((block.values.size for block in self.blocks), initial=0)
        return [slice(*pair) for pair in pairwise(ends)]

    @cached_property
    def signal_count(self) -> int:
        return len(self.units)

    @cached_property
    def has_scale(self) -> bool:
        return "scale_variance" in self.priors

    @property
    def has_residual_process(self) -> bool:
        return "residual_variance" in self.priors

    @property
    def learned(self) -> list[str]:
        """The names in `State.variances` that are unknown."""
        return [*self.priors, *["warp_concentration"] * isinstance(self.concentration, LogNormal)]

    @cached_property
    def template_size(self) -> int:
        """Free coefficients of one signal's template."""
        return self.template_basis.size - self.pinned_start

    @cached_property
    def first_landmark(self) -> int:
        return self.signal_count * self.template_size

    @cached_property
    def own_size(self) -> int:
        """A curve's linear terms in one signal."""
        return self.individual_basis.size + self.has_scale

    @cached_property
    def linear_size(self) -> int:
        return self.signal_count * self.own_size

    @cached_property
    def normal_terms(self) -> dict[str, Indices]:
        """Each variance of the curves' normal terms, and along the last axis its local columns."""
        columns = np.arange(self.linear_size).reshape(self.signal_count, -1)
        terms = {"individual_variance": columns[:, : self.individual_basis.size]}
        if self.has_scale:
            terms["scale_variance"] = columns[:, -1:]
        if self.timing.cyclic:
            terms["shift_variance"] = np.array([self.linear_size])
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
    def common_shapes(self) -> tuple[Floats, Floats]:
        """Functions that template and own spline can both be: their coefficients in each."""
        times = np.linspace(0, 1, 4 * max(self.template_basis.size, self.individual_basis.size))
        own = self.individual_basis.design(times)
        if self.template_basis.periodic:
            shapes = own if len(self.layers) == 1 else np.ones((len(times), 1))
        else:
            shapes = Basis(self.individual_basis.degree + 1).design(times)[:, self.pinned_start :]
        template = self.template_basis.design(times)[:, self.pinned_start :]
        return (np.linalg.pinv(template) @ shapes).T, (np.linalg.pinv(own) @ shapes).T

    @cached_property
    def members(self) -> list[Indices]:
        """The rows of each template's curves."""
        return [np.flatnonzero(self.template_of == each) for each in range(self.template_count)]

    @cached_property
    def _by_template(self) -> tuple[Indices, Indices]:
        return np.concatenate(self.members), np.cumsum([0, *map(len, self.members[:-1])])

    def sum_by_template(self, values: Floats) -> Floats:
        """(curves, ...) to (templates, ...). A diverging template's NaN stays its own."""
        rows, starts = self._by_template
        return np.add.reduceat(values.take(rows, axis=0), starts)

    @cached_property
    def typical_noise(self) -> tuple[Floats, Floats]:
        """Per signal, the median curve's `Block.noise_floor` and `Block.noise_share`."""
        both = np.full((2, self.curve_count, self.signal_count), np.nan)
        for block in self.blocks:
            both[:, block.rows, block.signal] = block.noise_floor[:, 0], block.noise_share[:, 0]
        floor, share = np.nanmedian(both, axis=1)
        return floor, share

    @cached_property
    def spreads(self) -> Floats:
        return np.array([units.spread for units in self.units])

    @cached_property
    def shared_mean(self) -> Floats:
        """Each template's random walk sets out from the curves' typical first value."""
        starts = np.repeat([units.start for units in self.units], self.template_size)
        return np.r_[starts, np.full(len(self.landmarks.names), LANDMARK_PRIOR_MEAN)]

    @cached_property
    def walk(self) -> Floats:
        """The precision of a template's coefficients, for steps of variance 1."""
        steps = np.eye(self.template_size) - np.eye(self.template_size, k=-1)
        if self.template_basis.periodic:
            steps = np.vstack([steps, steps[0] - np.eye(self.template_size)[-1]])
        return steps.T @ steps

    def shared_pull(self, state: State, distance: Floats) -> Floats:
        """The prior precision of `shared` times each row of `distance`."""
        walked = self.templates(distance) @ self.walk
        walked /= state.variances["template_variance"][:, None]
        return np.hstack([walked.reshape(len(distance), -1), distance[:, self.first_landmark :]])

    def templates(self, shared: Floats) -> Floats:
        """A view (rows, signals, free coefficients)."""
        return shared[:, : self.first_landmark].reshape(len(shared), self.signal_count, -1)

    def whole_templates(self, shared: Floats) -> Floats:
        """Every coefficient of each template, a pinned first one included."""
        templates = np.zeros((len(shared), self.signal_count, self.template_basis.size))
        templates[..., self.pinned_start :] = self.templates(shared)
        return templates

    def linear(self, local: Floats) -> Floats:
        """A view (curves, signals, own spline and scale)."""
        return local[:, : self.linear_size].reshape(len(local), self.signal_count, -1)

    def amplitude(self, local: Floats) -> Floats:
        """1 + s_i, as (curves, signals, 1)."""
        if not self.has_scale:
            return np.ones((len(local), self.signal_count, 1))
        return 1 + self.linear(local)[..., -1:]

    def coefficients(self, shared: Floats, local: Floats) -> Floats:
        """(curves, signals, p + k): each curve's scaled template, then its own spline."""
        template = self.templates(shared).take(self.template_of, axis=0) * self.amplitude(local)
        own = self.linear(local)[..., : self.individual_basis.size]
        return np.concatenate([template, own], axis=2)

    def warps(self, local: Floats) -> Warps:
        return self.timing.at(local[:, self.linear_size :])

    def warped(self, block: Block, phi: Floats) -> Floats:
        """The template time of each of the block's samples."""
        return self.template_basis.wrapped(block.warp(phi.take(block.rows, axis=0)))

    def landmark_misses(self, shared: Floats, phi: Floats) -> Floats:
        """(curves, landmarks): each aligned landmark minus its common time."""
        common = shared[self.template_of, self.first_landmark :]
        misses = np.matvec(self.landmarks.design, phi) - common
        return misses - np.rint(misses) if self.template_basis.periodic else misses

    def local_precision(self, state: State) -> Floats:
        """Of each column of `local` that is a normal term, and 0 for the others."""
        precision = np.zeros(self.linear_size + self.timing.size)
        for name, columns in self.normal_terms.items():
            precision[columns.T] = 1 / state.variances[name]
        return precision

    def warp_shapes(self, state: State) -> Floats:
        return state.variances["warp_concentration"] * self.timing.inner.mean

    def weights(self, state: State) -> list[Floats]:
        """Per block, the precision of each rotated residual."""
        noise, own = state.variances["noise_variance"], state.curve_residual
        return [
            block.present
            / (own[block.rows, block.signal, None] * block.spectrum + block.noise(noise))
            for block in self.blocks
        ]
