"""Updates of the variances and the warp concentration."""

import math
from dataclasses import replace

import numpy as np

from sampler.arrays import Floats
from sampler.model.density import residuals_at
from sampler.model.model import MIN_CONCENTRATION, RESIDUAL_SHAPE, Model, State
from sampler.model.warp_prior import log_normaliser
from sampler.moves.metropolis import metropolis
from sampler.moves.slice import slice_step
from sampler.spec import InverseGamma, LogNormal

CURVE_RESIDUAL_STEP = 0.9


def update_variances(
    rng: np.random.Generator, model: Model, state: State, rescale: str | None = None
) -> State:
    """Draw every variance given the rest. `rescale` names a linear term to interweave first."""
    residuals = residuals_at(model, state.shared, state.local)
    if rescale:
        state, residuals = _rescale_term(rng, model, state, residuals, rescale)
    if model.has_residual_process:
        state = _update_residual_process(rng, model, state, residuals)

    sums_of_squares = {}
    if not model.has_residual_process:
        pairs = list(zip(model.blocks, residuals, strict=True))
        sums_of_squares["noise_variance"] = (
            sum(np.broadcast_to(block.present, r.shape).sum() for block, r in pairs),
            sum(np.vdot(r * block.present, r) for block, r in pairs),
        )
    steps = np.diff(state.shared[:, : model.template_size], prepend=model.walk_origin)
    sums_of_squares["template_variance"] = steps.size, np.vdot(steps, steps)
    for name, columns in model.linear_terms.items():
        terms = state.local[:, columns]
        sums_of_squares[name] = terms.size, np.vdot(terms, terms)

    variances = dict(state.variances)
    for name, (count, squares) in sums_of_squares.items():
        prior = model.priors[name]
        variances[name] = float((prior.scale + squares / 2) / rng.gamma(prior.shape + count / 2))
    if isinstance(model.concentration, LogNormal):
        variances["warp_concentration"] = _draw_concentration(
            rng, model, state, model.concentration
        )
    return replace(state, variances=variances)


def _log_prior(prior: InverseGamma, variance: float, change: float) -> float:
    """Of a variance after its logarithm has changed by `change`."""
    return -prior.shape * change - prior.scale / variance * math.exp(-change)


def _draw_concentration(
    rng: np.random.Generator, model: Model, state: State, prior: LogNormal
) -> float:
    increments = model.warp.point(state.local[:, model.linear_size :]).increments
    closeness = float(np.log(increments).sum(axis=0) @ model.warp.mean)
    current = state.variances["warp_concentration"]

    def log_density(change: float) -> float:
        concentration = current * math.exp(change)
        if concentration < MIN_CONCENTRATION:
            return -math.inf
        return (
            model.curve_count * log_normaliser(concentration * model.warp.mean)
            + concentration * closeness
            - 0.5 * (math.log(concentration / prior.median) / prior.log_sd) ** 2
        )

    return current * math.exp(slice_step(rng, log_density, 1.5 / math.sqrt(model.curve_count)))


def _rescale_term(
    rng: np.random.Generator, model: Model, state: State, residuals: list[Floats], name: str
) -> tuple[State, list[Floats]]:
    """Scale a variance together with its coefficients.

    Where the data says little about the coefficients, the two otherwise hold each other in place.
    """
    columns = model.linear_terms[name]
    local = state.local.copy()
    local[:, columns] = 0
    without = residuals_at(model, state.shared, local)
    terms = [rest - residual for rest, residual in zip(without, residuals, strict=True)]
    overlap = size = 0.0
    for term, residual, weight in zip(terms, residuals, model.weights(state), strict=True):
        weighted = term * weight
        overlap += float(np.vdot(weighted, residual))
        size += float(np.vdot(weighted, term))

    def log_density(change: float) -> float:
        growth = math.expm1(change / 2)
        prior = _log_prior(model.priors[name], state.variances[name], change)
        return prior + growth * overlap - 0.5 * growth**2 * size

    change = slice_step(rng, log_density, 1.0)
    local[:, columns] = state.local[:, columns] * math.exp(change / 2)
    variances = {**state.variances, name: state.variances[name] * math.exp(change)}
    growth = math.expm1(change / 2)
    residuals = [residual - growth * term for residual, term in zip(residuals, terms, strict=True)]
    return replace(state, local=local, variances=variances), residuals


def _log_likelihoods(model: Model, squares: list[Floats], own: Floats, noise: float) -> Floats:
    """Per curve, with the residual process integrated out."""
    parts = []
    for block, square in zip(model.blocks, squares, strict=True):
        variance = own[block.rows, None] * block.spectrum
        variance += block.noise_floor + noise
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
    rng: np.random.Generator, model: Model, state: State, residuals: list[Floats]
) -> State:
    own = update_curve_residuals(rng, model, state, residuals)
    squares = [residual * residual for residual in residuals]
    noise, typical = state.variances["noise_variance"], state.variances["residual_variance"]
    prior, count = model.priors["residual_variance"], model.curve_count
    width = 2 / math.sqrt(count)

    def given_curves(change: float) -> float:
        curves = RESIDUAL_SHAPE * (count * change - typical * math.exp(change) * precision)
        return curves + _log_prior(prior, typical, change)

    def with_curves(change: float) -> float:
        fit = _log_likelihoods(model, squares, own * math.exp(change), noise).sum()
        return float(fit) + _log_prior(prior, typical, change)

    def of_noise(change: float) -> float:
        fit = _log_likelihoods(model, squares, own, noise * math.exp(change)).sum()
        return float(fit) + _log_prior(model.priors["noise_variance"], noise, change)

    precision = float((1 / own).sum())
    typical *= math.exp(slice_step(rng, given_curves, width))
    factor = math.exp(slice_step(rng, with_curves, width))
    typical, own = typical * factor, own * factor
    noise *= math.exp(slice_step(rng, of_noise, 2 * width))
    variances = {**state.variances, "noise_variance": noise, "residual_variance": typical}
    return replace(state, variances=variances, curve_residual=own)
