"""The Gauss-Newton Hessian, an arrowhead matrix, and its factors in time linear in the curves."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dtrtri

from sampler.arrays import Floats, Indices
from sampler.heartbeat import beat
from sampler.kernel import library
from sampler.model.density import Density, Point
from sampler.model.model import Model
from sampler.splines import horner_with_slope, locate_by_row

# Keeps the factorisation alive on noise-free curves, whose Hessian is singular to rounding.
JITTER = 1e-11


class Curvature(NamedTuple):
    """A signal's linear terms meet no other signal's template, so that part is not stored."""

    local: Floats  # (curves, d, d)
    linear_coupling: Floats  # (curves, signals, own size, template size)
    timing_coupling: Floats  # (curves, timing size, shared size)
    shared: Floats  # (templates, shared size, shared size)

    def blended(self, other: "Curvature", weight: float) -> "Curvature":
        return Curvature(*(a + weight * (b - a) for a, b in zip(self, other, strict=True)))


@dataclass(frozen=True, eq=False)
class Metric:
    """The Gaussian that a curvature defines. A root R gives the covariance R R'."""

    local_root: Floats  # of each curve, given its template
    linear_pull: Floats  # the couplings, whitened by that root
    timing_pull: Floats
    shared_root: Floats  # of each template, its curves carried along

    @cached_property
    def record(self) -> library.Record:
        return library.Record(self.local_root, self.linear_pull, self.timing_pull, self.shared_root)

    def of_curves(self, chosen: Indices) -> "Metric":
        pulls = self.linear_pull[chosen], self.timing_pull[chosen]
        return Metric(self.local_root[chosen], *pulls, self.shared_root)

    def carried(self, model: Model, shared_step: Floats) -> Floats:
        """How far each curve's optimum moves when its template does."""
        step = -shared_step.take(model.template_of, axis=0)
        linear = np.matvec(self.linear_pull, model.templates(step)).reshape(len(step), -1)
        whitened = np.concatenate([linear, np.matvec(self.timing_pull, step)], axis=1)
        return np.matvec(self.local_root, whitened)

    def shared_gradient(self, density: Density, point: Point) -> Floats:
        """The whitened gradient along template steps that carry the curves."""
        model = density.model
        whitened = np.vecmat(point.by_local, self.local_root)
        pulls = point.by_shared - np.vecmat(whitened[:, model.linear_size :], self.timing_pull)
        model.templates(pulls)[...] -= np.vecmat(model.linear(whitened), self.linear_pull)
        return np.vecmat(density.template_gradient(point.shared, pulls), self.shared_root)


def curvature(density: Density, shared: Floats, local: Floats) -> Curvature:
    return _hessians(density, shared, local, density.model.template_size)


def local_curvature(density: Density, shared: Floats, local: Floats) -> Floats:
    """`curvature(...).local`, at a third of the cost."""
    return _hessians(density, shared, local, 0).local


def _hessians(density: Density, shared: Floats, local: Floats, size: int) -> Curvature:
    """J' W J plus the priors, over `size` columns of each template: all of them or none."""
    model, count, width = density.model, len(local), shared.shape[1] * bool(size)
    timing, own = slice(model.linear_size, None), slice(size, size + model.own_size)
    warps = model.warps(local)
    phi_jacobian = model.timing.jacobian(warps)

    hessian = np.zeros((count, local.shape[1], local.shape[1]))
    linear_coupling = np.zeros((count, model.signal_count, model.own_size, size))
    timing_coupling = np.zeros((count, model.timing.size, width))
    by_template = np.zeros((count, model.signal_count, size, size))
    for position, block in enumerate(model.blocks):
        beat()
        rows, signal = block.rows, block.signal
        gram = _grams(density, position, size, shared, local, warps.phi, phi_jacobian)
        linear = slice(signal * model.own_size, (signal + 1) * model.own_size)
        hessian[rows, linear, linear] = gram[:, own, own]
        hessian[rows, linear, timing] = gram[:, own, own.stop :]
        hessian[rows, timing, linear] = gram[:, own.stop :, own]
        hessian[rows, timing, timing] += gram[:, own.stop :, own.stop :]
        if size:
            linear_coupling[rows, signal] = gram[:, own, :size]
            timing_coupling[rows, :, signal * size : (signal + 1) * size] = gram[
                :, own.stop :, :size
            ]
            by_template[rows, signal] = gram[:, :size, :size]

    hessian += np.diag(density.local_precision)
    hessian[:, timing, timing] += model.timing.curvature(warps, density.shapes)
    by_landmark = model.landmarks.design @ phi_jacobian
    weighted = by_landmark.mT * density.landmark_precision[:, None]
    hessian[:, timing, timing] += weighted @ by_landmark
    of_shared: Floats = np.empty(0)
    if size:
        timing_coupling[..., model.first_landmark :] = -weighted
        of_shared = _on_diagonal(model, by_template, width)
        of_shared += model.shared_pull(density.state, np.eye(width))
        times = np.arange(model.first_landmark, width)
        of_shared[:, times, times] += model.sum_by_template(density.landmark_precision)
    return Curvature(hessian, linear_coupling, timing_coupling, of_shared)


def _grams(
    density: Density,
    position: int,
    size: int,
    shared: Floats,
    local: Floats,
    phi: Floats,
    phi_jacobian: Floats,
) -> Floats:
    """For each curve of one block, J' W J over its template, its linear terms and its timing."""
    model, block = density.model, density.model.blocks[position]
    rows, signal, first_timing = block.rows, block.signal, size + model.own_size
    width = first_timing + model.timing.size
    if library.compiled:
        grams = np.empty((len(rows), width, width))
        inputs = position, size, shared, local, phi, phi_jacobian.mT
        library.call("block_grams", model.record, density.record, *inputs, grams)
        return grams

    warped, linear = model.warped(block, phi), model.linear(local)[rows, signal]
    templates = model.whole_templates(shared)[model.template_of[rows], signal]
    amplitude, own_size = model.amplitude(local[rows])[:, signal], model.individual_basis.size
    # Columns of the Jacobian are rows here, so that each is contiguous.
    jacobian = np.empty((len(rows), width, warped.shape[1]))
    if size:
        design = model.template_basis.design(warped)[..., model.pinned_start :]
        np.multiply(design.mT, amplitude[..., None], out=jacobian[:, :size])
    jacobian[:, size : size + own_size] = model.individual_basis.design(warped).mT
    if model.has_scale:
        jacobian[:, first_timing - 1] = model.template_basis.evaluate(templates, warped)
    scaled = amplitude * templates[:, model.pinned_start :]
    slope = _slope(model, np.hstack([scaled, linear[:, :own_size]]), warped)
    jacobian[:, first_timing:] = (phi_jacobian[rows].mT @ block.warp_design.mT) * slope[:, None]
    if block.rotation is not None:
        # On a shared grid, this makes it one large product.
        stacked = jacobian.reshape(*block.rotation.shape[:-2], -1, jacobian.shape[2])
        jacobian = (stacked @ block.rotation).reshape(jacobian.shape)
    jacobian *= np.sqrt(density.weights[position])[:, None]
    return jacobian @ jacobian.mT


def _slope(model: Model, coefficients: Floats, warped: Floats) -> Floats:
    slope = np.zeros_like(warped)
    for layer in model.layers:
        cell, offset = locate_by_row(warped, layer.shape[2])
        slope += horner_with_slope(coefficients @ layer, cell, offset)[1] * layer.shape[2]
    return slope


def _on_diagonal(model: Model, blocks: Floats, width: int) -> Floats:
    """Sum (curves, signals, p, p) by template, with each signal in its place in `shared`."""
    sums, size = model.sum_by_template(blocks), model.template_size
    matrices = np.zeros((len(sums), width, width))
    for signal in range(model.signal_count):
        place = slice(signal * size, (signal + 1) * size)
        matrices[:, place, place] = sums[:, signal]
    return matrices


def covariance_root(precision: Floats) -> Floats:
    """An upper triangular R with R R' = inverse(precision), for a stack of matrices."""
    if library.compiled:
        root, size = np.empty(precision.shape), precision.shape[-1]
        count = math.prod(precision.shape[:-2])
        library.call("covariance_roots", count, size, precision, np.array([JITTER]), root)
        return root
    steadied = precision * (1 + JITTER * np.eye(precision.shape[-1]))
    lower = np.linalg.cholesky(steadied)
    # LAPACK's triangular inverse does a sixth of the work of NumPy's general one.
    roots = [dtrtri(each.T)[0] for each in lower.reshape(-1, *lower.shape[-2:])]
    return np.array(roots, order="C").reshape(lower.shape)


def factor(model: Model, hessian: Curvature) -> Metric:
    """Eliminate the curves, leaving each template's Schur complement."""
    root, first, width = covariance_root(hessian.local), model.linear_size, hessian.shared.shape[1]
    by_signal = root[:, :first].reshape(len(root), model.signal_count, model.own_size, -1)
    columns = np.arange(first).reshape(1, model.signal_count, 1, -1)
    linear_pull = np.take_along_axis(by_signal, columns, axis=3).mT @ hessian.linear_coupling
    timing_pull = root[:, first:, first:].mT @ hessian.timing_coupling
    through_linear = (by_signal[..., first:].mT @ hessian.linear_coupling).swapaxes(1, 2)
    timing_pull[..., : model.first_landmark] += through_linear.reshape(
        len(root), -1, model.first_landmark
    )

    explained = _on_diagonal(model, linear_pull.mT @ linear_pull, width)
    for template, rows in enumerate(model.members):
        stacked = timing_pull[rows].reshape(-1, width)
        explained[template] += stacked.T @ stacked
    values, vectors = np.linalg.eigh(hessian.shared - explained)
    # What the subtraction leaves below its own rounding error is not information.
    least = 1e-14 * np.abs(hessian.shared).max(axis=(1, 2))
    shared_root = vectors / np.sqrt(np.maximum(values, least[:, None]))[:, None]
    return Metric(root, linear_pull, timing_pull, shared_root)
