"""A check on the main mode: every chain but the first searches for it again, in its own way."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from sampler.arrays import Flags, Floats
from sampler.model.density import Density
from sampler.model.model import Model, State
from sampler.moves.start import Mode, ModeSearch
from sampler.pool import ChainPool
from sampler.posterior.centring import Frame, mean_warps
from sampler.posterior.convergence import TEMPLATE_GRID, are_apart

# In log density. Modes this close in height may both hold mass: their widths are not known.
CLOSE, CLOSE_PER_CURVE = 10.0, 0.5


def starting_modes(
    model: Model,
    mode: Mode,
    generators: Sequence[np.random.Generator],
    pool: ChainPool,
) -> list[Mode]:
    """One for each generator. A clearly better template goes to all, and a rival to its finder."""
    searches = [partial(_search, model, mode.state, rng.spawn(1)[0]) for rng in generators[1:]]
    found = [each for each in pool.call(searches) if each]
    close = CLOSE + CLOSE_PER_CURVE * np.bincount(model.template_of)
    best, best_gain = mode.state, np.zeros(model.template_count)
    for state, gain in found:
        better = gain > np.maximum(best_gain, close)
        best, best_gain = _taking(model, best, state, better), np.where(better, gain, best_gain)
    search = ModeSearch(model)
    modes = [search.refine(best) if best_gain.any() else mode]
    for state, gain in found:
        if (rival := (gain > best_gain - close) & _differ(model, state, modes[0].state)).any():
            modes.append(search.summit(_taking(model, modes[0].state, state, rival)))
    return modes + modes[:1] * (len(generators) - len(modes))


def _search(model: Model, main: State, rng: np.random.Generator) -> tuple[State, Floats] | None:
    """Where it ends at other templates: its state, and how much higher each of those stands."""
    search = ModeSearch(model, rng)
    own = search.from_any_curve().state
    if not _differ(model, own, main).any():
        return None
    # Each mode's own variances would favour it, so both are judged under those half-way between.
    between = main.blended(own, 0.5)
    tops = [search.summit(replace(between, shared=s.shared, local=s.local)) for s in (own, main)]
    density = Density(model, between)
    ours, theirs = (
        density.template_heights(density.at(top.state.shared, top.state.local)) for top in tops
    )
    differ = _differ(model, tops[0].state, tops[1].state)
    return tops[0].state, np.where(differ, ours - theirs, -np.inf)


def _differ(model: Model, one: State, other: State) -> Flags:
    """By template, whether the centred ones are apart in some signal."""
    phi = np.array([model.warps(state.local).phi for state in (one, other)])
    means = mean_warps(phi, model.template_of, model.timing.whole)
    frame = Frame(phi, means, model.template_of, model.template_basis.periodic)
    coefficients = np.array([model.whole_templates(state.shared) for state in (one, other)])
    signals = coefficients.transpose(2, 0, 1, 3)
    return np.any([are_apart(frame.templates(each, TEMPLATE_GRID)) for each in signals], axis=0)


def _taking(model: Model, state: State, other: State, templates: Flags) -> State:
    """With the flagged templates, and their curves, from `other`."""
    curves = templates[model.template_of, None]
    return replace(
        state,
        shared=np.where(templates[:, None], other.shared, state.shared),
        local=np.where(curves, other.local, state.local),
        curve_residual=np.where(curves, other.curve_residual, state.curve_residual),
    )
