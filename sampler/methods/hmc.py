"""The default method: Hamiltonian moves of the curves, the templates and the variances."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from sampler.arrays import Floats, Indices
from sampler.methods.chain import Chain
from sampler.methods.tuning import AveragedMetric, StepTuner
from sampler.model.density import Density, Point
from sampler.model.metric import Curvature, curvature
from sampler.model.model import Model, State
from sampler.moves.frames import Frames, Sliding, is_loose, move_frames
from sampler.moves.hamiltonian import move_curves, move_templates
from sampler.moves.jumps import SEARCHES, Rivals, find_rivals, jump, start_in_rivals
from sampler.moves.leaps import Leaps, leap
from sampler.moves.newton import start_apart
from sampler.moves.ridges import trade_offsets, trade_scales
from sampler.moves.start import Mode
from sampler.moves.straight import StraightMove
from sampler.moves.stretch import stretch_terms
from sampler.moves.transport import Transport, build_transport
from sampler.moves.variance_path import VariancePath, move_variances
from sampler.moves.variances import update_variances

# The metric learns at this many evenly spaced stages; what is left of warm-up tunes step sizes.
STAGES = 6
TRANSPORT_STAGES = (1, 3, STAGES)
REMEMBERED_STATES = 32
AVERAGED_SLIDES = 4
# Leaps are dropped for the round if none of this many has moved a curve.
FRUITLESS_LEAPS = 25


class HamiltonianChain(Chain):
    def __init__(self, model: Model, mode: Mode, rng: np.random.Generator) -> None:
        super().__init__(model, mode.state, rng)
        self.curves = StepTuner(model.curve_count)
        # Templates stiffen as their mean warp wanders, further than a short warm-up can see.
        self.templates = StepTuner(model.template_count, least_steps=3)
        self.variances: StepTuner
        self.metrics: AveragedMetric
        self.transport: Transport | None = None
        self.variance_root: Floats
        self.frames: Frames | None = None
        self.slides = StepTuner(model.template_count, most_steps=2)
        self._sliding: deque[Sliding] | None = None
        if is_loose(model, mode.state).any():
            self._sliding = deque(maxlen=AVERAGED_SLIDES)
        self.straight: StraightMove
        self._odd = False  # the curves' two moves take turns
        self.rivals: Rivals | None = None
        self.leaps: Leaps | None = None
        self._tries_left = math.inf
        self._memory: list[State] = []
        self._memory_spacing = 4
        # Once tuned, the variances mix well enough if their two kinds of move take turns.
        self.alternating = False
        self._evaluated: tuple[State, Density, Point] | None = None

    def warm_up(self, sweeps: int) -> Iterator[None]:
        model, rng, mode = self.model, self.rng, self.state
        self.metrics = AveragedMetric(model, mode, self._measure(mode))
        self.straight = StraightMove(model, mode)
        self.rivals = find_rivals(rng, model, mode, SEARCHES[1:3])
        start = start_in_rivals(rng, mode, self.rivals)
        self.state = start_apart(rng, model, start, self.metrics.at(mode))
        yield from self._tune(sweeps)
        self.alternating = self.transport is not None

    def retune(self, sweeps: int) -> Iterator[None]:
        self.alternating = False
        self.metrics.start_afresh()
        memory, self._memory = self._memory, []
        yield from self._tune(sweeps)
        self._memory = memory

    def costs(self, warmup: int) -> tuple[float, float]:
        """As measured: warm-up learns its maps once, and later sweeps have more moves."""
        return 1.4 + 45 / max(warmup, 1), 1.8

    def recall(self, most: int) -> list[State]:
        return self._memory[:: -max(1, len(self._memory) // most)][:most]

    def attend_to(self, rows: Indices, seen: Sequence[State]) -> None:
        if seen:
            self.leaps = Leaps.about(self.model, rows, seen, self.metrics.at(self.state))
            self._tries_left = FRUITLESS_LEAPS

    def _remember(self) -> None:
        """States at even spaces over the whole run."""
        if self.sweeps % self._memory_spacing == self._memory_spacing - 1:
            self._memory.append(self.state)
            if len(self._memory) > REMEMBERED_STATES:
                self._memory, self._memory_spacing = self._memory[1::2], 2 * self._memory_spacing

    def _tune(self, sweeps: int) -> Iterator[None]:
        model, rng, typical = self.model, self.rng, self.state
        spacing = max(2, round(sweeps / (STAGES + 1.5)))
        for sweep in range(sweeps):
            acceptance = self.sweep()
            # The straight move is rejected at its walls however short its steps, so it has no say.
            if "curves" in acceptance:
                self.curves.learn(acceptance["curves"], sweep // 2)
            self.templates.learn(acceptance["templates"], sweep)
            if self.frames:
                self.slides.learn(acceptance["frames"], sweep)
            if self.transport:
                self.variances.learn(acceptance["variances"], sweep)

            typical = typical.blended(self.state, 5 / (sweep + 5))
            stage, overdue = divmod(sweep + 1, spacing)
            if not overdue and stage <= STAGES:
                self.metrics.include(self.state, self._measure(self.state), typical)
                self.straight = StraightMove(model, typical)
                if stage in TRANSPORT_STAGES:
                    self._learn_transport(typical)
                if stage == STAGES:
                    self.rivals = find_rivals(rng, model, typical, known=self.rivals)
            yield

    def _measure(self, state: State) -> Curvature:
        """The curvature, from which the move of the frames learns too."""
        hessian = curvature(Density(self.model, state), state.shared, state.local)
        if self._sliding is not None:
            self._sliding.append(Sliding.of(self.model, state.shared, hessian))
            concentration = state.variances["warp_concentration"]
            self.frames = Frames.about(self.model, self._sliding, concentration)
        return hessian

    def _learn_transport(self, typical: State) -> None:
        """Step sizes start afresh: those of an earlier, poorer map would be too timid."""
        state, density = self.state, Density(self.model, self.state)
        self.transport = build_transport(self.model, typical, self.metrics.at(typical))
        path = VariancePath(self.transport, density, density.at(state.shared, state.local))
        self.variance_root = path.covariance_root()
        self.variances = StepTuner(1, most_steps=3)

    def sweep(self) -> dict[str, Floats]:
        model, rng = self.model, self.rng
        acceptance: dict[str, Floats] = {}
        state = self._leapt(acceptance)
        self._odd = odd = not self._odd
        metric = self.metrics.at(state)
        tuned = self.curves.jittered(rng), self.curves.lengthened(rng, self.curve_reach)
        if not odd:
            state, acceptance["straight"] = self.straight.move(rng, state, metric, *tuned)
        if self._evaluated and self._evaluated[0] is state:
            _, density, point = self._evaluated
        else:
            density = Density(model, state)
            point = density.at(state.shared, state.local)
        if odd:
            root = metric.local_root
            point, acceptance["curves"] = move_curves(rng, density, point, root, *tuned)

        tuned = self.templates.jittered(rng), self.templates.steps
        point, acceptance["templates"] = move_templates(rng, density, point, metric, *tuned)
        if self.frames and (odd or not self.alternating):
            tuned = self.slides.jittered(rng), self.slides.steps
            point, acceptance["frames"] = move_frames(rng, density, point, self.frames, *tuned)
        if self.rivals:
            point, acceptance["jumps"] = jump(rng, density, point, self.rivals, metric)
        if self.transport and not (self.alternating and odd):
            tuned = self.variances.jittered(rng), self.variances.steps
            density, point, acceptance["variances"] = move_variances(
                rng, self.transport, density, point, self.variance_root, *tuned
            )
        state = replace(density.state, shared=point.shared, local=point.local)
        self._evaluated = state, density, point
        if odd or not self.alternating:
            # These two change no fitted curve, so the residuals still hold.
            state = trade_scales(rng, model, trade_offsets(rng, model, state))
            state, residuals = stretch_terms(rng, model, state, point.residuals)
            state = update_variances(rng, model, state, residuals, bool(self.transport))
        self.state = state
        self._remember()
        return acceptance

    def _leapt(self, acceptance: dict[str, Floats]) -> State:
        if not self.leaps:
            return self.state
        local, acceptance["leaps"] = leap(self.rng, self.leaps, self.state)
        self._tries_left = math.inf if acceptance["leaps"] else self._tries_left - 1
        if not self._tries_left:
            self.leaps = None
        return replace(self.state, local=local)
