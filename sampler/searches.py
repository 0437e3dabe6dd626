"""A check on the main mode: every chain but the first searches for it again, in its own way."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from sampler.model.model import Model
from sampler.moves.start import Mode, ModeSearch
from sampler.pilot.other_modes import best_of, closeness, differ, search_again, taking
from sampler.pool import ChainPool


def starting_modes(
    model: Model, mode: Mode, generators: Sequence[np.random.Generator], pool: ChainPool
) -> list[Mode]:
    """One for each generator. A clearly better template goes to all, and a rival to its finder."""
    searches = [partial(search_again, model, mode.state, g.spawn(1)[0]) for g in generators[1:]]
    others = [other for other in pool.call(searches) if other]
    search, best = ModeSearch(model), best_of(model, mode.state, others)
    main, rivals = search.refine(best.state) if best.gain.any() else mode, []
    for state, gain in others:
        rival = (gain > best.gain - closeness(model)) & differ(model, state, main.state)
        if rival.any():
            rivals.append(search.summit(taking(model, main.state, state, rival)))
    return [main] * (len(generators) - len(rivals)) + rivals
