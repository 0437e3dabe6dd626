"""The normalised-gamma prior on warps, and the unconstrained coordinates used to sample it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import helmert
from scipy.special import gammaln

from sampler.arrays import Floats
from sampler.kernel import library
from sampler.splines import Basis

# Below this share of its prior mean, an increment's coordinate turns from linear to logarithmic.
SOFTNESS = 0.25


def identity_increments(size: int) -> Floats:
    """The paper's a_j, up to a factor, that make E[h(t)] = t."""
    return np.diff(Basis(size).greville)


def coefficients_of(increments: Floats) -> Floats:
    """phi: zero, then the running sum of the increments, ending at exactly one."""
    phi = np.zeros((*increments.shape[:-1], increments.shape[-1] + 1))
    np.cumsum(increments, axis=-1, out=phi[..., 1:])
    phi[..., -1] = 1
    return phi


def draw_coefficients(rng: np.random.Generator, shapes: Floats, count: int) -> Floats:
    """Draws of phi by the paper's construction: independent gammas, normalised."""
    xi = rng.gamma(shapes, size=(count, shapes.shape[-1]))
    return coefficients_of(xi / xi.sum(axis=1, keepdims=True))


def prior_covariance(mean_increments: Floats) -> Floats:
    """Of phi, times 1 + concentration (Proposition 1): m_l (1 - m_j) for l <= j, m its mean."""
    mean = coefficients_of(mean_increments)
    return np.minimum.outer(mean, mean) * (1 - np.maximum.outer(mean, mean))


def log_normaliser(shapes: Floats) -> float:
    """Of the Dirichlet density of the increments."""
    return float(gammaln(shapes.sum()) - gammaln(shapes).sum())


@dataclass(frozen=True)
class WarpPoint:
    """Warps at some coordinates, with what their derivatives need. Arrays are (curves, q - 1)."""

    increments: Floats
    total: Floats  # (curves, 1): the sum that normalised the increments
    gate: Floats  # derivative of the softplus


@dataclass(frozen=True, eq=False)
class WarpCoordinates:
    """Maps q - 2 free numbers to q - 1 increments that are positive and sum to one.

    The data pins sums of increments, such as the time of a peak. In log ratios that is a thin
    curved ridge. Here the map is linear, so the ridge is straight, except near zero, where a
    softplus keeps each increment positive.
    """

    mean: Floats  # the prior mean of the increments

    @cached_property
    def _contrasts(self) -> Floats:
        return helmert(len(self.mean))

    @cached_property
    def directions(self) -> Floats:
        """Change in each softplus argument per unit of each coordinate."""
        return self._contrasts / (SOFTNESS * self.mean)

    @cached_property
    def _summing(self) -> Floats:
        """A column of ones. On rows this short, multiplying by it is quicker than `sum`."""
        return np.ones((len(self.mean), 1))

    @cached_property
    def _running_sum(self) -> Floats:
        return np.triu(np.ones((len(self.mean), len(self.mean) + 1)), 1)

    def point(self, coordinates: Floats) -> WarpPoint:
        # The bounds only matter on diverging trajectories, which are rejected.
        growth = np.exp(np.maximum(np.minimum(coordinates @ self.directions, 600), -600))
        growth *= math.exp(1 / SOFTNESS)
        unnormalised = np.log1p(growth) * (SOFTNESS * self.mean)
        total = unnormalised @ self._summing
        return WarpPoint(unnormalised / total, total, growth / (1 + growth))

    def coordinates(self, increments: Floats) -> Floats:
        """The inverse of `point`, by Newton's method on the log of the normalising sum."""
        width = SOFTNESS * self.mean
        if library.compiled:
            found = np.array(increments, dtype=float, order="C")
            library.call("unsoften", *found.shape, width, found)
            return (found - self.mean) @ self._contrasts.T
        total = np.ones((len(increments), 1))
        for _ in range(50):
            soft = np.maximum(increments, 1e-250) * total / width
            gate = -np.expm1(-soft)
            linear = width * (soft + np.log(gate))
            excess = linear.sum(axis=1, keepdims=True) - 1
            if np.abs(excess).max(initial=0) < 1e-13:
                break
            slope = (width * soft / gate).sum(axis=1, keepdims=True)
            total *= np.exp(-np.clip(excess / slope, -1, 1))
        return (linear - self.mean) @ self._contrasts.T

    def nearest(self, phi: Floats) -> Floats:
        """Coordinates for coefficients that a projection may have left not quite increasing."""
        increments = np.maximum(np.diff(phi), 0.05 * self.mean)
        return self.coordinates(increments / increments.sum(axis=1, keepdims=True))

    def log_prior(self, point: WarpPoint, shapes: Floats) -> Floats:
        """Dirichlet density with the map's Jacobian, up to `log_normaliser`."""
        reach = (point.increments / point.gate) @ self._summing
        jacobian = np.log(point.gate) @ self._summing + np.log(reach)
        jacobian -= (len(shapes) - 1) * np.log(point.total)
        return np.log(point.increments) @ (shapes - 1) + jacobian[:, 0]

    def gradient(self, point: WarpPoint, shapes: Floats, by_phi: Floats) -> Floats:
        """Gradient of `log_prior` plus a term whose gradient in phi is `by_phi`."""
        increments, gate = point.increments, point.gate
        ratio = increments / gate
        reach = ratio @ self._summing
        by_increment = by_phi @ self._running_sum.T + (shapes - 1) / increments + 1 / (gate * reach)
        by_increment -= (by_increment * increments) @ self._summing + (len(shapes) - 1)
        by_argument = by_increment * gate * (SOFTNESS * self.mean) / point.total
        by_argument += (1 - gate) * (1 - ratio / reach)
        return by_argument @ self.directions.T

    def increment_jacobian(self, point: WarpPoint) -> Floats:
        rate = point.gate * (SOFTNESS * self.mean) / point.total
        direct = rate[:, :, None] * self.directions.T
        return direct - point.increments[:, :, None] * direct.sum(axis=1, keepdims=True)

    def jacobian(self, point: WarpPoint) -> Floats:
        """d phi / d coordinates: (curves, q, q - 2)."""
        return self._running_sum.T @ self.increment_jacobian(point)

    def curvature(self, point: WarpPoint, shapes: Floats) -> Floats:
        """A positive definite stand-in for minus the Hessian of `log_prior`."""
        rate = point.gate * (SOFTNESS * self.mean) / point.total
        weight = shapes * rate / point.increments * SOFTNESS
        return (self.directions * weight[:, None, :]) @ self.directions.T


class StraightCoordinates(WarpCoordinates):
    """The same without the softplus, so increments may leave the prior's support."""

    @cached_property
    def directions(self) -> Floats:
        return self._contrasts

    def point(self, coordinates: Floats) -> WarpPoint:
        increments = self.mean + coordinates @ self.directions
        return WarpPoint(increments, np.ones((len(increments), 1)), np.ones_like(increments))

    def coordinates(self, increments: Floats) -> Floats:
        return (increments - self.mean) @ self.directions.T

    def log_prior(self, point: WarpPoint, shapes: Floats) -> Floats:
        """NaN outside the support."""
        return np.log(point.increments) @ (shapes - 1)

    def gradient(self, point: WarpPoint, shapes: Floats, by_phi: Floats) -> Floats:
        """The wall's push is capped. Any force that depends on the position alone is exact."""
        push = (shapes - 1) / np.maximum(point.increments, SOFTNESS * self.mean)
        return (by_phi @ self._running_sum.T + push) @ self.directions.T
