"""The Gauss-Newton Hessian, an arrowhead matrix, and its factors in time linear in the curves."""

from dataclasses import dataclass

import numpy as np

from sampler.arrays import Floats
from sampler.model.density import Density
from sampler.model.model import Model
from sampler.model.warp_prior import coefficients_of
from sampler.splines import horner_with_slope, locate_by_row

# Keeps the factorisation alive on noise-free curves, whose Hessian is singular to rounding.
JITTER = 1e-11


@dataclass(frozen=True, eq=False)
class Curvature:
    local: Floats  # (curves, d, d)
    coupling: Floats  # (curves, d, shared size)
    shared: Floats  # (templates, shared size, shared size)

    def blended(self, other: "Curvature", weight: float) -> "Curvature":
        return Curvature(
            self.local + weight * (other.local - self.local),
            self.coupling + weight * (other.coupling - self.coupling),
            self.shared + weight * (other.shared - self.shared),
        )


@dataclass(frozen=True, eq=False)
class Metric:
    """The Gaussian that a curvature defines. A root R gives the covariance R R'."""

    local_root: Floats  # of each curve, given its template
    carry: Floats  # how far each curve's optimum moves per unit step of its template
    shared_root: Floats  # of each template, its curves carried along

    def carried(self, model: Model, shared_step: Floats) -> Floats:
        return np.matvec(self.carry, shared_step[model.template_of])

    def shared_gradient(self, model: Model, by_shared: Floats, by_local: Floats) -> Floats:
        """The whitened gradient along template steps that carry the curves."""
        total = by_shared + model.membership @ np.vecmat(by_local, self.carry)
        return np.vecmat(total, self.shared_root)


def curvature(density: Density, shared: Floats, local: Floats) -> Curvature:
    model = density.model
    width = shared.shape[1]
    hessians = _hessians(density, shared, local, width)
    own = model.membership @ hessians[:, :width, :width].reshape(len(local), -1)
    return Curvature(
        hessians[:, width:, width:].copy(),
        hessians[:, width:, :width].copy(),
        own.reshape(-1, width, width) + density.shared_precision,
    )


def local_curvature(density: Density, shared: Floats, local: Floats) -> Floats:
    """`curvature(...).local`, at a third of the cost."""
    return _hessians(density, shared, local, 0)


def _hessians(density: Density, shared: Floats, local: Floats, width: int) -> Floats:
    """Per curve, J' W J plus its priors, over `width` shared columns (all or none) and its own."""
    model = density.model
    size, first_warp = model.template_size, width + model.linear_size
    total = width + local.shape[1]
    warps = model.warp.point(local[:, model.linear_size :])
    phi, phi_jacobian = coefficients_of(warps.increments), model.warp.jacobian(warps)
    coefficients, amplitude = model.coefficients(shared, local), model.amplitude(local)
    templates = model.whole_templates(shared)[model.template_of]

    hessians = np.empty((len(local), total, total))
    for block, weight in zip(model.blocks, density.weights, strict=True):
        rows = block.rows
        warped = block.warp(phi[rows])
        slope = np.zeros_like(warped)
        for layer in model.layers:
            cell, offset = locate_by_row(warped, layer.shape[2])
            slope += horner_with_slope(coefficients[rows] @ layer, cell, offset)[1] * layer.shape[2]

        # Columns of the Jacobian are rows here, so that each is contiguous.
        jacobian = np.zeros((len(warped), total, warped.shape[1]))
        if width:
            design = model.template_basis.design(warped)[..., model.pinned_start :]
            np.multiply(design.mT, amplitude[rows, :, None], out=jacobian[:, :size])
        own = model.individual_basis.design(warped)
        jacobian[:, width : width + own.shape[2]] = own.mT
        if model.has_scale:
            jacobian[:, first_warp - 1] = model.template_basis.evaluate(templates[rows], warped)
        jacobian[:, first_warp:] = (phi_jacobian[rows].mT @ block.warp_design.mT) * slope[:, None]
        if block.rotation is not None:
            # On a shared grid, this makes it one large product.
            stacked = jacobian.reshape(*block.rotation.shape[:-2], -1, warped.shape[1])
            jacobian = (stacked @ block.rotation).reshape(jacobian.shape)
        jacobian *= np.sqrt(weight)[:, None]
        hessians[rows] = jacobian @ jacobian.mT

    if model.landmarks.names:
        jacobian = np.zeros((len(local), len(model.landmarks.names), total))
        jacobian[..., first_warp:] = model.landmarks.design @ phi_jacobian
        if width:
            jacobian[..., size:width] = -np.eye(width - size)
        hessians += jacobian.mT @ (jacobian * density.landmark_precision[..., None])
    hessians[:, width:first_warp, width:first_warp] += np.diag(density.linear_precision)
    hessians[:, first_warp:, first_warp:] += model.warp.curvature(warps, density.shapes)
    return hessians


def covariance_root(precision: Floats) -> Floats:
    """R with R R' = inverse(precision), for a stack of matrices."""
    steadied = precision * (1 + JITTER * np.eye(precision.shape[-1]))
    return np.ascontiguousarray(np.linalg.inv(np.linalg.cholesky(steadied)).mT)


def factor(model: Model, hessian: Curvature) -> Metric:
    """Eliminate the curves, leaving each template's Schur complement."""
    local_root = covariance_root(hessian.local)
    whitened = local_root.mT @ hessian.coupling
    explained = model.membership @ (whitened.mT @ whitened).reshape(model.curve_count, -1)
    values, vectors = np.linalg.eigh(hessian.shared - explained.reshape(hessian.shared.shape))
    # What the subtraction leaves below its own rounding error is not information.
    least = 1e-14 * np.abs(hessian.shared).max(axis=(1, 2))
    shared_root = vectors / np.sqrt(np.maximum(values, least[:, None]))[:, None]
    return Metric(local_root, -local_root @ whitened, shared_root)
