"""Hamiltonian moves, whitened by the metric: every curve at once, then every template."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from sampler.arrays import Floats
from sampler.model.density import Density, Point
from sampler.model.metric import Metric
from sampler.moves.metropolis import metropolis

Position = TypeVar("Position")


def trajectory(
    rng: np.random.Generator,
    start: Position,
    force: Callable[[Position], Floats],
    moved: Callable[[Position, Floats], Position],
    angles: Floats,
    steps: int,
) -> tuple[Position, Floats]:
    """Its end, and the kinetic energy that each unit lost. Forces and steps are whitened rows.

    A whitened posterior is close to a standard normal, whose dynamics are a rotation. So a step is
    given as an angle, and its kicks and drift are sized to make that rotation exactly. A leapfrog
    step of that length would lose acceptance even on a perfect normal.
    """
    half_kick, drift = np.tan(angles / 2)[:, None], np.sin(angles)[:, None]
    position, kick = start, half_kick * force(start)
    first = momentum = rng.standard_normal(kick.shape)
    for _ in range(steps):
        momentum = momentum + kick
        position = moved(position, drift * momentum)
        kick = half_kick * force(position)
        momentum += kick
    return position, 0.5 * np.vecdot(first - momentum, first + momentum)


def move_curves(
    rng: np.random.Generator,
    density: Density,
    start: Point,
    root: Floats,
    angles: Floats,
    steps: int,
) -> tuple[Point, Floats]:
    """Each curve has its own step size and its own accept. Returns the acceptance rates too."""

    def force(point: Point) -> Floats:
        return np.vecmat(point.by_local, root)

    def moved(point: Point, step: Floats) -> Point:
        return density.at(point.shared, point.local + np.matvec(root, step))

    end, lost = trajectory(rng, start, force, moved, angles, steps)
    accepted, probability = metropolis(rng, lost + end.log_density - start.log_density)
    return start.updated(end, accepted, start.shared), probability


def move_templates(
    rng: np.random.Generator,
    density: Density,
    start: Point,
    metric: Metric,
    angles: Floats,
    steps: int,
) -> tuple[Point, Floats]:
    """Each template carries its curves along, which follows the posterior's long ridges."""
    model = density.model

    def force(point: Point) -> Floats:
        return metric.shared_gradient(density, point)

    def moved(point: Point, step: Floats) -> Point:
        shift = np.matvec(metric.shared_root, step)
        return density.at(point.shared + shift, point.local + metric.carried(model, shift))

    end, lost = trajectory(rng, start, force, moved, angles, steps)
    gain = density.template_heights(end) - density.template_heights(start)
    accepted, probability = metropolis(rng, lost + gain)
    shared = np.where(accepted[:, None], end.shared, start.shared)
    return start.updated(end, accepted[model.template_of], shared), probability
