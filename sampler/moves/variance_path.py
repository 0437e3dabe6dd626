"""A Hamiltonian move of the variances, in which the curves follow them by the transport map."""

from dataclasses import dataclass, replace

import numpy as np

from sampler.arrays import Floats
from sampler.heartbeat import beat
from sampler.kernel import library
from sampler.model.density import Density, Point
from sampler.model.hyperpriors import by_log_variances, log_variance_terms
from sampler.model.model import MIN_CONCENTRATION, Model, State
from sampler.moves.hamiltonian import runs_whole, trajectory
from sampler.moves.metropolis import metropolis
from sampler.moves.transport import Placement, Transport, log_ratios, rescaled
from sampler.spec import LogNormal

# No direction of the log variances is taken to have a larger posterior SD.
WIDEST_SD = 0.8
DIFFERENCE_STEP = 1e-4
CLIMBING_STEPS = 8
# Far from the bulk the posterior is nothing like a normal, and a full force would overshoot. Any
# force that depends on the position alone leaves the move exact.
STRONGEST_FORCE = 2.5


@dataclass(frozen=True, eq=False)
class Stop:
    """A state on the path, with the log density's gradient along the log variances."""

    state: State
    density: Density
    point: Point
    log_ratios: Floats
    placement: Placement
    force: Floats

    def height(self) -> float:
        """The log density along the path."""
        rest = log_variance_terms(self.density, self.state, self.placement.transport.names)
        return float(self.point.log_density.sum()) + rest + self.placement.log_volume()


class VariancePath:
    """The states that are reached from one by changing only the log variances."""

    def __init__(self, transport: Transport, density: Density, point: Point) -> None:
        state = replace(density.state, shared=point.shared, local=point.local)
        self._transport, self._model, centre = transport, density.model, transport.centre
        carried = transport.metric.carried(self._model, state.shared - centre.shared)
        self._origin = centre.local + carried
        ratios = log_ratios(state, centre, transport.names)
        placement = Placement(transport, ratios)
        self._standing = placement.standing(state.local - self._origin)
        self.start = self._stop(state, density, point, ratios, placement)

    def at(self, log_ratios: Floats) -> Stop:
        placement, start = Placement(self._transport, log_ratios), self.start
        state = rescaled(start.state, self._transport.names, log_ratios - start.log_ratios)
        state = replace(state, local=self._origin + placement.offsets(self._standing))
        density = Density(self._model, state)
        point = density.at(state.shared, state.local)
        return self._stop(state, density, point, log_ratios, placement)

    def _stop(
        self, state: State, density: Density, point: Point, log_ratios: Floats, placement: Placement
    ) -> Stop:
        force = by_log_variances(density, state, point, self._transport.names)
        force += placement.gradient(self._standing, point.by_local)
        return Stop(state, density, point, log_ratios, placement, force)

    def covariance_root(self) -> Floats:
        """Of the log variances, from the curvature at the transport's centre."""
        count = len(self._transport.names)
        middle = self.at(np.zeros(count)).force
        ahead = np.array([self.at(step).force for step in DIFFERENCE_STEP * np.eye(count)])
        hessian = (middle - ahead) / DIFFERENCE_STEP
        values, vectors = np.linalg.eigh(np.nan_to_num((hessian + hessian.T) / 2))
        return vectors / np.sqrt(np.maximum(np.abs(values), WIDEST_SD**-2))


def climb_variances(path: VariancePath) -> tuple[Stop, float]:
    """Newton steps, halved when they fail. Returns the top, and its distance in SDs."""
    root, top, height, reach = path.covariance_root(), path.start, path.start.height(), 1.0
    for _ in range(CLIMBING_STEPS):
        trial = path.at(top.log_ratios + reach * np.clip(root @ (top.force @ root), -1, 1))
        gain = trial.height() - height
        if gain > 0:
            top, height = trial, height + gain
        else:
            reach /= 2
        if abs(gain) < 0.1:
            break
    return top, float(np.sqrt(2 * (height - path.start.height())))


def move_variances(
    rng: np.random.Generator,
    transport: Transport,
    density: Density,
    start: Point,
    root: Floats,
    angle: Floats,
    steps: int,
) -> tuple[Density, Point, Floats]:
    """Returns where the chain now is, and the acceptance probability."""
    propose = _propose_compiled if runs_whole(density) else _propose
    there, end, log_ratio = propose(rng, transport, density, start, root, angle, steps)
    accepted, probability = metropolis(rng, log_ratio)
    return (there, end, probability) if accepted else (density, start, probability)


def _propose(
    rng: np.random.Generator,
    transport: Transport,
    density: Density,
    start: Point,
    root: Floats,
    angle: Floats,
    steps: int,
) -> tuple[Density, Point, Floats]:
    path = VariancePath(transport, density, start)

    def force(stop: Stop) -> Floats:
        return np.clip(stop.force @ root, -STRONGEST_FORCE, STRONGEST_FORCE)[None]

    def moved(stop: Stop, step: Floats) -> Stop:
        return path.at(stop.log_ratios + root @ step[0])

    end, lost = trajectory(rng, path.start, force, moved, angle, steps)
    return end.density, end.point, lost + end.height() - path.start.height()


def _propose_compiled(
    rng: np.random.Generator,
    transport: Transport,
    density: Density,
    start: Point,
    root: Floats,
    angle: Floats,
    steps: int,
) -> tuple[Density, Point, Floats]:
    beat()
    model, state, names = density.model, density.state, transport.names
    ratios = log_ratios(state, transport.centre, names)
    stages = [(at, *_terms(model, state, name)) for at, name in zip(ratios, names, strict=True)]
    end, outputs = density.empty_point(start.shared, start.local.copy())
    flat = np.concatenate(start.residuals, axis=None)
    for output, values in zip(outputs, (start.log_density, flat, start.increments, start.by_local)):  # noqa: B905
        output[...] = values
    momentum, changes, log_ratio = (
        rng.standard_normal(len(names)),
        np.empty(len(names)),
        np.empty(1),
    )
    library.call(
        "variance_trajectory",
        *(model.record, density.record, transport.record, np.array(stages)),
        *(root, angle, np.array([STRONGEST_FORCE]), steps, momentum),
        *(end.shared, end.local, *outputs, changes, log_ratio),
    )
    there = Density(model, rescaled(state, names, changes))
    if (
        "warp_concentration" in names
        and there.state.variances["warp_concentration"] < MIN_CONCENTRATION
    ):
        log_ratio[0] = -np.inf
    return there, end, log_ratio


def _terms(model: Model, state: State, name: str) -> tuple[float, float]:
    """The slope and the pull of the kernel's `Stage`."""
    value = state.variances[name]
    if name == "warp_concentration":
        assert isinstance(model.concentration, LogNormal)
        return model.concentration.log_sd**-2, np.log(model.concentration.median / value)
    prior, terms = model.priors[name], np.size(model.normal_terms.get(name, ())) * model.curve_count
    return -prior.shape * np.size(value) - terms / 2, np.add.reduce(prior.scale / value, axis=None)
