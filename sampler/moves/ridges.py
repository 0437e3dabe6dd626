"""Moves along ridges where no fitted curve changes, so that only the priors have a say."""

from dataclasses import replace

import numpy as np

from sampler.arrays import Floats
from sampler.model.metric import covariance_root
from sampler.model.model import Model, State
from sampler.moves.metropolis import metropolis


def trade_offsets(rng: np.random.Generator, model: Model, state: State) -> State:
    """Add a smooth shape to each template and take it from its curves: an exact normal draw."""
    in_template, in_own = model.common_shapes
    if not len(in_own):
        return state
    shared, local = state.shared.copy(), state.local.copy()
    amplitude, own = model.amplitude(local), model.linear(local)[..., : model.individual_basis.size]
    variance = state.variances["individual_variance"][:, None]
    walk = in_template @ model.walk / state.variances["template_variance"][:, None, None]
    weights = model.sum_by_template(amplitude**2) / variance
    precision = walk @ in_template.T + weights[..., None] * (in_own @ in_own.T)
    pull = model.sum_by_template(amplitude * own) @ in_own.T / variance
    pull -= np.matvec(walk, model.templates(shared - model.shared_mean))
    root = covariance_root(precision)
    amounts = np.matvec(root, np.vecmat(pull, root) + rng.standard_normal(pull.shape))

    model.templates(shared)[...] += amounts @ in_template
    own -= amplitude * (amounts @ in_own)[model.template_of]
    return replace(state, shared=shared, local=local)


def trade_scales(rng: np.random.Generator, model: Model, state: State) -> State:
    """Multiply each template by a factor and divide its curves' amplitudes by it."""
    if not model.has_scale:
        return state
    shared, local = state.shared.copy(), state.local.copy()
    templates, scales = model.templates(shared), model.linear(local)[..., -1]
    variance, counts = state.variances["scale_variance"], np.bincount(model.template_of)[:, None]
    start = model.templates(model.shared_mean[None])

    def energy(templates: Floats, scales: Floats) -> Floats:
        walked = np.vecdot((templates - start) @ model.walk, templates - start)
        own = model.sum_by_template(scales**2) / variance
        return (walked / state.variances["template_variance"] + own) / 2

    change = rng.standard_normal(templates.shape[:2]) * 2.4 * np.sqrt(variance / counts)
    grown = templates * np.exp(change)[..., None]
    shrunk = (1 + scales) * np.exp(-change)[model.template_of] - 1
    gain = energy(templates, scales) - energy(grown, shrunk)
    accepted, _ = metropolis(rng, gain + (model.template_size - counts) * change)
    np.copyto(templates, grown, where=accepted[..., None])
    np.copyto(scales, shrunk, where=accepted[model.template_of])
    return replace(state, shared=shared, local=local)
