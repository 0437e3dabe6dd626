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


def variance_terms(
    density: Density, state: State, point: Point, names: Sequence[str]
) -> tuple[float, Floats]:
    """The named variances' priors and the normalising constants that depend on them.

    Also the gradient in their logs of the whole posterior, with the curves held still.
    """
    model, total, gradient = density.model, 0.0, []
    for name in names:
        value = state.variances[name]
        if name == "warp_concentration":
            shapes, count = density.shapes, model.curve_count
            constant = count * log_normaliser(shapes)
            slope = count * (value * digamma(value) - shapes @ digamma(shapes))
            slope += (np.log(point.increments) @ shapes).sum()
        elif name in model.linear_terms:
            terms = state.local[:, model.linear_terms[name]]
            constant = -0.5 * terms.size * np.log(value)
            slope = 0.5 * (np.vdot(terms, terms) / value - terms.size)
        else:
            constant, slope = _residual_terms(density, state, point)
        total += constant + log_hyperprior(model, name, value)
        gradient.append(slope + _hyperprior_slope(model, name, value))
    return total, np.array(gradient)


def _residual_terms(density: Density, state: State, point: Point) -> tuple[float, float]:
    """For a change that scales every curve's residual variance alike."""
    constant = slope = 0.0
    for block, weight, residual in zip(
        density.model.blocks, density.weights, point.residuals, strict=True
    ):
        constant += 0.5 * np.log(weight + (1 - block.present)).sum()
        surprise = np.vecdot(np.square(weight * residual) - weight, block.spectrum)
        slope += 0.5 * surprise @ state.curve_residual[block.rows]
    return constant, slope
