"""Searches that may end at other templates than the main one did, and which are the better."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sampler.arrays import Flags, Floats
from sampler.model.density import Density
from sampler.model.model import Model, State
from sampler.moves.start import ModeSearch
from sampler.posterior.centring import Frame, mean_warps
from sampler.posterior.convergence import TEMPLATE_GRID, are_apart

# In log density. Modes this close in height may both hold mass: their widths are not known.
CLOSE, CLOSE_PER_CURVE = 10.0, 0.5


class Other(NamedTuple):
    state: State
    gain: Floats  # of each template over the main mode's; minus infinity where it is the same


def closeness(model: Model) -> Floats:
    return CLOSE + CLOSE_PER_CURVE * np.bincount(model.template_of)


def best_of(model: Model, main: State, others: Sequence[Other]) -> Other:
    """Each template is the main mode's, with a gain of 0, unless another is clearly better."""
    best, gain = main, np.zeros(model.template_count)
    for other in others:
        better = other.gain > np.maximum(gain, closeness(model))
        best, gain = taking(model, best, other.state, better), np.where(better, other.gain, gain)
    return Other(best, gain)


def search_again(model: Model, main: State, rng: np.random.Generator) -> Other | None:
    """None if it ends at the same templates."""
    search = ModeSearch(model, rng)
    own = search.from_any_curve().state
    if not differ(model, own, main).any():
        return None
    # Each mode's own variances would favour it, so both are judged under those half-way between.
    between = main.blended(own, 0.5)
    tops = [search.summit(replace(between, shared=s.shared, local=s.local)) for s in (own, main)]
    density = Density(model, between)
    ours, theirs = (
        density.template_heights(density.at(top.state.shared, top.state.local)) for top in tops
    )
    apart = differ(model, tops[0].state, tops[1].state)
    return Other(tops[0].state, np.where(apart, ours - theirs, -np.inf))


def differ(model: Model, one: State, other: State) -> Flags:
    """By template, whether the centred ones are apart in some signal."""
    phi = np.array([model.warps(state.local).phi for state in (one, other)])
    means = mean_warps(phi, model.template_of, model.timing.whole)
    frame = Frame(phi, means, model.template_of, model.template_basis.periodic)
    coefficients = np.array([model.whole_templates(state.shared) for state in (one, other)])
    signals = coefficients.transpose(2, 0, 1, 3)
    return np.any([are_apart(frame.templates(each, TEMPLATE_GRID)) for each in signals], axis=0)


def taking(model: Model, state: State, other: State, templates: Flags) -> State:
    """With the flagged templates, and their curves, from `other`."""
    curves = templates[model.template_of, None]
    return replace(
        state,
        shared=np.where(templates[:, None], other.shared, state.shared),
        local=np.where(curves, other.local, state.local),
        curve_residual=np.where(curves, other.curve_residual, state.curve_residual),
    )
