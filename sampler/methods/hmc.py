"""The default method: Hamiltonian moves under the Gauss-Newton metric, then the variances."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sampler.arrays import Floats
from sampler.methods.chain import Chain
from sampler.model.density import Density
from sampler.model.metric import Curvature, curvature, factor
from sampler.model.model import Model
from sampler.moves.hamiltonian import move_curves, move_templates
from sampler.moves.newton import start_apart
from sampler.moves.start import Mode
from sampler.moves.variances import update_variances

# Under a perfect metric, a path of pi / 2 gives an independent draw; a longer one, an opposite.
PATH_LENGTH = 1.9
MIN_STEPS, MAX_STEPS = 3, 12
TARGET_ACCEPTANCE = 0.8
CURVATURES_AVERAGED = 12


class Tuner:
    """A step size for each unit that moves, and one number of steps for them all."""

    def __init__(self, units: int) -> None:
        self.sizes = np.full(units, 0.4)
        self.steps = MIN_STEPS + 1

    def jittered(self, rng: np.random.Generator) -> Floats:
        """Varied steps avoid resonance, and the short ones get out of tight corners."""
        longest = np.minimum(self.sizes, PATH_LENGTH / self.steps)
        return longest * rng.triangular(0.4, 1.15, 1.3, len(longest))

    def learn(self, acceptance: Floats, sweep: int) -> None:
        self.sizes *= np.exp((acceptance - TARGET_ACCEPTANCE) * 1.5 / math.sqrt(sweep + 4))
        np.clip(self.sizes, 1e-4, 1.0, out=self.sizes)
        # Enough steps for all but the slowest few to get most of the way.
        needed = 0.7 * PATH_LENGTH / np.quantile(self.sizes, 0.1)
        self.steps = int(np.clip(round(needed), MIN_STEPS, MAX_STEPS))


class HamiltonianChain(Chain):
    def __init__(self, model: Model, mode: Mode, rng: np.random.Generator) -> None:
        super().__init__(model, mode.state, rng)
        self.metric = mode.metric
        self.curves, self.templates = Tuner(model.curve_count), Tuner(model.template_count)

    def warm_up(self, sweeps: int) -> Iterator[None]:
        self.state = start_apart(self.rng, self.model, self.state, self.metric)
        average: Curvature | None = None
        averaged, spacing = 0, max(1, sweeps // (CURVATURES_AVERAGED + 4))
        for sweep in range(sweeps):
            if sweep % spacing == spacing - 1 and sweep < 0.8 * sweeps:
                state = self.state
                latest = curvature(Density(self.model, state), state.shared, state.local)
                averaged += 1
                # Later states weigh more: the first are still on their way in.
                average = average.blended(latest, 2 / (averaged + 1)) if average else latest
                self.metric = factor(self.model, average)
            acceptance = self.sweep()
            self.curves.learn(acceptance["curves"], sweep)
            self.templates.learn(acceptance["templates"], sweep)
            yield

    def sweep(self) -> dict[str, Floats]:
        rng, state = self.rng, self.state
        density = Density(self.model, state)
        point = density.at(state.shared, state.local)
        point, curves = move_curves(
            rng,
            density,
            point,
            self.metric.local_root,
            self.curves.jittered(rng),
            self.curves.steps,
        )
        point, templates = move_templates(
            rng, density, point, self.metric, self.templates.jittered(rng), self.templates.steps
        )
        terms = list(self.model.linear_terms)
        state = replace(state, shared=point.shared, local=point.local)
        self.state = update_variances(rng, self.model, state, terms[rng.integers(len(terms))])
        return {"curves": curves, "templates": templates}
