"""Simulated studies of hops, and labelings under which a term has no effect.

People differ as in `sampler.simulate.subjects`. A person's trials, and their visits, vary a third
as much as people do.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from sampler.curves import Curve
from sampler.simulate import FINE, bump, hop_shapes, smooth_warps

TIME = np.linspace(0, 1, 101)
MIDDLE_PEAK = bump(FINE, 0.55, 0.045)
TRIALS = (4, 16)


@dataclass(frozen=True)
class Change:
    """What sets trials apart: shapes and warps on FINE, and the log of the duration."""

    shapes: np.ndarray
    warps: np.ndarray
    lengths: np.ndarray

    @classmethod
    def random(cls, rng, count, size):
        shapes, mean = hop_shapes(rng, np.zeros(count))
        warps = smooth_warps(rng, count, 0.22 * size) - FINE
        return cls(size * (shapes - mean), warps, rng.normal(0, 0.1 * size, (count, 1)))

    @classmethod
    def planted(cls, higher=0.0, later=0.0, longer=0.0):
        return cls(higher * MIDDLE_PEAK, -later * np.sin(np.pi * FINE), np.log1p([longer]))

    def __getitem__(self, rows):
        return Change(self.shapes[rows], self.warps[rows], self.lengths[rows])

    def __add__(self, other):
        return Change(
            self.shapes + other.shapes, self.warps + other.warps, self.lengths + other.lengths
        )

    def __mul__(self, sizes):
        sizes = np.reshape(sizes, (-1, 1))
        return Change(sizes * self.shapes, sizes * self.warps, sizes * self.lengths)


def trials_of(rng, people, change, groups=None, **covariates):
    """A curve for each entry of `people`: the mean hop, with `change` and a trial's own."""
    change = change + Change.random(rng, len(people), 1 / 3)
    shapes = hop_shapes(rng, np.zeros(1))[1] + change.shapes
    return [
        Curve.of(
            f"curve-{row:04}",
            TIME * np.exp(change.lengths[row]),
            np.interp(np.interp(TIME, FINE, FINE + change.warps[row]), FINE, shapes[row])
            + rng.normal(0, 0.5, len(TIME)),
            "a" if groups is None else "ab"[groups[row]],
            str(person),
            covariates={name: values[row].item() for name, values in covariates.items()},
        )
        for row, person in enumerate(people)
    ]


def repeated(rng, count, trials=TRIALS):
    return np.repeat(np.arange(count), rng.integers(trials[0], trials[1] + 1, count))


def two_groups(rng, sizes=(10, 10), spreads=(1, 1), trials=TRIALS, **planted):
    people, group_of = repeated(rng, sum(sizes), trials), np.repeat([0, 1], sizes)
    own = Change.random(rng, sum(sizes), 1) * np.take(spreads, group_of)
    groups = group_of[people]
    return trials_of(rng, people, own[people] + Change.planted(**planted) * groups, groups)


def two_visits(rng, count=10, trials=(2, 8), **planted):
    """The visit is both the group and the factor `visit`."""
    people, visits = np.divmod(sessions := repeated(rng, 2 * count, trials), 2)
    change = Change.random(rng, count, 1)[people] + Change.random(rng, 2 * count, 1 / 3)[sessions]
    change += Change.planted(**planted) * visits
    return trials_of(rng, people, change, visits, visit=np.array(["pre", "post"])[visits])


def own_slopes(rng):
    """Speed varies within 10 people. Each has a slope of their own, and the slopes' mean is 0."""
    people = repeated(rng, 10)
    speeds = rng.uniform(-1, 1, len(people))
    change = Change.random(rng, 10, 1)[people] + Change.random(rng, 10, 1 / 3)[people] * speeds
    return trials_of(rng, people, change, speed=1.3 + 0.3 * speeds)


def speed_matters(rng):
    people = repeated(rng, 20)
    speeds = rng.normal(0, 1, 20)[people] + rng.normal(0, 0.3, len(people))
    change = Change.random(rng, 20, 1)[people] + Change.planted(4, -0.02, -0.05) * speeds
    return trials_of(rng, people, change, speed=1.3 + 0.15 * speeds)


def smooth_unwarped(rng, paired):
    """Two groups of 10 hops, one curve a subject, with no warps and no noise."""
    groups = np.repeat([0, 1], 10)
    people = np.tile(np.arange(10), 2) if paired else np.arange(20)
    shapes = hop_shapes(rng, groups)[0] + Change.random(rng, 20, 1).shapes[people]
    return [
        Curve.of(f"curve-{row:02}", TIME, np.interp(TIME, FINE, shape), "ab"[group], str(person))
        for row, (shape, group, person) in enumerate(zip(shapes, groups, people, strict=True))
    ]


def _by_person(curves, values):
    people = list(dict.fromkeys(curve.subject or curve.id for curve in curves))
    chosen = dict(zip(people, values(len(people)), strict=True))
    return [(curve, chosen[curve.subject or curve.id]) for curve in curves]


def split_at_random(rng, curves):
    halves = _by_person(curves, lambda count: rng.permutation(count) % 2)
    return [replace(curve, group="ab"[half]) for curve, half in halves]


def swap_visits(rng, curves):
    swaps = _by_person(curves, lambda count: rng.integers(2, size=count))
    return [replace(c, group="ab"[(c.group == "b") ^ swap]) for c, swap in swaps]


def mirror_speeds(rng, curves):
    signs = _by_person(curves, lambda count: rng.choice([-1, 1], count))
    return [
        replace(c, covariates={"speed": 1.3 + sign * (c.covariates["speed"] - 1.3)})
        for c, sign in signs
    ]


def split_by_speed(rng, curves):
    """The faster half, by speed plus as much noise: the groups differ by 1.1 SD of speed."""
    people = np.array([int(curve.subject) for curve in curves])
    speeds = np.bincount(people, [c.covariates["speed"] for c in curves]) / np.bincount(people)
    ranked = speeds + rng.normal(0, 0.15, len(speeds))
    faster = ranked[people] > np.median(ranked)
    return [replace(c, group="ab"[int(b)]) for c, b in zip(curves, faster, strict=True)]


@dataclass(frozen=True)
class Study:
    """`relabel`, if given, makes another run of the same curves. `term` is the one counted."""

    simulate: Callable
    settings: dict
    relabel: Callable | None = None
    terms: str = "group"
    term: str = "group"


NO_EFFECT = {
    "Two groups of 10": Study(two_groups, {}, split_at_random),
    "Groups of 5 and 12, the 5 twice as varied": Study(
        two_groups, {"sizes": (5, 12), "spreads": (1.3, 0.65)}
    ),
    "Paired, 10 people": Study(two_visits, {}, swap_visits),
    "Speed within 10 people, each with a slope of their own": Study(
        own_slopes, {}, mirror_speeds, "speed", "speed"
    ),
    "Group, given a speed that matters and differs between the groups": Study(
        speed_matters, {}, split_by_speed, "group,speed"
    ),
    "Group by visit, where the visit matters": Study(
        two_visits,
        {"count": 20, "higher": 5, "later": 0.02, "longer": 0.05},
        split_at_random,
        "group,visit,group:visit",
        "group:visit",
    ),
}
ONE_TRIAL, TWO_TRIALS = {"trials": (1, 1)}, {"trials": (2, 2)}
FORTY = ONE_TRIAL | {"sizes": (40, 40)}
ONE_EFFECT = {
    "Two groups: the middle peak 10 degrees higher": Study(two_groups, ONE_TRIAL | {"higher": 10}),
    "Two groups: mid-movement 5% later": Study(two_groups, ONE_TRIAL | {"later": 0.05}),
    "Two groups: 20% longer": Study(two_groups, ONE_TRIAL | {"longer": 0.2}),
    "Paired: the middle peak 10 degrees higher": Study(two_visits, TWO_TRIALS | {"higher": 10}),
    "Paired: mid-movement 5% later": Study(two_visits, TWO_TRIALS | {"later": 0.05}),
    "Groups of 40: the middle peak 15 degrees lower": Study(two_groups, FORTY | {"higher": -15}),
    "Groups of 40: mid-movement 10% later": Study(two_groups, FORTY | {"later": 0.1}),
}
