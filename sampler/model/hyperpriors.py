"""The parts of the log density that `Density` leaves out because only the variances enter them."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import digamma

from sampler.arrays import Floats
from sampler.model.density import Density, Point
from sampler.model.model import MIN_CONCENTRATION, Model, State
from sampler.model.warp_prior import log_normaliser
from sampler.spec import LogNormal


def log_hyperprior(model: Model, name: str, value: float) -> float:
    """The prior density of the parameter's logarithm."""
    if name != "warp_concentration":
        prior = model.priors[name]
        return -prior.shape * np.log(value) - prior.scale / value
    assert isinstance(model.concentration, LogNormal)
    if value < MIN_CONCENTRATION:
        return -math.inf
    return -0.5 * (np.log(value / model.concentration.median) / model.concentration.log_sd) ** 2


def _hyperprior_slope(model: Model, name: str, value: float) -> float:
    if name != "warp_concentration":
        return model.priors[name].scale / value - model.priors[name].shape
    assert isinstance(model.concentration, LogNormal)
    return -np.log(value / model.concentration.median) / model.concentration.log_sd**2


def log_variance_terms(density: Density, state: State, names: Sequence[str]) -> float:
    """The named variances' priors, and the normalising constants that depend on them."""
    model, total = density.model, 0.0
    for name in names:
        value = state.variances[name]
        total += log_hyperprior(model, name, value)
        if name == "warp_concentration":
            total += model.curve_count * log_normaliser(density.shapes)
        elif name in model.linear_terms:
            total -= 0.5 * state.local[:, model.linear_terms[name]].size * np.log(value)
        else:
            for block, weight in zip(model.blocks, density.weights, strict=True):
                total += 0.5 * np.log(weight + (1 - block.present)).sum()
    return total


def by_log_variances(density: Density, state: State, point: Point, names: Sequence[str]) -> Floats:
    """The whole posterior's gradient in the named variances' logs, with the curves held still.

    The residual variance takes every curve's own along.
    """
    model, gradient = density.model, []
    for name in names:
        value = state.variances[name]
        slope = _hyperprior_slope(model, name, value)
        if name == "warp_concentration":
            shapes = density.shapes
            slope += model.curve_count * (value * digamma(value) - shapes @ digamma(shapes))
            slope += (np.log(point.increments) @ shapes).sum()
        elif name in model.linear_terms:
            terms = state.local[:, model.linear_terms[name]]
            slope += 0.5 * (np.vdot(terms, terms) / value - terms.size)
        else:
            blocks = zip(model.blocks, density.weights, point.residuals, strict=True)
            for block, weight, residual in blocks:
                surprise = np.vecdot(np.square(weight * residual) - weight, block.spectrum)
                slope += 0.5 * surprise @ state.curve_residual[block.rows]
        gradient.append(slope)
    return np.array(gradient)
