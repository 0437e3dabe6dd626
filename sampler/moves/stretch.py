"""Scale all curves' linear terms of one kind, and their variance along with them.

Where the data say little about those terms, a variance drawn given them barely moves. This is the
other half of an interweaving (Yu and Meng 2011), for each signal on its own.
"""

import math
from dataclasses import replace

import numpy as np

from sampler.arrays import Floats
from sampler.model.density import Density
from sampler.model.hyperpriors import log_inverse_gamma
from sampler.model.model import OF_TIMING, Model, Prior, State
from sampler.moves.slice import slice_step


def stretch_terms(
    rng: np.random.Generator, model: Model, state: State, residuals: list[Floats]
) -> tuple[State, list[Floats]]:
    """`residuals` are the state's, and so are those returned."""
    density = Density(model, state)
    for name, columns in model.normal_terms.items():
        if name in OF_TIMING:
            continue
        local = state.local.copy()
        local[:, columns] = 0
        without = density.residuals(state.shared, local)
        # The residuals are linear in the factor, so the log likelihood is a parabola.
        parts = [bare - residual for bare, residual in zip(without, residuals, strict=True)]
        slopes, bends = np.zeros((2, model.signal_count))
        blocks = zip(model.blocks, density.weights, parts, without, strict=True)
        for block, weight, part, bare in blocks:
            slopes[block.signal] += np.vdot(weight * part, bare)
            bends[block.signal] += np.vdot(weight * part, part)

        prior, before = model.priors[name], state.variances[name]
        signals = zip(prior.scale, before, slopes, bends, strict=True)
        after = np.array([_draw(rng, Prior(prior.shape, s), *rest) for s, *rest in signals])
        factors = np.sqrt(after / before)
        local[:, columns] = state.local[:, columns] * factors[:, None]
        state = replace(state, local=local, variances={**state.variances, name: after})
        changes = zip(model.blocks, without, parts, strict=True)
        residuals = [bare - factors[block.signal] * part for block, bare, part in changes]
    return state, residuals


def _draw(
    rng: np.random.Generator, prior: Prior, variance: float, slope: float, bend: float
) -> float:
    def log_density(value: float) -> float:
        factor = math.sqrt(value / variance)
        return log_inverse_gamma(prior, value) + factor * (slope - factor * bend / 2)

    return slice_step(rng, log_density, variance, 0.5)
