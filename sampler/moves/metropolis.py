"""The Metropolis test, and the paper's random walk on each unnormalised increment xi_j."""

import numpy as np

from sampler.arrays import Flags, Floats
from sampler.model.density import Density
from sampler.model.warp_prior import coefficients_of


def metropolis(rng: np.random.Generator, log_ratio: Floats) -> tuple[Flags, Floats]:
    """Which proposals are accepted, and with what probability. NaN, a divergence, is rejected."""
    probability = np.fmax(np.exp(np.minimum(log_ratio, 0)), 0)
    return rng.random(probability.shape) < probability, probability


def move_increments(
    rng: np.random.Generator,
    density: Density,
    shared: Floats,
    local: Floats,
    xi: Floats,
    rate: float,
    step_sizes: Floats,
) -> tuple[Floats, Floats]:
    """One step on each log xi_j in turn, for all curves at once."""

    def fit(xi: Floats) -> Floats:
        return density.data_terms(
            shared, local, coefficients_of(xi / xi.sum(axis=1, keepdims=True))
        )

    current, acceptance = fit(xi), np.empty_like(xi)
    for column, shape in enumerate(density.shapes):
        step = step_sizes[:, column] * rng.standard_normal(len(xi))
        proposal = xi.copy()
        proposal[:, column] *= np.exp(step)
        proposed = fit(proposal)
        # The gamma prior has the power shape - 1; the Jacobian of the logarithm adds one.
        prior = shape * step - rate * (proposal[:, column] - xi[:, column])
        accepted, acceptance[:, column] = metropolis(rng, proposed - current + prior)
        xi, current = (
            np.where(accepted[:, None], proposal, xi),
            np.where(accepted, proposed, current),
        )
    return xi, acceptance
