"""Draws of the variances and the warp concentration, each given everything else."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sampler.arrays import Floats
from sampler.model.density import warp_coefficients
from sampler.model.hyperpriors import log_hyperprior
from sampler.model.model import RESIDUAL_SHAPE, Model, State
from sampler.model.warp_prior import log_normaliser
from sampler.moves.metropolis import metropolis
from sampler.moves.slice import slice_step
from sampler.spec import LogNormal

CURVE_RESIDUAL_STEP = 0.55


def update_variances(
    rng: np.random.Generator,
    model: Model,
    state: State,
    residuals: list[Floats],
    transported: bool = False,
) -> State:
    """`residuals` are the state's. `transported` skips a step that the variance path makes."""
    sums_of_squares = {}
    if model.has_residual_process:
        state = _update_residual_process(rng, model, state, residuals, transported)
    else:
        pairs = list(zip(model.blocks, residuals, strict=True))
        sums_of_squares["noise_variance"] = (
            sum(np.broadcast_to(block.present, r.shape).sum() for block, r in pairs),
            sum(np.vdot(r * block.present, r) for block, r in pairs),
        )
    steps = state.shared[:, : model.template_size] - model.walk_origin
    steps[:, 1:] -= steps[:, :-1]
    sums_of_squares["template_variance"] = steps.size, np.vdot(steps, steps)
    for name, columns in model.linear_terms.items():
        terms = state.local[:, columns]
        sums_of_squares[name] = terms.size, np.vdot(terms, terms)

    if "landmark_variance" in model.priors:
        present = model.landmarks.present
        misses = model.landmark_misses(state.shared, warp_coefficients(model, state.local))
        sums_of_squares["landmark_variance"] = present.sum(), np.vdot(misses * present, misses)

    variances = dict(state.variances)
    for name, (count, squares) in sums_of_squares.items():
        prior = model.priors[name]
        variances[name] = float((prior.scale + squares / 2) / rng.gamma(prior.shape + count / 2))
    if isinstance(model.concentration, LogNormal):
        variances["warp_concentration"] = _draw_concentration(rng, model, state)
    return replace(state, variances=variances)


def _draw_concentration(rng: np.random.Generator, model: Model, state: State) -> float:
    increments = model.warp.point(state.local[:, model.linear_size :]).increments
    name, closeness = "warp_concentration", (np.log(increments) @ model.warp.mean).sum()

    def log_density(value: float) -> float:
        constant = model.curve_count * log_normaliser(value * model.warp.mean)
        return log_hyperprior(model, name, value) + constant + value * closeness

    return slice_step(rng, log_density, state.variances[name], 1.5 / math.sqrt(model.curve_count))


def _log_likelihoods(model: Model, squares: Sequence[Floats], own: Floats, noise: float) -> Floats:
    """Per curve, with the residual process integrated out."""
    parts = []
    for block, square in zip(model.blocks, squares, strict=True):
        variance = own[block.rows, None] * block.spectrum
        variance += block.noise(noise)
        deviance = square / variance
        deviance += np.log(variance, out=variance)
        parts.append(np.vecdot(deviance, block.present))
    return -0.5 * np.concatenate(parts)


def update_curve_residuals(
    rng: np.random.Generator, model: Model, state: State, residuals: list[Floats]
) -> Floats:
    """Two random-walk steps on the log of each curve's residual variance."""
    squares = [residual * residual for residual in residuals]
    noise, typical = state.variances["noise_variance"], state.variances["residual_variance"]

    def log_density(own: Floats) -> Floats:
        prior = -RESIDUAL_SHAPE * (np.log(own) + typical / own)
        return prior + _log_likelihoods(model, squares, own, noise)

    own = state.curve_residual
    current = log_density(own)
    for _ in range(2):
        proposal = own * np.exp(CURVE_RESIDUAL_STEP * rng.standard_normal(len(own)))
        proposed = log_density(proposal)
        accepted, _ = metropolis(rng, proposed - current)
        own, current = np.where(accepted, proposal, own), np.where(accepted, proposed, current)
    return own


def _update_residual_process(
    rng: np.random.Generator, model: Model, state: State, residuals: list[Floats], transported: bool
) -> State:
    own = update_curve_residuals(rng, model, state, residuals)
    squares = [residual * residual for residual in residuals]
    count, precision = model.curve_count, float((1 / own).sum())

    def of_typical(value: float) -> float:
        curves = RESIDUAL_SHAPE * (count * math.log(value) - value * precision)
        return curves + log_hyperprior(model, "residual_variance", value)

    def of_noise(value: float) -> float:
        fit = float(_log_likelihoods(model, squares, own, value).sum())
        return fit + log_hyperprior(model, "noise_variance", value)

    def of_all_together(value: float) -> float:
        fit = float(_log_likelihoods(model, squares, own * (value / typical), noise).sum())
        return fit + log_hyperprior(model, "residual_variance", value)

    noise, typical = state.variances["noise_variance"], state.variances["residual_variance"]
    typical = slice_step(rng, of_typical, typical, 1 / math.sqrt(count))
    if not transported:
        # The curves' own variances hold the typical one tightly, so also scale them along with it.
        scaled = slice_step(rng, of_all_together, typical, 2 / math.sqrt(count))
        own, typical = own * (scaled / typical), scaled
    noise = slice_step(rng, of_noise, noise, 3.0)
    variances = {**state.variances, "noise_variance": noise, "residual_variance": typical}
    return replace(state, variances=variances, curve_residual=own)
