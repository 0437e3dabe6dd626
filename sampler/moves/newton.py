"""Gauss-Newton steps with line searches, and draws from the Gaussian about a mode."""

from dataclasses import replace

import numpy as np

from sampler.arrays import Floats
from sampler.model.density import Density, Point
from sampler.model.metric import Metric, covariance_root, curvature, factor, local_curvature
from sampler.model.model import Model, State

# No step moves a warp further than about this share of the movement.
LONGEST_WARP_STEP = 0.12
# A gain in log density that is not worth another evaluation.
NEGLIGIBLE = 0.02
# Chains start this many posterior standard deviations from the mode.
START_SPREAD = 2.0


def _own_step(model: Model, root: Floats, point: Point) -> tuple[Floats, Floats]:
    """Each curve's Newton step given its template, and the gain that it promises."""
    whitened = np.vecmat(point.by_local, root)
    step = np.matvec(root, whitened)
    length = np.linalg.norm(step[:, model.linear_size :], axis=1, keepdims=True)
    step *= LONGEST_WARP_STEP / np.maximum(length, LONGEST_WARP_STEP)
    return step, 0.5 * np.vecdot(whitened, whitened)


def _search_curves(density: Density, point: Point, root: Floats) -> Point:
    step, promise = _own_step(density.model, root, point)
    origin, waiting = point.local, np.ones(len(step), dtype=bool)
    for fraction in (1, 0.35, 0.1):
        trial = density.at(point.shared, origin + fraction * step)
        better = waiting & (trial.log_density > point.log_density)
        point = point.updated(trial, better, point.shared)
        waiting &= ~better & (promise > NEGLIGIBLE)
        if not waiting.any():
            break
    return point


def climb_curves(density: Density, point: Point, steps: int) -> tuple[Point, Floats]:
    """Improve every curve with the templates held still. Returns the covariance roots too."""
    for _ in range(steps):
        root = covariance_root(local_curvature(density, point.shared, point.local))
        before, point = point, _search_curves(density, point, root)
        if (point.log_density - before.log_density).max() < NEGLIGIBLE:
            break
    return point, root


def climb(density: Density, point: Point) -> tuple[Point, Metric, float]:
    """One step of templates and curves together; the metric it used; its gain in log density."""
    model = density.model
    metric = factor(model, curvature(density, point.shared, point.local))
    before = density.template_heights(point)
    shift = np.matvec(metric.shared_root, metric.shared_gradient(density, point))
    own, _ = _own_step(model, metric.local_root, point)

    best, height = point, before
    for fraction in (1, 0.4, 0.1, 0):
        moved = point.local + metric.carried(model, fraction * shift)
        trial = density.at(point.shared + fraction * shift, moved)
        ahead = density.at(trial.shared, moved + own)
        trial = trial.updated(ahead, ahead.log_density > trial.log_density, trial.shared)
        # The ridges curve, so the curves need a correction before the step can be judged.
        trial = _search_curves(density, trial, metric.local_root)
        after = density.template_heights(trial)
        better = (after > height) & (height == before)
        shared = np.where(better[:, None], trial.shared, best.shared)
        best = best.updated(trial, better[model.template_of], shared)
        height = np.where(better, after, height)
        if (after > before - NEGLIGIBLE).all():
            break
    return best, metric, float((height - before).sum())


def scatter_curves(
    rng: np.random.Generator, density: Density, mode: Point, root: Floats, spread: float = 1.0
) -> Point:
    """Draw each curve about its mode, falling back toward it where the Gaussian is a poor guide."""
    normal = spread * rng.standard_normal(mode.local.shape)
    step, allowed = np.matvec(root, normal), np.vecdot(normal, normal)
    point, waiting = mode, np.ones(len(step), dtype=bool)
    for fraction in (1, 0.6, 0.3):
        trial = density.at(mode.shared, mode.local + fraction * step)
        plausible = waiting & (mode.log_density - trial.log_density < allowed)
        point = point.updated(trial, plausible, mode.shared)
        waiting &= ~plausible
        if not waiting.any():
            break
    return point


def start_apart(rng: np.random.Generator, model: Model, state: State, metric: Metric) -> State:
    """An overdispersed draw about the mode, so that agreement between chains means something."""
    density = Density(model, state)
    height = density.template_heights(density.at(state.shared, state.local))
    normal = START_SPREAD * rng.standard_normal(state.shared.shape)
    for fraction in 0.5 ** np.arange(12):
        shift = fraction * np.matvec(metric.shared_root, normal)
        moved = density.at(state.shared + shift, state.local + metric.carried(model, shift))
        if (height - density.template_heights(moved) < 2 * np.vecdot(normal, normal)).all():
            break
    drawn = scatter_curves(rng, density, moved, metric.local_root, START_SPREAD)
    return replace(state, shared=drawn.shared, local=drawn.local)
