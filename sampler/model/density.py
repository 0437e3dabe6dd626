"""The log density of templates and curves at fixed variances, and its gradient."""

from dataclasses import dataclass

import numpy as np

from sampler.arrays import Flags, Floats
from sampler.model.model import Model, State
from sampler.model.warp_prior import coefficients_of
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

    def updated(self, other: "Point", curves: Flags, shared: Floats) -> "Point":
        """Take the flagged curves from `other`."""
        rows, residuals, first = curves[:, None], [], 0
        for ours, theirs in zip(self.residuals, other.residuals, strict=True):
            residuals.append(np.where(rows[first : first + len(ours)], theirs, ours))
            first += len(ours)
        return Point(
            shared,
            np.where(rows, other.local, self.local),
            np.where(curves, other.log_density, self.log_density),
            np.where(rows, other.by_local, self.by_local),
            np.where(rows, other.by_shared, self.by_shared),
            np.where(rows, other.increments, self.increments),
            residuals,
        )


def rotated_residuals(model: Model, coefficients: Floats, phi: Floats) -> list[Floats]:
    """Per block, data minus model, in the components that the model takes as independent."""
    residuals = []
    for block in model.blocks:
        warped = block.warp(phi[block.rows])
        residual = block.values
        for layer in model.layers:
            tables = coefficients[block.rows] @ layer
            residual = residual - horner(tables, *locate_by_row(warped, layer.shape[2]))
        residuals.append(block.rotate(residual))
    return residuals


def warp_coefficients(model: Model, local: Floats) -> Floats:
    return coefficients_of(model.warp.point(local[:, model.linear_size :]).increments)


def residuals_at(model: Model, shared: Floats, local: Floats) -> list[Floats]:
    coefficients = model.coefficients(shared, local)
    return rotated_residuals(model, coefficients, warp_coefficients(model, local))


class Density:
    """The posterior of `shared` and `local`, given the variances in `state`."""

    def __init__(self, model: Model, state: State) -> None:
        self.model = model
        self.weights = model.weights(state)
        self.shapes = model.warp_shapes(state)
        self.linear_precision = model.linear_precision(state)
        self.landmark_precision = model.landmarks.precision(state)
        self.shared_precision = model.shared_precision(state)

    def at(self, shared: Floats, local: Floats) -> Point:
        model = self.model
        size, linear = model.template_size, local[:, : model.linear_size]
        warps = model.warp.point(local[:, model.linear_size :])
        phi = coefficients_of(warps.increments)
        templates, amplitude = shared[:, :size].take(model.template_of, 0), model.amplitude(local)
        own = linear[:, : model.individual_basis.size]
        log_density, by_coefficient, by_phi, residuals = self._likelihood(
            np.concatenate([templates * amplitude, own], axis=1), phi
        )

        by_shared = by_coefficient[:, :size] * amplitude
        if model.landmarks.names:
            misses = self.model.landmark_misses(shared, phi)
            pull = misses * self.landmark_precision
            log_density -= 0.5 * np.vecdot(pull, misses)
            by_phi -= np.vecmat(pull, model.landmarks.design)
            by_shared = np.hstack([by_shared, pull])

        by_local = np.empty_like(local)
        by_local[:, : model.individual_basis.size] = by_coefficient[:, size:]
        if model.has_scale:
            by_local[:, model.linear_size - 1] = np.vecdot(by_coefficient[:, :size], templates)
        by_local[:, : model.linear_size] -= linear * self.linear_precision
        by_local[:, model.linear_size :] = model.warp.gradient(warps, self.shapes, by_phi)
        log_density += model.warp.log_prior(warps, self.shapes)
        log_density -= 0.5 * (linear * linear) @ self.linear_precision
        return Point(shared, local, log_density, by_local, by_shared, warps.increments, residuals)

    def by_template(self, point: Point) -> tuple[Floats, Floats]:
        """Log density and gradient in `shared` per template, with its curves and its prior."""
        model = self.model
        distance = point.shared - model.shared_mean
        pull = distance @ self.shared_precision
        totals = np.bincount(model.template_of, point.log_density, model.template_count)
        return totals - 0.5 * np.vecdot(pull, distance), model.membership @ point.by_shared - pull

    def value(self, shared: Floats, local: Floats) -> Floats:
        """`at(...).log_density`, at half the cost."""
        model, linear = self.model, local[:, : self.model.linear_size]
        warps = model.warp.point(local[:, model.linear_size :])
        return (
            self.data_terms(shared, local, coefficients_of(warps.increments))
            + model.warp.log_prior(warps, self.shapes)
            - 0.5 * (linear * linear) @ self.linear_precision
        )

    def data_terms(self, shared: Floats, local: Floats, phi: Floats) -> Floats:
        """Per curve, the log of the likelihood and landmark terms, with warps given as `phi`."""
        residuals = rotated_residuals(self.model, self.model.coefficients(shared, local), phi)
        squares = np.concatenate(
            [np.vecdot(r * weight, r) for r, weight in zip(residuals, self.weights, strict=True)]
        )
        if self.model.landmarks.names:
            misses = self.model.landmark_misses(shared, phi)
            squares += np.vecdot(misses * self.landmark_precision, misses)
        return -0.5 * squares

    def _likelihood(
        self, coefficients: Floats, phi: Floats
    ) -> tuple[Floats, Floats, Floats, list[Floats]]:
        """Log likelihood per curve, its gradients, and the residuals. No design matrix is built."""
        log_likelihood, residuals = np.empty(len(phi)), []
        by_coefficient, by_phi = np.zeros(coefficients.shape), np.zeros(phi.shape)
        for block, weight in zip(self.model.blocks, self.weights, strict=True):
            rows = block.rows
            warped = block.warp(phi[rows])
            residual, evaluated = block.values, []
            for layer in self.model.layers:
                cell, offset = locate_by_row(warped, layer.shape[2])
                values, slope = horner_with_slope(coefficients[rows] @ layer, cell, offset)
                residual = np.subtract(residual, values, out=values)
                evaluated.append((layer, cell.ravel(), offset, slope))

            rotated = block.rotate(residual)
            residuals.append(rotated)
            weighted = rotated * weight
            log_likelihood[rows] = -0.5 * np.vecdot(weighted, rotated)
            pull = block.rotate_back(weighted)

            for layer, cells, offset, slope in evaluated:
                intervals = layer.shape[2]
                slope *= pull
                by_phi[rows] += block.gather_warp(slope) * intervals
                moment, sums = pull, np.empty((len(pull), 4, intervals))
                for power in range(4):
                    if power:
                        moment = np.multiply(moment, offset, out=slope)
                    by_cell = np.bincount(cells, moment.ravel(), len(pull) * intervals)
                    sums[:, power] = by_cell.reshape(-1, intervals)
                by_coefficient[rows] += sums.reshape(len(pull), -1) @ np.concatenate(layer.mT)
        return log_likelihood, by_coefficient, by_phi, residuals
