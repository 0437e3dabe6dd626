"""Residuals and the log likelihood in NumPy, from each curve's spline coefficients and warp."""

import numpy as np

from sampler.arrays import Floats, Indices
from sampler.model.blocks import Stack
from sampler.model.model import Model
from sampler.splines import horner, horner_with_slope, locate_by_row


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


def likelihood(
    model: Model, weights: list[Floats], coefficients: Floats, phi: Floats
) -> tuple[Floats, Floats, Floats, list[Floats]]:
    """Log likelihood per curve, its gradients, and the residuals. No design matrix is built."""
    log_likelihood = np.zeros(len(phi))
    by_coefficient, by_phi = np.zeros(coefficients.shape), np.zeros(phi.shape)
    residuals = [phi] * len(model.blocks)
    for stack in model.stacks:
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
        weighted = rotated * np.array([weights[position] for position in stack.positions])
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
