"""The paper's own algorithm: closed-form conditionals, and adaptive Metropolis on each xi."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sampler.arrays import Floats
from sampler.methods.chain import Chain
from sampler.model.density import Density, residuals_at
from sampler.model.model import Model
from sampler.model.warp_prior import coefficients_of
from sampler.moves.conjugate import draw_linear_terms
from sampler.moves.metropolis import move_increments
from sampler.moves.newton import start_apart
from sampler.moves.start import Mode
from sampler.moves.variances import update_variances

# The best rate for a random walk in one dimension.
TARGET_ACCEPTANCE = 0.44


class GibbsChain(Chain):
    def __init__(self, model: Model, mode: Mode, rng: np.random.Generator, rate: float) -> None:
        super().__init__(model, mode.state, rng)
        self.metric, self.rate = mode.metric, rate
        self.step_sizes = np.full((model.curve_count, len(model.timing.inner.mean)), 0.05)
        # The sum of each curve's xi, which the warp does not depend on.
        self.totals = rng.gamma(
            model.warp_shapes(mode.state).sum(), 1 / rate, (model.curve_count, 1)
        )

    def warm_up(self, sweeps: int) -> Iterator[None]:
        self.state = start_apart(self.rng, self.model, self.state, self.metric)
        for sweep in range(sweeps):
            self.step_sizes *= np.exp((self._sweep() - TARGET_ACCEPTANCE) / (sweep + 1) ** 0.6)
            yield

    def sweep(self) -> dict[str, Floats]:
        return {"curves": self._sweep().mean(axis=1)}

    def _sweep(self) -> Floats:
        model, rng, state = self.model, self.rng, self.state
        density = Density(model, state)
        increments = model.warps(state.local).inner.increments
        shared, local = draw_linear_terms(rng, density, state, coefficients_of(increments))
        xi, acceptance = move_increments(
            rng, density, shared, local, increments * self.totals, self.rate, self.step_sizes
        )
        self.totals = xi.sum(axis=1, keepdims=True)
        local[:, model.linear_size :] = model.timing.inner.coordinates(xi / self.totals)
        state = replace(state, shared=shared, local=local)
        self.state = update_variances(rng, model, state, residuals_at(model, shared, local))
        return acceptance
