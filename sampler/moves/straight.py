"""The curves' Hamiltonian move again, with the warps' increments themselves as coordinates.

Where an increment is tiny, the usual coordinates bend so sharply that a curve can stick there for
hundreds of sweeps. In these it is merely next to a wall, and leaves at once.
"""

from dataclasses import replace

import numpy as np

from sampler.arrays import Floats
from sampler.model.density import Density
from sampler.model.metric import Metric
from sampler.model.model import Model, State
from sampler.model.warp_prior import StraightCoordinates
from sampler.moves.hamiltonian import move_curves


class StraightMove:
    def __init__(self, model: Model, typical: State) -> None:
        bent, straight = model.timing.inner, StraightCoordinates(model.timing.inner.mean)
        self._bent, self._inner = bent, slice(1 - len(bent.mean), None)
        self._model = replace(model, timing=replace(model.timing, inner=straight))
        by_increment = bent.increment_jacobian(bent.point(typical.local[:, self._inner]))
        self._straightening = straight.directions @ by_increment
        self._root: tuple[Metric, Floats] | None = None

    def _root_from(self, metric: Metric) -> Floats:
        if not self._root or self._root[0] is not metric:
            root = metric.local_root.copy()
            root[:, self._inner] = self._straightening @ root[:, self._inner]
            self._root = metric, root
        return self._root[1]

    def move(
        self, rng: np.random.Generator, state: State, metric: Metric, angles: Floats, steps: int
    ) -> tuple[State, Floats]:
        """Returns the acceptance rates too."""
        inner, density, local = self._inner, Density(self._model, state), state.local.copy()
        increments = self._bent.point(local[:, inner]).increments
        local[:, inner] = self._model.timing.inner.coordinates(increments)
        start = density.at(state.shared, local)
        end, acceptance = move_curves(rng, density, start, self._root_from(metric), angles, steps)
        moved, local = (end.local != local).any(axis=1), state.local.copy()
        local[moved] = end.local[moved]
        local[moved, inner] = self._bent.coordinates(end.increments[moved])
        return replace(state, local=local), acceptance
