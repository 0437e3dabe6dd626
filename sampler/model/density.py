"""The log density of templates and curves at fixed variances, and its gradient."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sampler.arrays import Flags, Floats, Indices
from sampler.heartbeat import beat
from sampler.model.blocks import Block, Stack
from sampler.model.model import Model, State
from sampler.splines import horner, horner_with_slope, locate_by_row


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


def rotated_residuals(model: Model, coefficients: Floats, phi: Floats) -> list[Floats]:
    """Per block, data minus model, in the components that the model takes as independent."""
    residuals = [phi] * len(model.blocks)
    for stack in model.stacks:
        warped, own = _gathered(model, stack, coefficients, phi)
        residual = stack.values()
        for layer in model.layers:
            residual -= horner(own @ layer, *_located(warped, len(residual), layer.shape[2]))
        for position, rotated in zip(stack.positions, stack.rotate(residual), strict=True):
            residuals[position] = rotated
    return residuals


def _gathered(
    model: Model, stack: Stack, coefficients: Floats, phi: Floats
) -> tuple[Floats, Floats]:
    """The samples' template times, and rows of coefficients, by signal and then by curve."""
    block = stack.blocks[0]
    own = coefficients[block.rows, stack.signals[:, None]]
    return model.warped(block, phi), own.reshape(-1, own.shape[2])


def _located(warped: Floats, signals: int, intervals: int) -> tuple[Indices, Floats]:
    """As `locate_by_row`, counting on through the signals too."""
    cell, offset = locate_by_row(warped, intervals)
    if signals == 1:
        return cell[None], offset
    step = len(warped) * intervals
    return cell + np.arange(0, signals * step, step)[:, None, None], offset


def residuals_at(model: Model, shared: Floats, local: Floats) -> list[Floats]:
    return rotated_residuals(model, model.coefficients(shared, local), model.warps(local).phi)


class Density:
    """The posterior of `shared` and `local`, given the variances in `state`."""

    def __init__(self, model: Model, state: State) -> None:
        self.model, self.state = model, state
        self.weights = model.weights(state)
        self.shapes = model.warp_shapes(state)
        self.local_precision = model.local_precision(state)
        self.landmark_precision = model.landmarks.precision(state.variances)

    @cached_property
    def _stacked_weights(self) -> list[Floats]:
        return [np.array([self.weights[p] for p in stack.positions]) for stack in self.model.stacks]

    def at(self, shared: Floats, local: Floats) -> Point:
        beat()
        model, size = self.model, self.model.template_size
        warps = model.warps(local)
        log_density, by_coefficient, by_phi, residuals = self._likelihood(
            model.coefficients(shared, local), warps.phi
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
        warps = self.model.warps(local)
        return (
            self.data_terms(shared, local, warps.phi)
            + self.model.timing.log_prior(warps, self.shapes)
            - 0.5 * (local * local) @ self.local_precision
        )

    def data_terms(self, shared: Floats, local: Floats, phi: Floats) -> Floats:
        """Per curve, the log of the likelihood and landmark terms, with warps given as `phi`."""
        model, squares = self.model, np.zeros(len(local))
        residuals = rotated_residuals(model, model.coefficients(shared, local), phi)
        for block, residual, weight in zip(model.blocks, residuals, self.weights, strict=True):
            squares[block.rows] += np.vecdot(residual * weight, residual)
        if model.landmarks.names:
            misses = model.landmark_misses(shared, phi)
            squares += np.vecdot(misses * self.landmark_precision, misses)
        return -0.5 * squares

    def _likelihood(
        self, coefficients: Floats, phi: Floats
    ) -> tuple[Floats, Floats, Floats, list[Floats]]:
        """Log likelihood per curve, its gradients, and the residuals. No design matrix is built."""
        model, log_likelihood = self.model, np.zeros(len(phi))
        by_coefficient, by_phi = np.zeros(coefficients.shape), np.zeros(phi.shape)
        residuals = [phi] * len(model.blocks)
        for stack, weight in zip(model.stacks, self._stacked_weights, strict=True):
            block, (warped, own) = stack.blocks[0], _gathered(model, stack, coefficients, phi)
            residual, evaluated = stack.values(), []
            for layer in model.layers:
                cell, offset = _located(warped, len(residual), layer.shape[2])
                values, slope = horner_with_slope(own @ layer, cell, offset)
                residual -= values
                evaluated.append((layer, cell.ravel(), offset, slope))

            rotated = stack.rotate(residual)
            for position, part in zip(stack.positions, rotated, strict=True):
                residuals[position] = part
            weighted = rotated * weight
            log_likelihood[block.rows] -= 0.5 * np.vecdot(weighted, rotated).sum(axis=0)
            pull = stack.rotate_back(weighted)

            by_own = np.zeros(own.shape)
            for layer, cells, offset, slope in evaluated:
                intervals = layer.shape[2]
                slope *= pull
                by_phi[block.rows] += block.gather_warp(slope.sum(axis=0)) * intervals
                moment, sums = pull, np.empty((len(own), 4, intervals))
                for power in range(4):
                    if power:
                        moment = np.multiply(moment, offset, out=slope)
                    by_cell = np.bincount(cells, moment.ravel(), len(own) * intervals)
                    sums[:, power] = by_cell.reshape(-1, intervals)
                by_own += sums.reshape(len(own), -1) @ np.concatenate(layer.mT)
            by_coefficient[block.rows, stack.signals[:, None]] = by_own.reshape(*pull.shape[:2], -1)
        return log_likelihood, by_coefficient, by_phi, residuals
