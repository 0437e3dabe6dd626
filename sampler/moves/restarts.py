"""Ways out of a local mode, for the search to try."""

from dataclasses import replace

import numpy as np

from sampler.arrays import Floats
from sampler.model.density import Density, Point, warp_coefficients
from sampler.model.model import Model, State
from sampler.model.resample import cell_centres
from sampler.model.warp_prior import draw_coefficients
from sampler.moves.newton import climb_curves
from sampler.splines import Basis

MUTATION_CONCENTRATION = 9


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
    model = density.model
    phi = draw_coefficients(rng, np.maximum(concentration * model.warp.mean, 0.3), candidates)
    grid = cell_centres(model.outline.shape[1])
    warped = phi @ Basis(phi.shape[1]).design(grid).T
    design = model.template_basis.design(warped)[..., model.pinned_start :]
    trend, _ = np.linalg.qr(
        Basis(min(model.individual_basis.size, model.template_basis.size // 2 + 1)).design(grid)
    )

    choice = np.empty(model.curve_count, dtype=np.intp)
    for template, coefficients in enumerate(shared[:, : model.template_size]):
        members = model.template_of == template
        shapes = design @ coefficients
        shapes -= shapes @ trend @ trend.T
        likeness = model.outline[members] @ shapes.T - 0.5 * np.vecdot(shapes, shapes)
        choice[members] = likeness.argmax(axis=1)

    linear = np.zeros((model.curve_count, model.linear_size))
    local = np.hstack([linear, model.warp.coordinates(np.diff(phi[choice]))])
    return climb_curves(density, density.at(shared, local), steps)


def mutated_start(rng: np.random.Generator, density: Density, best: Point, steps: int) -> Point:
    """Climb from each curve's warp with one stretch of it drawn afresh."""
    model = density.model
    increments = model.warp.point(best.local[:, model.linear_size :]).increments
    count, size = increments.shape
    middle, reach = (
        rng.uniform(0, size - 1, (count, 1)),
        rng.uniform(1.5, 1.5 + size / 3, (count, 1)),
    )
    inside = np.abs(np.arange(size) - middle) <= reach
    fresh = inside * rng.gamma(
        np.maximum(MUTATION_CONCENTRATION * model.warp.mean, 0.5), size=(count, size)
    )
    fresh *= (inside * increments).sum(axis=1, keepdims=True) / fresh.sum(axis=1, keepdims=True)
    local = best.local.copy()
    local[:, model.linear_size :] = model.warp.coordinates(np.where(inside, fresh, increments))
    return climb_curves(density, density.at(best.shared, local), steps)[0]


def shifted_frame(
    rng: np.random.Generator, model: Model, state: State, concentration: float
) -> State:
    """Nearly the same fitted curves, with each template's mean warp replaced by a random one.

    A warp common to all curves only decides where the template's knots fall, and has modes too.
    """
    grid = np.linspace(0, 1, 4 * model.template_basis.size + 4 * len(model.warp.mean))
    warp_design = Basis(len(model.warp.mean) + 1).design(grid)
    design = model.template_basis.design(grid)[:, model.pinned_start :]
    warps = warp_coefficients(model, state.local) @ warp_design.T
    means = draw_coefficients(rng, concentration * model.warp.mean, model.template_count)
    shared, size = state.shared.copy(), model.template_size
    for template, new in enumerate(means @ warp_design.T):
        members = model.template_of == template
        old = warps[members].mean(axis=0)
        warps[members] = np.interp(warps[members], old, new)
        values = np.interp(np.interp(grid, new, old), grid, design @ shared[template, :size])
        shared[template, :size] = np.linalg.lstsq(design, values)[0]
        shared[template, size:] = np.interp(shared[template, size:], old, new)
    increments = np.maximum(np.diff(warps @ np.linalg.pinv(warp_design).T), 0.05 * model.warp.mean)
    local = state.local.copy()
    local[:, model.linear_size :] = model.warp.coordinates(
        increments / increments.sum(axis=1, keepdims=True)
    )
    return replace(state, shared=shared, local=local)
