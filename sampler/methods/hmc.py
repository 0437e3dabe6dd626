"""The default method: Hamiltonian moves under the Gauss-Newton metric, then the variances."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sampler.arrays import Floats
from sampler.methods.chain import Chain
from sampler.methods.tuning import AveragedMetric, Leapfrog, adapted, repeats_for
from sampler.model.density import Density
from sampler.model.model import Model
from sampler.moves.hamiltonian import move_curves, move_templates
from sampler.moves.jumps import SEARCHES, Rivals, find_rivals, jump, start_in_rivals
from sampler.moves.newton import start_apart
from sampler.moves.ridges import trade_offsets, trade_scales
from sampler.moves.start import Mode
from sampler.moves.transport import Transport, build_transport, move_variances, transported_names
from sampler.moves.variances import update_variances

# The metric learns at this many evenly spaced stages; what is left of warm-up tunes step sizes.
STAGES = 8
TRANSPORT_STAGES = (1, 4, STAGES)
VARIANCE_ACCEPTANCE = 0.33
# The last sweeps of warm-up that show which variances mix slowly.
HISTORY = 45


class HamiltonianChain(Chain):
    def __init__(self, model: Model, mode: Mode, rng: np.random.Generator) -> None:
        super().__init__(model, mode.state, rng)
        self.curves, self.templates = Leapfrog(model.curve_count), Leapfrog(model.template_count)
        self.variance_steps = np.full(
            len(transported_names(model)), 3 / math.sqrt(model.curve_count)
        )
        self.repeats = np.ones(len(self.variance_steps), dtype=np.intp)
        self.metrics: AveragedMetric
        self.transport: Transport | None = None
        self.rivals: Rivals | None = None

    def warm_up(self, sweeps: int) -> Iterator[None]:
        model, rng, mode = self.model, self.rng, self.state
        self.metrics = AveragedMetric(model, mode)
        self.rivals = find_rivals(rng, model, mode, SEARCHES[1:3])
        start = start_in_rivals(rng, mode, self.rivals)
        self.state = typical = start_apart(rng, model, start, self.metrics.at(mode))
        spacing = max(2, sweeps // (STAGES + 2))
        history = np.empty((0, len(self.repeats)))
        for sweep in range(sweeps):
            acceptance = self.sweep()
            self.curves.learn(acceptance["curves"], sweep)
            self.templates.learn(acceptance["templates"], sweep)
            if self.transport:
                excess = 1.5 * (acceptance["variances"] - VARIANCE_ACCEPTANCE)
                self.variance_steps = adapted(self.variance_steps, excess, sweep, 2.0)

            logs = np.log([self.state.variances[name] for name in transported_names(model)])
            history = np.vstack([history[1 - HISTORY :], logs])
            typical = typical.blended(self.state, 5 / (sweep + 5))
            stage, overdue = divmod(sweep + 1, spacing)
            if not overdue and stage <= STAGES:
                self.metrics.include(self.state, typical)
                if stage in TRANSPORT_STAGES:
                    self.transport = build_transport(model, typical, self.metrics.at(typical).carry)
                if stage == STAGES:
                    self.rivals = find_rivals(rng, model, typical)
            yield
        if len(history) == HISTORY:
            self.repeats = repeats_for(history)

    def sweep(self) -> dict[str, Floats]:
        model, rng, state, acceptance = self.model, self.rng, self.state, {}
        density, metric = Density(model, state), self.metrics.at(state)
        point = density.at(state.shared, state.local)
        point, acceptance["curves"] = move_curves(
            rng, density, point, metric.local_root, self.curves.jittered(rng), self.curves.steps
        )
        point, acceptance["templates"] = move_templates(
            rng, density, point, metric, self.templates.jittered(rng), self.templates.steps
        )
        state = replace(state, shared=point.shared, local=point.local)
        log_density = point.log_density
        if self.rivals:
            state, log_density, acceptance["jumps"] = jump(
                rng, density, state, log_density, self.rivals, metric
            )
        if self.transport and self.repeats.any():
            state, acceptance["variances"] = move_variances(
                rng,
                density,
                state,
                log_density.sum(),
                self.transport,
                self.variance_steps,
                self.repeats,
            )
        state = trade_scales(rng, model, trade_offsets(rng, model, state))
        self.state = update_variances(rng, model, state)
        return acceptance
