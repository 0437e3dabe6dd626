"""The log density of templates and curves at fixed variances, and its gradient."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sampler.arrays import Flags, Floats
from sampler.heartbeat import beat
from sampler.kernel import library
from sampler.model.blocks import Block
from sampler.model.likelihood import likelihood, rotated_residuals
from sampler.model.model import Model, State


@dataclass(frozen=True, eq=False)
class Point:
    """A position with its density. Given the templates, curves are independent: a row each."""

    shared: Floats
    local: Floats
    log_density: Floats  # (curves,): likelihood, the curve's own priors, and landmarks
    by_local: Floats
    by_shared: Floats  # (curves, shared size): each curve's pull on its template
    increments: Floats  # of the warps
    residuals: list[Floats]  # as from `rotated_residuals`
    blocks: Sequence[Block]

    def updated(self, other: "Point", curves: Flags, shared: Floats) -> "Point":
        """Take the flagged curves from `other`."""
        rows, both = curves[:, None], zip(self.blocks, self.residuals, other.residuals, strict=True)
        return Point(
            shared,
            np.where(rows, other.local, self.local),
            np.where(curves, other.log_density, self.log_density),
            np.where(rows, other.by_local, self.by_local),
            np.where(rows, other.by_shared, self.by_shared),
            np.where(rows, other.increments, self.increments),
            [np.where(rows[block.rows], theirs, ours) for block, ours, theirs in both],
            self.blocks,
        )


def residuals_at(model: Model, shared: Floats, local: Floats) -> list[Floats]:
    return rotated_residuals(model, model.coefficients(shared, local), model.warps(local).phi)


class Density:
    """The posterior of `shared` and `local`, given the variances in `state`."""

    def __init__(self, model: Model, state: State) -> None:
        self.model, self.state = model, state
        self.shapes = model.warp_shapes(state)
        self.local_precision = model.local_precision(state)
        self.landmark_precision = model.landmarks.precision(state.variances)

    @cached_property
    def weights(self) -> list[Floats]:
        return self.model.weights(self.state)

    @cached_property
    def record(self) -> library.Record:
        """The kernel's `Variances`."""
        noise, own = self.state.variances["noise_variance"], self.state.curve_residual
        if own.shape != self.model.recorded.shape:
            raise ValueError("The state is not one of this model.")
        return library.Record(
            noise, own, self.local_precision, self.shapes, self.landmark_precision
        )

    def at(self, shared: Floats, local: Floats) -> Point:
        beat()
        if library.compiled:
            return self._compiled_at(shared, local)
        model, size = self.model, self.model.template_size
        warps = model.warps(local)
        log_density, by_coefficient, by_phi, residuals = likelihood(
            model, self.weights, model.coefficients(shared, local), warps.phi
        )

        by_template = by_coefficient[..., :size]
        by_shared = (by_template * model.amplitude(local)).reshape(len(local), -1)
        if model.landmarks.names:
            misses = model.landmark_misses(shared, warps.phi)
            pull = misses * self.landmark_precision
            log_density -= 0.5 * np.vecdot(pull, misses)
            by_phi -= np.vecmat(pull, model.landmarks.design)
            by_shared = np.hstack([by_shared, pull])

        by_local = np.empty_like(local)
        by_linear = model.linear(by_local)
        by_linear[..., : model.individual_basis.size] = by_coefficient[..., size:]
        if model.has_scale:
            templates = model.templates(shared).take(model.template_of, axis=0)
            by_linear[..., -1] = np.vecdot(by_template, templates)
        by_local[:, model.linear_size :] = model.timing.gradient(warps, self.shapes, by_phi)
        shrinking = local * self.local_precision
        by_local -= shrinking
        log_density += model.timing.log_prior(warps, self.shapes)
        log_density -= 0.5 * np.vecdot(shrinking, local)
        increments = warps.inner.increments
        return Point(
            shared, local, log_density, by_local, by_shared, increments, residuals, model.blocks
        )

    def template_heights(self, point: Point) -> Floats:
        """The log density of each template, with its curves and its prior."""
        model = self.model
        distance = point.shared - model.shared_mean
        prior = np.vecdot(model.shared_pull(self.state, distance), distance)
        return np.bincount(model.template_of, point.log_density, model.template_count) - prior / 2

    def template_gradient(self, shared: Floats, pulls: Floats) -> Floats:
        """The gradient in `shared`, from each curve's pull on its template."""
        model = self.model
        prior = model.shared_pull(self.state, shared - model.shared_mean)
        return model.sum_by_template(pulls) - prior

    def value(self, shared: Floats, local: Floats) -> Floats:
        """`at(...).log_density`, at half the cost."""
        if library.compiled:
            return self._compiled_at(shared, local, gradient=False).log_density
        warps = self.model.warps(local)
        return (
            self.data_terms(shared, local, warps.phi)
            + self.model.timing.log_prior(warps, self.shapes)
            - 0.5 * (local * local) @ self.local_precision
        )

    def data_terms(self, shared: Floats, local: Floats, phi: Floats) -> Floats:
        """Per curve, the log of the likelihood and landmark terms, with warps given as `phi`."""
        if library.compiled:
            return self._compiled_at(shared, local, phi, gradient=False).log_density
        model, squares = self.model, np.zeros(len(local))
        residuals = rotated_residuals(model, model.coefficients(shared, local), phi)
        for block, residual, weight in zip(model.blocks, residuals, self.weights, strict=True):
            squares[block.rows] += np.vecdot(residual * weight, residual)
        if model.landmarks.names:
            misses = model.landmark_misses(shared, phi)
            squares += np.vecdot(misses * self.landmark_precision, misses)
        return -0.5 * squares

    def residuals(self, shared: Floats, local: Floats) -> list[Floats]:
        if library.compiled:
            return self._compiled_at(shared, local, gradient=False).residuals
        return residuals_at(self.model, shared, local)

    def empty_point(self, shared: Floats, local: Floats) -> tuple[Point, tuple[Floats, ...]]:
        """For the kernel to fill, with its arrays in the order of the kernel's `Point`."""
        model, count = self.model, len(local)
        if (shared.shape, local.shape) != model.shapes_of_state:
            raise ValueError("The position is not one of this model.")
        log_density, flat = np.empty(count), np.empty(model.sample_spans[-1].stop)
        spans = zip(model.blocks, model.sample_spans, strict=True)
        residuals = [flat[span].reshape(block.values.shape) for block, span in spans]
        gradients = np.empty(local.shape), np.empty((count, shared.shape[1]))
        increments = np.empty((count, len(self.shapes) * bool(model.timing.size)))
        point = Point(shared, local, log_density, *gradients, increments, residuals, model.blocks)
        return point, (log_density, flat, increments, *gradients)

    def _compiled_at(
        self, shared: Floats, local: Floats, phi: Floats | None = None, gradient: bool = True
    ) -> Point:
        point, arrays = self.empty_point(shared, local)
        outputs = arrays if gradient else (*arrays[:3], None, None)
        library.call("density_at", self.model.record, self.record, shared, local, phi, *outputs)
        return point
