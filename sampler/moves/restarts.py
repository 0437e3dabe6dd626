"""Fresh starts for every curve against fixed templates."""

import numpy as np

from sampler.arrays import Floats
from sampler.model.density import Density, Point
from sampler.model.resample import cell_centres
from sampler.model.warp_prior import draw_coefficients
from sampler.moves.newton import climb_curves
from sampler.splines import Basis


def fresh_start(
    rng: np.random.Generator,
    density: Density,
    shared: Floats,
    concentration: float,
    candidates: int,
) -> tuple[Point, Floats]:
    """Climb from whichever of some random warps makes the template most like each curve.

    Returns the optima with their covariance roots. Few candidates give varied optima.
    """
    model = density.model
    phi = draw_coefficients(rng, np.maximum(concentration * model.warp.mean, 0.3), candidates)
    grid = cell_centres(model.outline.shape[1])
    warped = phi @ Basis(phi.shape[1]).design(grid).T
    design = model.template_basis.design(warped)[..., model.pinned_start :]
    trend, _ = np.linalg.qr(Basis(min(model.individual_basis.size, 4)).design(grid))

    choice = np.empty(model.curve_count, dtype=np.intp)
    for template, coefficients in enumerate(shared[:, : model.template_size]):
        members = model.template_of == template
        shapes = design @ coefficients
        shapes -= shapes @ trend @ trend.T
        likeness = model.outline[members] @ shapes.T - 0.5 * np.vecdot(shapes, shapes)
        choice[members] = likeness.argmax(axis=1)

    linear = np.zeros((model.curve_count, model.linear_size))
    local = np.hstack([linear, model.warp.coordinates(np.diff(phi[choice]))])
    return climb_curves(density, density.at(shared, local), 4)
