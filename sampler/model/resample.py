"""Averaging dense curves down to the few points that a smooth template can use."""

import numpy as np

from sampler.arrays import Floats

# A step between samples longer than this many cells is never interpolated across.
LONGEST_BRIDGE = 2.0


def cell_centres(cells: int) -> Floats:
    return (np.arange(cells) + 0.5) / cells


def cell_means(times: Floats, values: Floats, cells: int) -> Floats:
    """The mean of the linear interpolant over each of `cells` even cells of [0, 1]."""
    edges = np.linspace(0, 1, cells + 1)
    knots = np.union1d(times, edges)
    heights = np.interp(knots, times, values)
    areas = np.diff(knots) * (heights[1:] + heights[:-1]) / 2
    return np.add.reduceat(areas, np.searchsorted(knots, edges[:-1])) * cells


def average_down(times: Floats, values: Floats, cells: int) -> tuple[Floats, Floats]:
    """At most one point per cell. Dense curves without gaps all land on the cells' centres.

    A cell that touches a long step keeps only the mean of its own samples, at their mean time,
    or is dropped if it has none.
    """
    if len(times) <= cells:
        return times, values
    edges = np.linspace(0, 1, cells + 1)
    long = np.flatnonzero(np.diff(times) * cells > LONGEST_BRIDGE)
    starts = np.concatenate([[-1], times[long], times[-1:]])
    ends = np.concatenate([times[:1], times[long + 1], [2]])
    broken = ((starts < edges[1:, None] - 1e-9) & (ends > edges[:-1, None] + 1e-9)).any(axis=1)

    cell = np.minimum((times * cells).astype(np.intp), cells - 1)
    counts = np.bincount(cell, minlength=cells)
    share = 1 / np.maximum(counts, 1)
    new_times = np.where(broken, np.bincount(cell, times, cells) * share, cell_centres(cells))
    own_means = np.bincount(cell, values, cells) * share
    new_values = np.where(broken, own_means, cell_means(times, values, cells))
    kept = ~broken | (counts > 0)
    return new_times[kept], new_values[kept]
