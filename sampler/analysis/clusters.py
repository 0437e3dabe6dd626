"""K-means that leaves missing scores out, and gives the same answer every time."""

import numpy as np

from sampler.arrays import Floats, Indices

STARTS = 20
MOST_ROUNDS = 100


def k_means(scores: Floats, count: int) -> Indices:
    """Labels from 0, the largest cluster first. The order of the rows does not matter."""
    order = np.lexsort(np.nan_to_num(scores).round(9).T[::-1])
    rng = np.random.default_rng(0)
    tries = (_settle(scores[order], _spread_out(scores[order], count, rng)) for _ in range(STARTS))
    best = min(tries, key=lambda found: found[0])[1]
    first = [np.argmax(best == label) for label in range(count)]
    by_size = np.lexsort((first, -np.bincount(best, minlength=count)))
    return np.argsort(by_size)[best][np.argsort(order)]


def _distances(scores: Floats, centres: Floats) -> Floats:
    """(rows, centres): squared, over the scores that each row has."""
    known = np.nan_to_num(scores)
    squares = (known**2).sum(axis=1)[:, None] + ~np.isnan(scores) @ (centres**2).T
    return np.maximum(squares - 2 * known @ centres.T, 0)


def _spread_out(scores: Floats, count: int, rng: np.random.Generator) -> Floats:
    """The start of k-means++."""
    known = np.nan_to_num(scores)
    centres = known[[rng.integers(len(scores))]]
    while len(centres) < count:
        far = _distances(scores, centres).min(axis=1) + 1e-12
        centres = np.vstack([centres, known[rng.choice(len(scores), p=far / far.sum())]])
    return centres


def _settle(scores: Floats, centres: Floats) -> tuple[float, Indices]:
    known, seen = np.nan_to_num(scores), ~np.isnan(scores)
    for _ in range(MOST_ROUNDS):
        distances = _distances(scores, centres)
        labels = distances.argmin(axis=1)
        members = np.eye(len(centres))[labels].T
        counts = members @ seen
        moved = np.where(counts > 0, members @ known / np.maximum(counts, 1), centres)
        if np.array_equal(moved, centres):
            break
        centres = moved
    return float(distances.min(axis=1).sum()), labels
