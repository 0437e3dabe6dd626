"""The quick method: independent draws from the Gaussian about the mode."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sampler.arrays import Floats
from sampler.methods.chain import Chain
from sampler.model.density import Density
from sampler.model.model import Model
from sampler.moves.newton import scatter_curves
from sampler.moves.start import Mode
from sampler.moves.variances import update_variances

# The variances are redrawn only to report their spread; the Gaussian stays that of the mode.
SWEEPS_PER_VARIANCE_DRAW = 20


class LaplaceChain(Chain):
    def __init__(self, model: Model, mode: Mode, rng: np.random.Generator) -> None:
        super().__init__(model, mode.state, rng)
        self.mode = mode

    def warm_up(self, sweeps: int) -> Iterator[None]:
        yield from ()

    def sweep(self) -> dict[str, Floats]:
        rng, centre, metric, state = self.rng, self.mode.state, self.mode.metric, self.state
        if self.sweeps % SWEEPS_PER_VARIANCE_DRAW == 0:
            density = Density(self.model, centre)
            mode = density.at(centre.shared, centre.local)
            drawn = scatter_curves(rng, density, mode, metric.local_root)
            state = update_variances(
                rng, self.model, replace(centre, local=drawn.local), drawn.residuals
            )
        shift = np.matvec(metric.shared_root, rng.standard_normal(centre.shared.shape))
        own = np.matvec(metric.local_root, rng.standard_normal(centre.local.shape))
        local = centre.local + metric.carried(self.model, shift) + own
        self.state = replace(state, shared=centre.shared + shift, local=local)
        return {}
