"""Extra moves for the few curves that mix slowly: leaps to wherever any chain has seen them.

Given the templates, curves are independent, so these need a model of those curves alone. Each gets
many proposals at once, from a mixture of Gaussians about earlier draws of all the chains, and one
of those or its present state is chosen by importance weight (iterated importance resampling). So a
leap crosses between rival alignments, and along a curved ridge, as easily as it stays.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sampler.arrays import Floats, Indices
from sampler.kernel import library
from sampler.model.density import Density
from sampler.model.metric import Metric, covariance_root, local_curvature
from sampler.model.model import Model, State

# Proposals over all the curves, and the bounds on each curve's share of them.
PROPOSALS, LEAST_TRIES, MOST_TRIES = 320, 7, 23
# Of each Gaussian, in the SDs of the posterior at its centre.
WIDTH = 0.8


@dataclass(frozen=True, eq=False)
class Leaps:
    rows: Indices
    candidates: Model  # each of the curves, once for its present state and once for each proposal
    shared: Floats  # the templates that the centres belong to
    metric: Metric  # of these curves, for carrying the centres along with the templates
    curves: Model
    centres: Floats  # (curves, mixture, d)
    roots: Floats  # (curves, mixture, d, d)
    whitening: Floats  # the roots' inverses
    whitened_centres: Floats
    log_heights: Floats  # (curves, mixture)

    @classmethod
    def about(cls, model: Model, rows: Indices, seen: Sequence[State], metric: Metric) -> "Leaps":
        """`seen` holds states of these curves alone."""
        curves, metric, shared = model.of_curves(rows), metric.of_curves(rows), seen[-1].shared
        centres = np.stack([s.local + metric.carried(curves, shared - s.shared) for s in seen], 1)
        hessians = [local_curvature(Density(curves, s), s.shared, s.local) for s in seen]
        roots = WIDTH * covariance_root(np.stack(hessians, axis=1))
        whitening = np.linalg.inv(roots)
        tries = int(np.clip(PROPOSALS // len(rows) - 1, LEAST_TRIES, MOST_TRIES))
        return cls(
            rows=rows,
            candidates=model.of_curves(np.repeat(rows, tries + 1)),
            shared=shared,
            metric=metric,
            curves=curves,
            centres=centres,
            roots=roots,
            whitening=whitening,
            whitened_centres=np.matvec(whitening, centres),
            log_heights=-np.log(np.diagonal(roots, axis1=2, axis2=3)).sum(axis=2),
        )

    def proposals(self, rng: np.random.Generator, each: int) -> Floats:
        """(curves, each, d)."""
        count, mixture, size = self.centres.shape
        picked = rng.integers(mixture, size=(count, each))
        points = rng.standard_normal((count, each, size))
        if library.compiled:
            sizes = count, each, mixture, size
            library.call("mixture_draws", *sizes, self.centres, self.roots, picked, points)
            return points
        curves = np.arange(count)[:, None]
        return self.centres[curves, picked] + np.matvec(self.roots[curves, picked], points)

    def log_proposal(self, points: Floats) -> Floats:
        """(curves, candidates, d) to (curves, candidates), up to a constant."""
        (count, each, size), mixture = points.shape, self.centres.shape[1]
        if library.compiled:
            gaussians = self.whitening, self.whitened_centres, self.log_heights
            heights = np.empty((count, each))
            library.call("mixture_heights", count, each, mixture, size, *gaussians, points, heights)
            return heights
        whitened = self.whitening.reshape(count, -1, size) @ points.mT
        whitened = whitened.reshape(count, mixture, size, each) - self.whitened_centres[..., None]
        terms = self.log_heights[..., None] - 0.5 * np.einsum("cmde,cmde->cme", whitened, whitened)
        top = terms.max(axis=1)
        return top + np.log(np.exp(terms - top[:, None]).sum(axis=1))


def leap(rng: np.random.Generator, leaps: Leaps, state: State) -> tuple[Floats, Floats]:
    """The new `local`, and the share of the curves that moved."""
    count, _, size = leaps.centres.shape
    each = leaps.candidates.curve_count // count
    points = leaps.proposals(rng, each)
    carried = leaps.metric.carried(leaps.curves, state.shared - leaps.shared)
    points[:, 0] = state.local[leaps.rows] - carried

    candidates = points + carried[:, None]
    density = Density(leaps.candidates, state.of_curves(np.repeat(leaps.rows, each)))
    heights = density.value(state.shared, candidates.reshape(-1, size)).reshape(count, each)
    weights = np.nan_to_num(heights - leaps.log_proposal(points), nan=-np.inf)
    chosen = (weights + rng.gumbel(size=weights.shape)).argmax(axis=1)
    local = state.local.copy()
    local[leaps.rows] = candidates[np.arange(count), chosen]
    return local, np.mean(chosen > 0)
