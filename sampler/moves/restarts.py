"""Ways out of a local mode, for the search to try."""

from dataclasses import replace

import numpy as np

from sampler.arrays import Floats, Indices
from sampler.model.density import Density, Point
from sampler.model.model import Model, State
from sampler.model.resample import cell_centres
from sampler.model.warp_prior import draw_coefficients
from sampler.moves.newton import climb_curves
from sampler.splines import Basis

MUTATION_CONCENTRATION = 9
LEAST_SHIFT_SD = 0.08
UNSEEN_RANGE = (0.02, 0.6)


def fresh_start(
    rng: np.random.Generator,
    density: Density,
    shared: Floats,
    concentration: float,
    candidates: int,
    steps: int = 4,
) -> tuple[Point, Floats]:
    """Climb from whichever of some random warps makes the template most like each curve.

    Returns the optima with their covariance roots. Few candidates give varied optima.
    """
    model, timing = density.model, density.model.timing
    phi = draw_coefficients(rng, np.maximum(concentration * timing.inner.mean, 0.3), candidates)
    shift_sd = max(np.sqrt(density.state.variances.get("shift_variance", 0)), LEAST_SHIFT_SD)
    coordinates = timing.coordinates(
        np.diff(phi),
        rng.normal(0, shift_sd, candidates),
        rng.uniform(*UNSEEN_RANGE, (candidates, 2)),
    )
    choice = np.empty(model.curve_count, dtype=np.intp)
    kinds = timing.loose @ (1 + np.arange(timing.loose.shape[1]))
    for kind in np.unique(kinds):
        rows = np.flatnonzero(kinds == kind)
        phi = timing.of_curves(rows[:1]).at(coordinates).phi
        choice[rows] = _most_like(model, shared, phi, rows)
    local = np.hstack([np.zeros((model.curve_count, model.linear_size)), coordinates[choice]])
    return climb_curves(density, density.at(shared, local), steps)


def _most_like(model: Model, shared: Floats, phi: Floats, rows: Indices) -> Indices:
    """For each of the curves, the candidate warp that leaves least once trends are removed."""
    grid = cell_centres(model.outline.shape[2])
    warped = phi @ model.timing.basis.design(grid).T
    size = min(model.individual_basis.size, model.template_basis.size // 2 + 1)
    trend, _ = np.linalg.qr(Basis(size, model.individual_basis.periodic).design(grid))

    choice = np.empty(len(rows), dtype=np.intp)
    for template in np.unique(model.template_of[rows]):
        among = model.template_of[rows] == template
        members = rows[among]
        coefficients = model.whole_templates(shared[[template]])[0]
        shapes = model.template_basis.evaluate(coefficients, warped.ravel())
        shapes = shapes.reshape(-1, *warped.shape).swapaxes(0, 1)
        shapes -= shapes @ trend @ trend.T
        weights = model.recorded[members] / model.spreads
        curves = (model.outline[members] * weights[..., None]).reshape(len(members), -1)
        likeness = curves @ shapes.reshape(len(phi), -1).T
        choice[among] = (likeness - 0.5 * weights @ np.vecdot(shapes, shapes).T).argmax(axis=1)
    return choice


def mutated_start(rng: np.random.Generator, density: Density, best: Point, steps: int) -> Point:
    """Climb from each curve's warp with one stretch of it drawn afresh."""
    inner, increments = density.model.timing.inner, best.increments
    count, size = increments.shape
    middle, reach = (
        rng.uniform(0, size - 1, (count, 1)),
        rng.uniform(1.5, 1.5 + size / 3, (count, 1)),
    )
    inside = np.abs(np.arange(size) - middle) <= reach
    fresh = inside * rng.gamma(
        np.maximum(MUTATION_CONCENTRATION * inner.mean, 0.5), size=(count, size)
    )
    fresh *= (inside * increments).sum(axis=1, keepdims=True) / fresh.sum(axis=1, keepdims=True)
    local = best.local.copy()
    local[:, 1 - size :] = inner.coordinates(np.where(inside, fresh, increments))
    return climb_curves(density, density.at(best.shared, local), steps)[0]


def shifted_frame(
    rng: np.random.Generator, model: Model, state: State, concentration: float
) -> State:
    """Nearly the same fitted curves, with each template's mean warp replaced by a random one.

    A warp common to all curves only decides where the template's knots fall, and has modes too.
    """
    inner, first = model.timing.inner, model.first_landmark
    grid = np.linspace(0, 1, 4 * model.template_basis.size + 4 * len(inner.mean))
    warp_design = model.timing.basis.design(grid)
    design = model.template_basis.design(grid)[:, model.pinned_start :]
    warps = model.warps(state.local).inner_phi @ warp_design.T
    means = draw_coefficients(rng, concentration * inner.mean, model.template_count)
    shared = state.shared.copy()
    templates = model.templates(shared)
    for template, (rows, new) in enumerate(zip(model.members, means @ warp_design.T, strict=True)):
        old = warps[rows].mean(axis=0)
        warps[rows] = np.interp(warps[rows], old, new)
        moved = model.template_basis.design(np.interp(grid, new, old))[:, model.pinned_start :]
        templates[template] = np.linalg.lstsq(design, moved @ templates[template].T)[0].T
        shared[template, first:] = np.interp(shared[template, first:], old, new)
    local = state.local.copy()
    local[:, 1 - len(inner.mean) :] = inner.nearest(warps @ np.linalg.pinv(warp_design).T)
    return replace(state, shared=shared, local=local)
