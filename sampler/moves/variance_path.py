"""A Hamiltonian move of the variances, in which the curves follow them by the transport map."""

from dataclasses import dataclass, replace

import numpy as np

from sampler.arrays import Floats
from sampler.model.density import Density, Point
from sampler.model.hyperpriors import by_log_variances, log_variance_terms
from sampler.model.model import State
from sampler.moves.hamiltonian import trajectory
from sampler.moves.metropolis import metropolis
from sampler.moves.transport import Placement, Transport, log_ratios, rescaled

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

    def __init__(self, transport: Transport, density: Density, state: State, point: Point) -> None:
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
    rng: np.random.Generator, path: VariancePath, root: Floats, angle: Floats, steps: int
) -> tuple[Stop, Floats]:
    """Returns where the chain now is, and the acceptance probability."""

    def force(stop: Stop) -> Floats:
        return np.clip(stop.force @ root, -STRONGEST_FORCE, STRONGEST_FORCE)[None]

    def moved(stop: Stop, step: Floats) -> Stop:
        return path.at(stop.log_ratios + root @ step[0])

    end, lost = trajectory(rng, path.start, force, moved, angle, steps)
    accepted, probability = metropolis(rng, lost + end.height() - path.start.height())
    return end if accepted else path.start, probability
