"""Hamiltonian moves, whitened by the metric: every curve at once, then every template.

A whitened posterior is close to a standard normal, whose dynamics are a rotation. So a step is
given as an angle, and its kicks and drift are sized to make that rotation exactly. A leapfrog
step of that length would lose acceptance even on a perfect normal.
"""

import numpy as np

from sampler.arrays import Floats
from sampler.model.density import Density, Point
from sampler.model.metric import Metric
from sampler.moves.metropolis import metropolis


def kick_and_drift(angles: Floats) -> tuple[Floats, Floats]:
    """The half kick and the drift of a step, as columns."""
    return np.tan(angles / 2)[:, None], np.sin(angles)[:, None]


def move_curves(
    rng: np.random.Generator,
    density: Density,
    start: Point,
    root: Floats,
    angles: Floats,
    steps: int,
) -> tuple[Point, Floats]:
    """Each curve has its own step size and its own accept. Returns the acceptance rates too."""
    kick, drift = kick_and_drift(angles)
    momentum = rng.standard_normal(start.local.shape)
    energy = 0.5 * np.vecdot(momentum, momentum) - start.log_density
    point = start
    for step in range(steps):
        momentum += (2 * kick if step else kick) * np.vecmat(point.by_local, root)
        point = density.at(point.shared, point.local + drift * np.matvec(root, momentum))
    momentum += kick * np.vecmat(point.by_local, root)
    gain = energy - 0.5 * np.vecdot(momentum, momentum) + point.log_density
    accepted, probability = metropolis(rng, gain)
    return start.updated(point, accepted, start.shared), probability


def move_templates(
    rng: np.random.Generator,
    density: Density,
    start: Point,
    metric: Metric,
    angles: Floats,
    steps: int,
) -> tuple[Point, Floats]:
    """Each template carries its curves along, which follows the posterior's long ridges."""
    model, (kick, drift) = density.model, kick_and_drift(angles)

    def force(point: Point) -> tuple[Floats, Floats]:
        log_density, by_shared = density.by_template(point)
        return log_density, metric.shared_gradient(model, by_shared, point.by_local)

    momentum = rng.standard_normal(start.shared.shape)
    log_density, gradient = force(start)
    energy = 0.5 * np.vecdot(momentum, momentum) - log_density
    point = start
    for step in range(steps):
        momentum += (2 * kick if step else kick) * gradient
        shift = drift * np.matvec(metric.shared_root, momentum)
        point = density.at(point.shared + shift, point.local + metric.carried(model, shift))
        log_density, gradient = force(point)
    momentum += kick * gradient
    gain = energy - 0.5 * np.vecdot(momentum, momentum) + log_density
    accepted, probability = metropolis(rng, gain)
    shared = np.where(accepted[:, None], point.shared, start.shared)
    return start.updated(point, accepted[model.template_of], shared), probability
