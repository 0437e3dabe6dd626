"""New curves against a finished fit. The reference informs them; they never inform it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from sampler.arrays import Floats
from sampler.methods.chain import Chain
from sampler.methods.tuning import StepTuner
from sampler.model.density import Density
from sampler.model.metric import curvature, factor
from sampler.model.model import Model, State
from sampler.moves.hamiltonian import move_curves
from sampler.moves.newton import START_SPREAD, scatter_curves
from sampler.moves.start import Mode
from sampler.moves.variances import update_curve_residuals
from sampler.reference import Lent

# Moves that the curves get to settle after each change of template.
MOVES_PER_DRAW = 3


def under_draw(model: Model, state: State, reference: Lent, draw: int) -> State:
    """The state with its templates and variances replaced by one of the reference's draws."""
    templates = reference.templates[draw][..., model.pinned_start :].reshape(
        model.template_count, -1
    )
    variances = {name: values[draw] for name, values in reference.variances.items()}
    shared = np.hstack([templates, reference.landmarks[draw]])
    return replace(state, shared=shared, variances={**state.variances, **variances})


class ReferenceChain(Chain):
    def __init__(
        self, model: Model, mode: Mode, rng: np.random.Generator, reference: Lent | None
    ) -> None:
        assert reference
        super().__init__(model, mode.state, rng)
        self.metric, self.reference, self.draw = mode.metric, reference, 0
        self.curves = StepTuner(model.curve_count)

    def warm_up(self, sweeps: int) -> Iterator[None]:
        model, state = self.model, self.state
        density = Density(model, state)
        mode = density.at(state.shared, state.local)
        drawn = scatter_curves(self.rng, density, mode, self.metric.local_root, START_SPREAD)
        self.state = replace(state, local=drawn.local)
        average = curvature(density, state.shared, state.local)
        for sweep in range(sweeps):
            self.curves.learn(self.sweep()["curves"], sweep)
            if sweep % 8 == 7:
                state = self.state
                latest = curvature(Density(model, state), state.shared, state.local)
                average = average.blended(latest, 2 / (sweep // 8 + 3))
                self.metric = factor(model, average)
            yield

    def sweep(self) -> dict[str, Floats]:
        model, rng, tuner = self.model, self.rng, self.curves
        self.draw = int(rng.integers(len(self.reference.templates)))
        state = under_draw(model, self.state, self.reference, self.draw)
        density = Density(model, state)
        carried = state.local + self.metric.carried(model, state.shared - self.state.shared)
        point = density.at(state.shared, carried)
        for _ in range(MOVES_PER_DRAW):
            point, acceptance = move_curves(
                rng, density, point, self.metric.local_root, tuner.jittered(rng), tuner.steps
            )
        state = replace(state, local=point.local)
        if model.has_residual_process:
            state = replace(
                state, curve_residual=update_curve_residuals(rng, model, state, point.residuals)
            )
        self.state = state
        return {"curves": acceptance}

    def record(self) -> dict[str, Any]:
        """The reference's mean warps go along: they set the frame that results are reported in."""
        return {**super().record(), "mean_phi": self.reference.mean_phi[self.draw]}
