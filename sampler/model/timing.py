"""From a curve's timing coordinates to its warp: h = start + extent * (a warp from 0 to 1)."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from sampler.arrays import Flags, Floats, Indices
from sampler.model.warp_prior import WarpCoordinates, WarpPoint, coefficients_of
from sampler.splines import Basis

# The share of the movement that an incomplete curve misses at one end is beta with these shapes.
UNSEEN_SHAPES = (1.5, 3.0)
# Its logit per unit of its coordinate, so that a step moves it about as far as it moves a warp.
UNSEEN_RATE = 5.0
USUAL_LOGIT = float(np.log(UNSEEN_SHAPES[0] / UNSEEN_SHAPES[1]))


class Warps(NamedTuple):
    phi: Floats  # (curves, q)
    inner: WarpPoint  # of the warps from 0 to 1
    inner_phi: Floats
    unseen: Floats  # (curves, 2 or 0): at the start and at the end, whether it counts or not


@dataclass(frozen=True, eq=False)
class Timing:
    """Coordinates: a shift if `cyclic`, two ends if any is loose, then the inner warp's.

    The shift is the mean of h(t) - t, so that it does not depend on where the cycle was cut.
    """

    inner: WarpCoordinates
    cyclic: bool
    loose: Floats  # (curves, 2 or 0): 1 where the start, or the end, was not recorded

    @property
    def basis(self) -> Basis:
        return Basis(len(self.inner.mean) + 1)

    @cached_property
    def first_inner(self) -> int:
        return self.cyclic + self.loose.shape[1]

    @property
    def size(self) -> int:
        return self.first_inner + len(self.inner.mean) - 1

    @cached_property
    def areas(self) -> Floats:
        return self.basis.areas

    @property
    def whole(self) -> Flags:
        """Which curves hold the whole movement."""
        return self.loose.sum(axis=1) == 0

    def of_curves(self, chosen: Indices) -> "Timing":
        return replace(self, loose=self.loose[chosen])

    def at(self, coordinates: Floats) -> Warps:
        inner = self.inner.point(coordinates[:, self.first_inner :])
        phi = inner_phi = coefficients_of(inner.increments)
        unseen = coordinates[:, self.cyclic : self.first_inner]
        if unseen.size:
            unseen = expit(USUAL_LOGIT + UNSEEN_RATE * unseen)
            seen = 1 - unseen * self.loose
            phi = 1 - seen[:, :1] + seen[:, :1] * seen[:, 1:] * phi
        if self.cyclic:
            phi = phi + (coordinates[:, 0] + 0.5 - inner_phi @ self.areas)[:, None]
        return Warps(phi, inner, inner_phi, unseen)

    def coordinates(self, increments: Floats, shifts: Floats, unseen: Floats) -> Floats:
        """`shifts` and `unseen`, (curves,) and (curves, 2), count where the model has them."""
        ends = (logit(unseen[:, : self.loose.shape[1]]) - USUAL_LOGIT) / UNSEEN_RATE
        return np.hstack(
            [shifts[:, None][:, : self.cyclic], ends, self.inner.coordinates(increments)]
        )

    def log_prior(self, warps: Warps, shapes: Floats) -> Floats:
        """Of all but the shift, which is one of the model's normal terms."""
        total = self.inner.log_prior(warps.inner, shapes)
        if warps.unseen.size:
            early, late = UNSEEN_SHAPES
            total += (early * np.log(warps.unseen) + late * np.log1p(-warps.unseen)).sum(axis=1)
        return total

    def gradient(self, warps: Warps, shapes: Floats, by_phi: Floats) -> Floats:
        """Of `log_prior` plus a term whose gradient in phi is `by_phi`."""
        if not self.first_inner:
            return self.inner.gradient(warps.inner, shapes, by_phi)
        by_outer = np.vecmat(by_phi, self._outer_jacobian(warps))
        by_outer[:, self.cyclic :] += UNSEEN_RATE * (
            UNSEEN_SHAPES[0] - sum(UNSEEN_SHAPES) * warps.unseen
        )
        by_inner = by_phi * self._extent(warps)
        if self.cyclic:
            by_inner -= by_outer[:, :1] * self.areas
        return np.hstack([by_outer, self.inner.gradient(warps.inner, shapes, by_inner)])

    def jacobian(self, warps: Warps) -> Floats:
        """d phi / d coordinates: (curves, q, size)."""
        inner = self.inner.jacobian(warps.inner)
        if not self.first_inner:
            return inner
        scaled = inner * self._extent(warps)[..., None]
        if self.cyclic:
            scaled -= (self.areas @ inner)[:, None]
        return np.concatenate([self._outer_jacobian(warps), scaled], axis=2)

    def curvature(self, warps: Warps, shapes: Floats) -> Floats:
        """A positive semidefinite stand-in for minus the Hessian of `log_prior`."""
        first = self.first_inner
        hessian = np.zeros((len(warps.phi), self.size, self.size))
        hessian[:, first:, first:] = self.inner.curvature(warps.inner, shapes)
        ends = np.arange(self.cyclic, first)
        hessian[:, ends, ends] = UNSEEN_RATE**2 * np.prod(UNSEEN_SHAPES) / sum(UNSEEN_SHAPES)
        return hessian

    def _extent(self, warps: Warps) -> Floats:
        return np.prod(1 - warps.unseen * self.loose, axis=1, keepdims=True)

    def _outer_jacobian(self, warps: Warps) -> Floats:
        jacobian = np.ones((*warps.phi.shape, self.first_inner))
        if warps.unseen.size:
            seen = 1 - warps.unseen * self.loose
            rates = UNSEEN_RATE * warps.unseen * (1 - warps.unseen) * self.loose
            jacobian[..., -2] = rates[:, :1] * (1 - seen[:, 1:] * warps.inner_phi)
            jacobian[..., -1] = -rates[:, 1:] * seen[:, :1] * warps.inner_phi
        return jacobian


@dataclass(frozen=True, eq=False)
class HeldTiming(Timing):
    """Warps that are given, for a signal that is carried along. There are no coordinates."""

    phi: Floats

    @classmethod
    def of(cls, phi: Floats) -> "HeldTiming":
        even = np.full(phi.shape[1] - 1, 1 / (phi.shape[1] - 1))
        return cls(WarpCoordinates(even), False, np.empty((len(phi), 0)), phi)

    @property
    def size(self) -> int:
        return 0

    def at(self, coordinates: Floats) -> Warps:
        return Warps(self.phi, WarpPoint(*[coordinates] * 3), self.phi, coordinates)

    def log_prior(self, warps: Warps, shapes: Floats) -> Floats:
        return np.zeros(len(self.phi))

    def gradient(self, warps: Warps, shapes: Floats, by_phi: Floats) -> Floats:
        return by_phi[:, :0]

    def jacobian(self, warps: Warps) -> Floats:
        return np.empty((*self.phi.shape, 0))

    def curvature(self, warps: Warps, shapes: Floats) -> Floats:
        return np.empty((len(self.phi), 0, 0))
