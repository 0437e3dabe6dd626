"""The search for the posterior's main mode."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sampler.arrays import Floats
from sampler.model.density import Density
from sampler.model.metric import Metric
from sampler.model.model import MIN_CONCENTRATION, Model, State
from sampler.model.resample import cell_centres
from sampler.moves.newton import climb, climb_curves, scatter_curves
from sampler.moves.restarts import fresh_start, mutated_start, shifted_frame
from sampler.moves.shifts import large_shifts
from sampler.moves.transport import build_transport
from sampler.moves.variance_path import VariancePath, climb_variances
from sampler.moves.variances import update_variances
from sampler.spec import LogNormal

# Concentration of the random warps, and how many to choose each start from.
QUICK_RESTARTS = ((12, 400), (40, 400))
THOROUGH_RESTARTS = ((8, 1000), (10, 20))
FRAME_CONCENTRATIONS = (1e4, 200, 60)
MAX_PERSISTENCE, PATIENCE = 25, 8
# Large datasets get fewer attempts: about this many curves are restarted in all.
PERSISTENCE_CURVES = 800
# Each annealing stage divides the noise variance by at most this.
COOLING = 4.0
MAX_STAGES = 16
TRUSTED_LANDMARK_SD = 0.01
SETTLING_ROUNDS, SETTLED_SDS = 5, 4.0


@dataclass(frozen=True, eq=False)
class Mode:
    state: State
    metric: Metric
    settled: bool


class ModeSearch:
    """Anneals from far too much noise down to its estimate, restarting curves on the way."""

    def __init__(self, model: Model, seed: int | np.random.Generator = 0) -> None:
        """The default seed keeps luck out of the main mode."""
        self.model, self.rng = model, np.random.default_rng(seed)

    def first_guess(self) -> State:
        """The prior's mean warps, with flat templates and much noise."""
        model, spreads = self.model, self.model.spreads
        local = np.zeros((model.curve_count, model.linear_size + model.timing.size))
        shifts: Floats = np.zeros(model.curve_count)
        if model.timing.cyclic:
            local[:, model.linear_size] = shifts = large_shifts(model)
        guesses = {
            "noise_variance": spreads / model.typical_noise[1],
            "template_variance": np.full_like(spreads, 0.3),
            "individual_variance": spreads,
            "scale_variance": np.full_like(spreads, 0.02),
            "landmark_variance": TRUSTED_LANDMARK_SD**2,
            "shift_variance": max(0.05**2, float(np.mean(shifts**2))),
            "residual_variance": 0.1 * spreads,
        }
        variances = {name: guesses[name] for name in model.priors}
        fixed = model.concentration
        if isinstance(fixed, LogNormal):
            # Loose, so that the first steps can go far; but no looser than the prior allows.
            fixed = max(2 * MIN_CONCENTRATION, fixed.median * np.exp(-fixed.log_sd))
        variances["warp_concentration"] = fixed
        shared = np.tile(model.shared_mean, (model.template_count, 1))
        for template, rows in enumerate(model.members):
            times = model.landmarks.typical_times(rows, model.timing.cyclic)
            shared[template, model.first_landmark :] = times
        own = np.zeros(model.recorded.shape)
        if model.has_residual_process:
            # A wild curve starts with the large residual that it will end with.
            distance = ((model.outline - np.median(model.outline, axis=0)) ** 2).mean(axis=2)
            own = np.maximum(0.1 * spreads, distance - 10 * np.median(distance, axis=0))
        return State(shared, local, variances, own)

    def from_any_curve(self) -> Mode:
        """A search in which each template begins as one of its curves, and not as their mean."""
        model, state = self.model, self.first_guess()
        design = model.template_basis.design(cell_centres(model.outline.shape[2]))
        design = design[:, model.pinned_start :]
        # The walk's slight pull stands in for points where the basis has more than the outline.
        fitting = np.linalg.solve(design.T @ design + 1e-3 * model.walk, design.T)
        usable = model.timing.whole & model.recorded.all(axis=1)
        for template, rows in enumerate(model.members):
            chosen = self.rng.choice(rows[usable[rows]] if usable[rows].any() else rows)
            model.templates(state.shared)[template] = model.outline[chosen] @ fitting.T
        return self.anneal(self.restart_curves(state, QUICK_RESTARTS[:1], steps=2), restarts=0)

    def climb(self, state: State, steps: int, tolerance: float = 0.0) -> Mode:
        """Gauss-Newton at fixed variances, until a step gains less than `tolerance`."""
        density = Density(self.model, state)
        point = density.at(state.shared, state.local)
        for _ in range(steps):
            point, metric, gain = climb(density, point)
            if gain < tolerance:
                break
        return Mode(
            replace(state, shared=point.shared, local=point.local), metric, gain < tolerance
        )

    def estimate_variances(self, mode: Mode, rounds: int = 2) -> State:
        """Stochastic EM: the variances at a mode are too small, so use draws from about it."""
        state = mode.state
        for _ in range(rounds):
            density = Density(self.model, state)
            centre = density.at(state.shared, mode.state.local)
            drawn = scatter_curves(self.rng, density, centre, mode.metric.local_root)
            state = update_variances(
                self.rng, self.model, replace(state, local=drawn.local), drawn.residuals
            )
        return replace(state, local=mode.state.local)

    def refine(self, state: State) -> Mode:
        """From a pilot's alignment to this model's mode."""
        return self.summit(self.anneal(state, restarts=1).state)

    def summit(self, state: State) -> Mode:
        return self.climb(state, 10, tolerance=0.05 * self.model.recorded.sum())

    def settle_variances(self, mode: Mode) -> Mode:
        """Finish what EM would take hundreds of rounds over, by climbing the variance path."""
        for _ in range(SETTLING_ROUNDS):
            state = self.estimate_variances(mode, 1)
            density = Density(self.model, state)
            transport = build_transport(self.model, state, mode.metric)
            centre = density.at(state.shared, transport.centre.local)
            drawn = scatter_curves(self.rng, density, centre, transport.local_root)
            path = VariancePath(transport, density, drawn)
            top, distance = climb_variances(path)
            local = transport.centre.local + top.placement.offsets(np.zeros_like(state.local))
            mode = self.summit(replace(top.state, local=local))
            if distance < SETTLED_SDS:
                break
        return mode

    def anneal(self, state: State, restarts: int) -> Mode:
        """Cool until the noise variance reaches its estimate, restarting curves early on."""
        for stage in range(MAX_STAGES):
            mode = self.climb(state, 2)
            if stage < restarts:
                mode = self.climb(self.restart_curves(mode.state), 1)
            noise = state.variances["noise_variance"]
            state = self.estimate_variances(mode, 1)
            if "landmark_variance" in state.variances:
                # Landmarks are believed until the end, or curves on a wrong peak would loosen them.
                trusted = min(state.variances["landmark_variance"], TRUSTED_LANDMARK_SD**2)
                state = replace(state, variances={**state.variances, "landmark_variance": trusted})
            floor, share = self.model.typical_noise
            estimate = state.variances["noise_variance"]
            cool = 2 * (floor + share * estimate) > floor + share * noise
            if stage >= restarts and cool.all():
                break
            cooled = np.maximum(estimate, noise / COOLING)
            state = replace(state, variances={**state.variances, "noise_variance": cooled})
        return replace(mode, state=state)

    def persist(self, mode: Mode) -> Mode:
        """Restart the curves again and again, until none has found a better mode for a while.

        Without a residual process the posterior has many narrow modes, and one try is not enough.
        """
        if not self.model.timing.size:
            return mode
        quiet = 0
        for attempt in range(
            min(MAX_PERSISTENCE, 1 + PERSISTENCE_CURVES // self.model.curve_count)
        ):
            mode = self.climb(self.estimate_variances(mode, 1), 3, 0.1)
            density, state = Density(self.model, mode.state), mode.state
            before = density.template_heights(density.at(state.shared, state.local))
            state = self.restart_curves(state, THOROUGH_RESTARTS, steps=8, mutations=5)
            state = self.climb(state, 3, 0.1).state
            shifted = shifted_frame(self.rng, self.model, state, FRAME_CONCENTRATIONS[attempt % 3])
            shifted = self.climb(self.restart_curves(self.climb(shifted, 3).state), 6, 0.5).state
            stay, go = (density.at(each.shared, each.local) for each in (state, shifted))
            heights = np.array([density.template_heights(point) for point in (stay, go)])
            better = heights[1] > heights[0]
            shared = np.where(better[:, None], go.shared, stay.shared)
            best = stay.updated(go, better[self.model.template_of], shared)
            mode = replace(mode, state=replace(state, shared=shared, local=best.local))
            quiet = 0 if (heights.max(axis=0) - before).max() > 2 else quiet + 1
            if quiet == PATIENCE:
                break
        return mode

    def restart_curves(
        self,
        state: State,
        restarts: Sequence[tuple[float, int]] = QUICK_RESTARTS,
        steps: int = 4,
        mutations: int = 0,
    ) -> State:
        """Give each curve fresh starts against the current templates, and keep its best."""
        density = Density(self.model, state)
        best, _ = climb_curves(density, density.at(state.shared, state.local), 2)
        for concentration, candidates in restarts if self.model.timing.size else ():
            found, _ = fresh_start(
                self.rng, density, state.shared, concentration, candidates, steps
            )
            best = best.updated(found, found.log_density > best.log_density, state.shared)
        for _ in range(mutations):
            found = mutated_start(self.rng, density, best, steps)
            best = best.updated(found, found.log_density > best.log_density, state.shared)
        return replace(state, local=best.local)
