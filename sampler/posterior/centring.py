"""The centred frame: in every draw, the mean warp of each template's curves is the identity."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator

from sampler.arrays import Floats, Indices
from sampler.splines import Basis, locate

INVERSION_GRID = np.linspace(0, 1, 161)
CHUNK_VALUES = 2_000_000


def spaced(count: int, most: int) -> Indices:
    """At most `most` evenly spaced positions among `count`."""
    return np.linspace(0, count - 1, min(count, most)).astype(np.intp)


def end_to_end(draws: Floats) -> Floats:
    """(chains, draws, ...) to (chains * draws, ...)."""
    return draws.reshape(draws.shape[0] * draws.shape[1], *draws.shape[2:])


def mean_warps(phi: Floats, template_of: Indices) -> Floats:
    """(..., curves, q) to (..., templates, q)."""
    members = (template_of == template for template in range(template_of.max() + 1))
    return np.stack([phi[..., rows, :].mean(axis=-2, dtype=float) for rows in members], axis=-2)


def invert(warps: Floats, values: Floats) -> Floats:
    """Row by row, the times at which a warp, tabulated on an even grid, takes the given values."""
    grid = np.linspace(0, 1, warps.shape[1])
    times = np.empty(values.shape, dtype=values.dtype)
    for row, warp in enumerate(warps):
        times[row] = np.interp(values[row], warp, grid)
    return times


def look_up(table: Floats, times: Floats) -> Floats:
    """Row by row, linear interpolation in functions tabulated on an even grid."""
    points = table.shape[1]
    cell, offset = locate(times, points - 1)
    cell += np.arange(0, table.size, points)[:, None]
    left = table.take(cell)
    return left + offset * (table.take(cell + 1) - left)


def refine_warps(warps: Floats, grid: Floats) -> Floats:
    """Interpolate increasing functions from an even grid, keeping them increasing."""
    known = np.linspace(0, 1, warps.shape[-1])
    spline = CubicSpline(known, warps, axis=-1)
    refined = spline(grid)
    kinked = (np.diff(spline(np.linspace(0, 1, 8 * len(known))), axis=-1) <= 0).any(axis=-1)
    kinked |= (spline(known, 1) <= 0).any(axis=-1)
    if kinked.any():
        refined[kinked] = PchipInterpolator(known, warps[kinked], axis=-1)(grid)
    refined[..., 0], refined[..., -1] = 0, 1
    return refined


@dataclass(frozen=True, eq=False)
class Frame:
    """Draws of the warps, with chains laid end to end, and of the mean warps that centre them."""

    phi: Floats  # (draws, curves, q)
    mean_phi: Floats  # (draws, templates, q)
    template_of: Indices

    @property
    def basis(self) -> Basis:
        return Basis(self.phi.shape[-1])

    def template_chunks(self, points: int) -> list[slice]:
        """Runs of templates whose draws at this many points fit in memory together."""
        draws, count, _ = self.mean_phi.shape
        step = max(1, CHUNK_VALUES // (draws * points))
        return [slice(start, start + step) for start in range(0, count, step)]

    def templates(self, coefficients: Floats, grid: Floats, some: slice = slice(None)) -> Floats:
        """f(m(grid)) from coefficients (draws, templates, p)."""
        times = self.mean_phi[:, some] @ self.basis.design(grid).T
        return Basis(coefficients.shape[-1]).evaluate(coefficients[:, some], times)

    def thinned(self, most: int) -> "Frame":
        chosen = spaced(len(self.phi), most)
        return Frame(self.phi[chosen], self.mean_phi[chosen], self.template_of)

    def own_times(self, grid: Floats) -> Iterator[Floats]:
        """Per draw, (curves, points): when each curve reaches each centred template time."""
        design = self.basis.design(INVERSION_GRID).T
        at_grid = self.basis.design(grid).T
        for phi, mean_phi in zip(self.phi, self.mean_phi, strict=True):
            yield invert(phi @ design, (mean_phi @ at_grid)[self.template_of])

    def warps(self, grid: Floats, rows: Indices) -> Iterator[tuple[Indices, Floats]]:
        """inv(m)(h(grid)) in chunks: positions within `rows`, and (curves, points, draws)."""
        design, draws = self.basis.design(grid), len(self.phi)
        step = max(1, CHUNK_VALUES // (draws * len(grid)))
        for template in np.unique(self.template_of[rows]):
            means = self.mean_phi[:, template] @ self.basis.design(INVERSION_GRID).T
            members = np.flatnonzero(self.template_of[rows] == template)
            for start in range(0, len(members), step):
                chunk = members[start : start + step]
                # Curves run fastest, so neighbouring look-ups land close together.
                warped = design.astype(np.float32) @ self.phi[:, rows[chunk]].mT
                yield chunk, np.ascontiguousarray(invert(means, warped).T)
