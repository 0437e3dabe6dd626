"""The parts of the log density that `Density` leaves out because only the variances enter them."""

import math

import numpy as np

from sampler.arrays import Floats
from sampler.model.model import MIN_CONCENTRATION, Model
from sampler.model.warp_prior import log_normaliser
from sampler.spec import LogNormal


def log_hyperprior(model: Model, name: str, value: float) -> float:
    """The prior density of the parameter's logarithm."""
    if name != "warp_concentration":
        prior = model.priors[name]
        return -prior.shape * math.log(value) - prior.scale / value
    assert isinstance(model.concentration, LogNormal)
    if value < MIN_CONCENTRATION:
        return -math.inf
    return -0.5 * (math.log(value / model.concentration.median) / model.concentration.log_sd) ** 2


def log_normalisers(model: Model, name: str, value: float, weights: list[Floats]) -> float:
    """The normalising constants of the curves' densities, as far as they depend on `name`."""
    if name == "warp_concentration":
        return model.curve_count * log_normaliser(value * model.warp.mean)
    if name in model.linear_terms:
        columns = model.linear_terms[name]
        return -0.5 * model.curve_count * (columns.stop - columns.start) * math.log(value)
    return 0.5 * sum(
        float(np.log(weight + (1 - block.present)).sum())
        for block, weight in zip(model.blocks, weights, strict=True)
    )
