"""The sets of curves that a term compares, for drawing their means."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from sampler.arrays import Flags, Floats, Indices
from sampler.curves import Curve

# A number with no more values than this is drawn value by value; otherwise by thirds.
MOST_VALUES = 4


class Cell(NamedTuple):
    levels: tuple[str, ...]  # one for each part of the term
    rows: Flags

    @property
    def name(self) -> str:
        return ", ".join(self.levels)


def values_of(curves: Sequence[Curve], name: str) -> list[str | float]:
    return [curve.group if name == "group" else curve.covariates[name] for curve in curves]


def cells_of(curves: Sequence[Curve], term: str, groups: Sequence[str] = ()) -> list[Cell]:
    """`groups` are those to keep, in order. Every curve has the term's covariates."""
    parts = term.split(":")
    kept = np.array([not groups or curve.group in groups for curve in curves])
    splits = [_split(curves, part, len(parts) > 1) for part in parts]
    if groups and "group" in parts:
        by_group = splits[parts.index("group")]
        splits[parts.index("group")] = {group: by_group[group] for group in groups}
    cells = (
        Cell(levels, np.all([kept, *(s[k] for s, k in zip(splits, levels, strict=True))], axis=0))
        for levels in product(*splits)
    )
    return [cell for cell in cells if cell.rows.any()]


def _split(curves: Sequence[Curve], name: str, crossed: bool) -> dict[str, Flags]:
    own = values_of(curves, name)
    values = np.array(own)
    if isinstance(own[0], str):
        return {str(level): values == level for level in dict.fromkeys(own)}
    if len(distinct := np.unique(values)) <= MOST_VALUES:
        return {f"{name} {value:g}": values == value for value in distinct}
    limits = np.quantile(values, [1 / 2] if crossed else [1 / 3, 2 / 3])
    part = np.searchsorted(limits, values)
    members = (part == number for number in np.unique(part))
    return {f"{name} {values[m].min():.4g} to {values[m].max():.4g}": m for m in members}


def of_paired_subjects(cells: Sequence[Cell], subject_of: Indices) -> list[Cell]:
    """Without those seen in one cell only, who say nothing in a test within subjects."""
    seen = sum(np.isin(subject_of, subject_of[cell.rows]).astype(int) for cell in cells)
    paired = [cell._replace(rows=cell.rows & (np.asarray(seen) > 1)) for cell in cells]
    return paired if all(cell.rows.any() for cell in paired) else list(cells)


def subject_means(values: Floats, subject_of: Indices) -> Floats:
    """From (curves, points) to (subjects, points), by subject number. NaN is left out."""
    own = np.unique(subject_of, return_inverse=True)[1]
    sums, counts = np.zeros((2, own.max() + 1, values.shape[1]))
    np.add.at(sums, own, np.nan_to_num(values))
    np.add.at(counts, own, ~np.isnan(values))
    return np.asarray(sums / np.where(counts > 0, counts, np.nan))


def mean_and_sd(values: Floats) -> tuple[Floats, Floats]:
    """Down the rows, and NaN without a warning where too few are present."""
    counts = (~np.isnan(values)).sum(axis=0)
    mean = np.nansum(values, axis=0) / np.where(counts > 0, counts, np.nan)
    squares = np.nansum((values - mean) ** 2, axis=0)
    return mean, np.sqrt(squares / np.where(counts > 1, counts - 1, np.nan))
