"""The parts of the log density that `Density` leaves out because only the variances enter them.

Where each signal has a variance of the name, terms are summed, and a gradient scales them all.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import digamma

from sampler.arrays import Floats
from sampler.model.density import Density, Point
from sampler.model.model import MIN_CONCENTRATION, Model, Prior, State
from sampler.model.warp_prior import log_normaliser
from sampler.spec import LogNormal


def log_inverse_gamma(prior: Prior, value: Any) -> Any:
    """The prior density of the variance's logarithm."""
    return -prior.shape * np.log(value) - prior.scale / value


def log_concentration_terms(model: Model, value: float) -> float:
    """The prior density of its logarithm, and the warps' normalising constants."""
    assert isinstance(model.concentration, LogNormal)
    if value < MIN_CONCENTRATION:
        return -math.inf
    prior = -0.5 * (np.log(value / model.concentration.median) / model.concentration.log_sd) ** 2
    return prior + model.curve_count * log_normaliser(value * model.timing.inner.mean)


def log_variance_terms(density: Density, state: State, names: Sequence[str]) -> float:
    """The named variances' priors, and the normalising constants that depend on them."""
    model, total = density.model, 0.0
    for name in names:
        value = state.variances[name]
        if name == "warp_concentration":
            total += log_concentration_terms(model, value)
            continue
        total += log_inverse_gamma(model.priors[name], value).sum()
        if name in model.normal_terms:
            count = model.curve_count * model.normal_terms[name].shape[-1]
            total -= 0.5 * count * np.log(value).sum()
        else:
            for block, weight in zip(model.blocks, density.weights, strict=True):
                total += 0.5 * np.log(weight + (1 - block.present)).sum()
    return total


def by_log_variances(density: Density, state: State, point: Point, names: Sequence[str]) -> Floats:
    """The whole posterior's gradient in the named variances' logs, with the curves held still.

    The residual variance takes every curve's own along.
    """
    model, gradient = density.model, []
    squares = np.vecdot(state.local.T, state.local.T) * density.local_precision
    for name in names:
        value = state.variances[name]
        if name == "warp_concentration":
            gradient.append(_by_log_concentration(model, value, density.shapes, point.increments))
            continue
        prior = model.priors[name]
        slope = np.add.reduce(prior.scale / value - prior.shape, axis=None)
        if name in model.normal_terms:
            slope += 0.5 * (squares[model.normal_terms[name]] - model.curve_count).sum()
        else:
            blocks = zip(model.blocks, density.weights, point.residuals, strict=True)
            for block, weight, residual in blocks:
                surprise = np.vecdot(np.square(weight * residual) - weight, block.spectrum)
                slope += 0.5 * surprise @ state.curve_residual[block.rows, block.signal]
        gradient.append(slope)
    return np.array(gradient)


def _by_log_concentration(model: Model, value: float, shapes: Floats, increments: Floats) -> float:
    assert isinstance(model.concentration, LogNormal)
    slope = -np.log(value / model.concentration.median) / model.concentration.log_sd**2
    slope += model.curve_count * (value * digamma(value) - shapes @ digamma(shapes))
    return slope + (np.log(increments) @ shapes).sum()
