"""Hamiltonian moves, whitened by the metric: every curve at once, then every template."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from sampler.arrays import Floats
from sampler.heartbeat import beat
from sampler.kernel import library
from sampler.model.density import Density, Point
from sampler.model.metric import Metric
from sampler.moves.metropolis import metropolis

Position = TypeVar("Position")
# The kernel hears no cancel, so beyond this many samples it is handed one step at a time.
MOST_SAMPLES_AT_ONCE = 500_000


def runs_whole(density: Density) -> bool:
    """Whether the kernel is to run whole trajectories."""
    return bool(library.compiled) and density.model.sample_spans[-1].stop <= MOST_SAMPLES_AT_ONCE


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
    propose = _propose_curves_compiled if runs_whole(density) else _propose_curves
    end, log_ratio = propose(rng, density, start, root, angles, steps)
    accepted, probability = metropolis(rng, log_ratio)
    return start.updated(end, accepted, start.shared), probability


def _propose_curves(
    rng: np.random.Generator,
    density: Density,
    start: Point,
    root: Floats,
    angles: Floats,
    steps: int,
) -> tuple[Point, Floats]:
    def force(point: Point) -> Floats:
        return np.vecmat(point.by_local, root)

    def moved(point: Point, step: Floats) -> Point:
        return density.at(point.shared, point.local + np.matvec(root, step))

    end, lost = trajectory(rng, start, force, moved, angles, steps)
    return end, lost + end.log_density - start.log_density


def _propose_curves_compiled(
    rng: np.random.Generator,
    density: Density,
    start: Point,
    root: Floats,
    angles: Floats,
    steps: int,
) -> tuple[Point, Floats]:
    beat()
    end, outputs = density.empty_point(start.shared, start.local.copy())
    momentum, log_ratio = rng.standard_normal(end.local.shape), np.empty(len(end.local))
    library.call(
        "curve_trajectories",
        *(density.model.record, density.record, start.shared, root, angles, steps, momentum),
        *(start.log_density, start.by_local, end.local, *outputs, log_ratio),
    )
    return end, log_ratio


def move_templates(
    rng: np.random.Generator,
    density: Density,
    start: Point,
    metric: Metric,
    angles: Floats,
    steps: int,
) -> tuple[Point, Floats]:
    """Each template carries its curves along, which follows the posterior's long ridges."""
    propose = _propose_templates_compiled if runs_whole(density) else _propose_templates
    end, log_ratio = propose(rng, density, start, metric, angles, steps)
    return accept_by_template(rng, density, start, end, log_ratio)


def accept_by_template(
    rng: np.random.Generator, density: Density, start: Point, end: Point, log_ratio: Floats
) -> tuple[Point, Floats]:
    """Each template moves or stays together with its curves. Returns the acceptance rates too."""
    accepted, probability = metropolis(rng, log_ratio)
    shared = np.where(accepted[:, None], end.shared, start.shared)
    return start.updated(end, accepted[density.model.template_of], shared), probability


def _propose_templates(
    rng: np.random.Generator,
    density: Density,
    start: Point,
    metric: Metric,
    angles: Floats,
    steps: int,
) -> tuple[Point, Floats]:
    model = density.model

    def force(point: Point) -> Floats:
        return metric.shared_gradient(density, point)

    def moved(point: Point, step: Floats) -> Point:
        shift = np.matvec(metric.shared_root, step)
        return density.at(point.shared + shift, point.local + metric.carried(model, shift))

    end, lost = trajectory(rng, start, force, moved, angles, steps)
    return end, lost + density.template_heights(end) - density.template_heights(start)


def _propose_templates_compiled(
    rng: np.random.Generator,
    density: Density,
    start: Point,
    metric: Metric,
    angles: Floats,
    steps: int,
) -> tuple[Point, Floats]:
    beat()
    model, variances = density.model, density.state.variances["template_variance"]
    end, outputs = density.empty_point(start.shared.copy(), start.local.copy())
    momentum, log_ratio = rng.standard_normal(end.shared.shape), np.empty(len(end.shared))
    library.call(
        "template_trajectories",
        *(model.record, density.record, metric.record, model.shared_mean, model.walk, variances),
        *(angles, steps, momentum, start.log_density, start.by_local, start.by_shared),
        *(end.shared, end.local, *outputs, log_ratio),
    )
    return end, log_ratio
