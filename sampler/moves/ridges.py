"""Moves along ridges where no fitted curve changes, so that only the priors have a say."""

import math
from dataclasses import replace

import numpy as np

from sampler.model.metric import covariance_root
from sampler.model.model import Model, State
from sampler.moves.metropolis import metropolis


def trade_offsets(rng: np.random.Generator, model: Model, state: State) -> State:
    """Add a polynomial to each template and take it from its curves: an exact normal draw."""
    in_template, in_own = model.common_polynomials
    if not len(in_own):
        return state
    size, count = model.template_size, model.individual_basis.size
    amplitude, own = model.amplitude(state.local), state.local[:, :count]
    walk = in_template @ model.shared_precision(state)[:size, :size]
    variance = state.variances["individual_variance"]
    weights = model.membership @ amplitude**2 / variance
    precision = walk @ in_template.T + weights[:, :, None] * (in_own @ in_own.T)
    pull = model.membership @ (amplitude * own) @ in_own.T / variance
    pull -= (state.shared[:, :size] - model.walk_origin) @ walk.T
    root = covariance_root(precision)
    amounts = np.matvec(root, np.vecmat(pull, root) + rng.standard_normal(pull.shape))

    shared, local = state.shared.copy(), state.local.copy()
    shared[:, :size] += amounts @ in_template
    local[:, :count] -= amplitude * (amounts @ in_own)[model.template_of]
    return replace(state, shared=shared, local=local)


def trade_scales(rng: np.random.Generator, model: Model, state: State) -> State:
    """Multiply each template by a factor and divide its curves' amplitudes by it."""
    if not model.has_scale:
        return state
    size, variance = model.template_size, state.variances["scale_variance"]
    counts = np.bincount(model.template_of)
    change = rng.standard_normal(len(counts)) * 2.4 * math.sqrt(variance) / np.sqrt(counts)
    shared, local = state.shared.copy(), state.local.copy()
    shared[:, :size] *= np.exp(change)[:, None]
    local[:, model.linear_size - 1] = (
        model.amplitude(local)[:, 0] * np.exp(-change)[model.template_of] - 1
    )

    precision = model.shared_precision(state)
    before, after = (
        np.vecdot((templates - model.shared_mean) @ precision, templates - model.shared_mean)
        + model.membership @ curves[:, model.linear_size - 1] ** 2 / variance
        for templates, curves in ((state.shared, state.local), (shared, local))
    )
    accepted, _ = metropolis(rng, (before - after) / 2 + (size - counts) * change)
    return replace(
        state,
        shared=np.where(accepted[:, None], shared, state.shared),
        local=np.where(accepted[model.template_of, None], local, state.local),
    )
