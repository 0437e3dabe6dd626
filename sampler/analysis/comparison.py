"""One question put to a design: a difference, a slope, or a difference of those."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import product
from typing import Literal

import numpy as np

from sampler.arrays import Flags, Floats, Indices

MIN_SUBJECTS = 3

Pair = tuple[str, str]
Varies = Literal["between", "within", "both"]


@dataclass(frozen=True, eq=False)
class Variable:
    """A factor, with each curve's position among its `levels`; or a number, with no levels."""

    name: str
    values: Floats
    levels: list[str]

    @property
    def coding(self) -> Floats:
        count = len(self.levels)
        return np.vstack([np.eye(count - 1), -np.ones(count - 1)])

    def has(self, level: str) -> Flags:
        return np.asarray(self.values == self.levels.index(level))


def cells_of(factors: list[Variable], levels: Sequence[Sequence[str]]) -> list[tuple[str, Flags]]:
    """Each combination of the levels, in words, with its curves."""
    return [
        (
            " with ".join(map(repr, cell)),
            np.all([factor.has(level) for factor, level in zip(factors, cell, strict=True)], 0),
        )
        for cell in product(*levels)
    ]


@dataclass(frozen=True, eq=False)
class Comparison:
    parts: list[Variable]  # of its term
    pairs: tuple[Pair, ...]  # for each factor among them: the second level minus the first
    columns: tuple[int, int]  # where the term's own start, and how many the design has
    subject_of: Indices

    @property
    def term(self) -> str:
        return ":".join(part.name for part in self.parts)

    @property
    def factors(self) -> list[Variable]:
        return [part for part in self.parts if part.levels]

    @cached_property
    def contrast(self) -> Floats:
        pairs, (start, columns) = iter(self.pairs), self.columns

        def step(part: Variable) -> Floats:
            if not part.levels:
                return np.array([1 / np.ptp(part.values)])
            first, second = (part.coding[part.levels.index(level)] for level in next(pairs))
            return np.asarray(second - first)

        own = reduce(np.kron, map(step, self.parts))
        return np.pad(own, (start, columns - start - len(own)))

    @cached_property
    def cells(self) -> list[tuple[str, Flags]]:
        everyone = [("the data", np.ones(len(self.subject_of), dtype=bool))]
        return cells_of(self.factors, self.pairs) if self.pairs else everyone

    @cached_property
    def rows(self) -> Flags:
        return np.asarray(np.any([cell for _, cell in self.cells], axis=0))

    def subjects_in(self, rows: Flags) -> Flags:
        return np.bincount(self.subject_of, rows) > 0

    def without_unpaired(self, seen: Flags) -> Flags:
        """Where most subjects have both levels of a pair, the few that have one are left out.

        They would bring the differences between people into a comparison that is free of them.
        """
        for factor, pair in zip(self.factors, self.pairs, strict=True):
            first, second = (self.subjects_in(seen & factor.has(level)) for level in pair)
            unpaired = first ^ second
            if (first & second).sum() >= max(unpaired.sum(), MIN_SUBJECTS):
                seen = seen & ~unpaired[self.subject_of]
        return seen

    def varies(self, rows: Flags) -> Varies:
        _, first, own = np.unique(self.subject_of[rows], return_index=True, return_inverse=True)
        kinds: set[Varies] = set()
        for values in (part.values[rows] for part in self.parts):
            changes = np.bincount(own, values != values[first][own]) > 0
            kinds.add("between" if not changes.any() else "within" if changes.all() else "both")
        return kinds.pop() if len(kinds) == 1 else "both"
