"""Draws of the variances and the warp concentration, each given everything else."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sampler.arrays import Floats
from sampler.kernel import library
from sampler.model.blocks import Block
from sampler.model.hyperpriors import log_concentration_terms, log_inverse_gamma
from sampler.model.model import RESIDUAL_SHAPE, Model, Prior, State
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
    sums_of_squares: dict[str, Any] = {}
    if model.has_residual_process:
        state = _update_residual_process(rng, model, state, residuals, transported)
    else:
        sums_of_squares["noise_variance"] = sums = np.zeros((2, model.signal_count))
        for block, residual in zip(model.blocks, residuals, strict=True):
            present = np.broadcast_to(block.present, residual.shape)
            sums[:, block.signal] += present.sum(), np.vdot(residual * present, residual)
    walked = model.templates(state.shared - model.shared_mean)
    steps = np.vecdot(walked @ model.walk, walked).sum(axis=0)
    sums_of_squares["template_variance"] = walked[:, 0].size, steps
    by_column = np.vecdot(state.local.T, state.local.T)
    for name, columns in model.normal_terms.items():
        sums_of_squares[name] = model.curve_count * columns.shape[-1], by_column[columns].sum(-1)

    warps = model.warps(state.local)
    if "landmark_variance" in model.priors:
        present, misses = model.landmarks.present, model.landmark_misses(state.shared, warps.phi)
        sums_of_squares["landmark_variance"] = present.sum(), np.vdot(misses * present, misses)

    variances = dict(state.variances)
    for name, (count, squares) in sums_of_squares.items():
        prior = model.priors[name]
        gamma = rng.gamma(prior.shape + count / 2, size=np.shape(squares))
        variances[name] = (prior.scale + squares / 2) / gamma
    if isinstance(model.concentration, LogNormal):
        closeness = (np.log(warps.inner.increments) @ model.timing.inner.mean).sum()
        variances["warp_concentration"] = slice_step(
            rng,
            lambda value: log_concentration_terms(model, value) + value * closeness,
            variances["warp_concentration"],
            1.5 / math.sqrt(model.curve_count),
        )
    return replace(state, variances=variances)


def _log_likelihoods(block: Block, squares: Floats, own: Floats, noise: float) -> Floats:
    """Per curve of the block, with the residual process integrated out."""
    if library.compiled:
        found = np.empty(len(squares))
        library.call("log_likelihoods", block.record, squares, own, np.array([noise]), found)
        return found
    variance = own[block.rows, None] * block.spectrum
    variance += block.noise_floor + noise * block.noise_share
    deviance = squares / variance
    deviance += np.log(variance, out=variance)
    return -0.5 * np.vecdot(deviance, block.present)


def update_curve_residuals(
    rng: np.random.Generator, model: Model, state: State, residuals: list[Floats]
) -> Floats:
    """Two random-walk steps on the log of each curve's residual variance in each signal."""
    squares = [residual * residual for residual in residuals]
    noise, typical = state.variances["noise_variance"], state.variances["residual_variance"]

    def log_density(own: Floats) -> Floats:
        total = -RESIDUAL_SHAPE * (np.log(own) + typical / own)
        for block, square in zip(model.blocks, squares, strict=True):
            signal = block.signal
            total[block.rows, signal] += _log_likelihoods(
                block, square, own[:, signal], noise[signal]
            )
        return total

    own = state.curve_residual
    current = log_density(own)
    for _ in range(2):
        proposal = own * np.exp(CURVE_RESIDUAL_STEP * rng.standard_normal(own.shape))
        proposed = log_density(proposal)
        accepted, _ = metropolis(rng, proposed - current)
        own, current = np.where(accepted, proposal, own), np.where(accepted, proposed, current)
    return own


def _update_residual_process(
    rng: np.random.Generator, model: Model, state: State, residuals: list[Floats], transported: bool
) -> State:
    own = update_curve_residuals(rng, model, state, residuals)
    noise, typical = (state.variances[n].copy() for n in ("noise_variance", "residual_variance"))
    squares: list[list[tuple[Block, Floats]]] = [[] for _ in model.units]
    for block, residual in zip(model.blocks, residuals, strict=True):
        squares[block.signal].append((block, residual * residual))
    # The path scales all signals' variances together, so it is enough only for a single one.
    rescale = not transported or model.signal_count > 1
    for signal, blocks in enumerate(squares):
        priors = [
            Prior(model.priors[name].shape, model.priors[name].scale[signal])
            for name in ("residual_variance", "noise_variance")
        ]
        own[:, signal], typical[signal], noise[signal] = _update_one_signal(
            rng, blocks, priors, own[:, signal], typical[signal], noise[signal], rescale
        )
    variances = {**state.variances, "noise_variance": noise, "residual_variance": typical}
    return replace(state, variances=variances, curve_residual=own)


def _update_one_signal(
    rng: np.random.Generator,
    squares: Sequence[tuple[Block, Floats]],
    priors: Sequence[Prior],
    own: Floats,
    typical: float,
    noise: float,
    rescale: bool,
) -> tuple[Floats, float, float]:
    count, precision = len(own), float((1 / own).sum())

    def fit(own: Floats, noise: float) -> float:
        return sum(_log_likelihoods(block, square, own, noise).sum() for block, square in squares)

    def of_typical(value: float) -> float:
        curves = RESIDUAL_SHAPE * (count * math.log(value) - value * precision)
        return curves + log_inverse_gamma(priors[0], value)

    def of_all_together(value: float) -> float:
        return fit(own * (value / typical), noise) + log_inverse_gamma(priors[0], value)

    def of_noise(value: float) -> float:
        return fit(own, value) + log_inverse_gamma(priors[1], value)

    typical = slice_step(rng, of_typical, typical, 1 / math.sqrt(count))
    if rescale:
        # The curves' own variances hold the typical one tightly, so also scale them along with it.
        scaled = slice_step(rng, of_all_together, typical, 2 / math.sqrt(count))
        own, typical = own * (scaled / typical), scaled
    return own, typical, slice_step(rng, of_noise, noise, 3.0)
