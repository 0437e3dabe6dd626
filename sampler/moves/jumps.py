"""Jumps between a curve's rival alignments, which small steps would never cross."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from sampler.arrays import Flags, Floats
from sampler.model.density import Density, Point
from sampler.model.metric import Metric
from sampler.model.model import Model, State
from sampler.moves.metropolis import metropolis
from sampler.moves.newton import climb_curves
from sampler.moves.restarts import fresh_start

# Concentration of the random warps, and how many to choose the start from.
SEARCHES = ((12, 200), (15, 8), (25, 3), (15, 1))
# Optima closer than this many standard deviations are one mode.
DISTINCT = 4.0
# A rival whose log mass is this far below the curve's current mode is of no account.
HOPELESS = 10.0


@dataclass(frozen=True, eq=False)
class Rivals:
    """Two modes per curve, and the affine map that takes one Gaussian to the other."""

    found: Flags
    shared: Floats  # the templates under which they were found
    modes: Floats  # (2, curves, d)
    maps: Floats  # (2, curves, d, d): from each mode to the other
    log_volume: Floats  # the log determinant of maps[0]


def _log_determinant(root: Floats) -> Floats:
    return np.log(np.diagonal(root, axis1=1, axis2=2)).sum(axis=1)


def find_rivals(
    rng: np.random.Generator,
    model: Model,
    state: State,
    searches: Sequence[tuple[float, int]] = SEARCHES,
    known: Rivals | None = None,
) -> Rivals | None:
    """Each curve's nearest mode, and the heaviest other one: a `known` one or a fresh start's."""
    density = Density(model, state)
    home, home_root = climb_curves(density, density.at(state.shared, state.local), 3)
    whiten = np.linalg.inv(home_root)
    best_mass = home.log_density + _log_determinant(home_root) - HOPELESS
    found = np.zeros(model.curve_count, dtype=bool)
    rival, rival_root = home.local.copy(), home_root.copy()
    fresh = (fresh_start(rng, density, state.shared, *search) for search in searches)
    modes = known.modes if known else ()
    earlier = (climb_curves(density, density.at(state.shared, mode), 4) for mode in modes)
    for point, root in chain(fresh, earlier):
        mass = point.log_density + _log_determinant(root)
        distance = np.linalg.norm(np.matvec(whiten, point.local - home.local), axis=1)
        # Without a valley between them, the start has simply not finished its climb.
        valley = density.value(state.shared, (point.local + home.local) / 2)
        apart = (distance > DISTINCT) & (valley < np.minimum(point.log_density, home.log_density))
        better = apart & (mass > best_mass)
        rival[better], rival_root[better] = point.local[better], root[better]
        best_mass[better] = mass[better]
        found |= better
    if not found.any():
        return None
    maps = np.array([rival_root @ whiten, home_root @ np.linalg.inv(rival_root)])
    log_volume = _log_determinant(rival_root) - _log_determinant(home_root)
    return Rivals(found, state.shared, np.array([home.local, rival]), maps, log_volume)


def start_in_rivals(rng: np.random.Generator, state: State, rivals: Rivals | None) -> State:
    """Start some curves in their rival mode, so that R-hat can tell whether chains cross."""
    if rivals is None:
        return state
    chosen = rivals.found & (rng.random(len(rivals.found)) < 0.5)
    return replace(state, local=np.where(chosen[:, None], rivals.modes[1], state.local))


def jump(
    rng: np.random.Generator, density: Density, start: Point, rivals: Rivals, metric: Metric
) -> tuple[Point, Floats]:
    """Apply each curve's map or its inverse, at random. Returns the mean acceptance rate too."""
    curves = np.arange(len(start.local))
    side = rng.integers(2, size=len(curves))
    carried = metric.carried(density.model, start.shared - rivals.shared)
    offset = start.local - carried - rivals.modes[side, curves]
    local = carried + rivals.modes[1 - side, curves] + np.matvec(rivals.maps[side, curves], offset)
    proposal = density.at(start.shared, local)
    gain = proposal.log_density - start.log_density + (1 - 2 * side) * rivals.log_volume
    accepted, probability = metropolis(rng, gain)
    point = start.updated(proposal, accepted & rivals.found, start.shared)
    return point, probability[rivals.found].mean()
