"""The centred frame: in every draw, the mean warp of each template's curves is the identity."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator

from sampler.arrays import Flags, Floats, Indices
from sampler.kernel import library
from sampler.splines import Basis, locate

INVERSION_GRID = np.linspace(0, 1, 161)
CHUNK_VALUES = 2_000_000
# Stored warps have single precision.
ROUNDING = 1e-6


def spaced(count: int, most: int) -> Indices:
    """At most `most` evenly spaced positions among `count`."""
    return np.linspace(0, count - 1, min(count, most)).astype(np.intp)


def end_to_end(draws: Floats) -> Floats:
    """(chains, draws, ...) to (chains * draws, ...)."""
    return draws.reshape(draws.shape[0] * draws.shape[1], *draws.shape[2:])


def mean_warps(phi: Floats, template_of: Indices, whole: Flags) -> Floats:
    """(..., curves, q) to (..., templates, q), over the curves that hold the whole movement."""
    members = (whole & (template_of == template) for template in range(template_of.max() + 1))
    return np.stack([phi[..., rows, :].mean(axis=-2, dtype=float) for rows in members], axis=-2)


def invert(warps: Floats, values: Floats, cyclic: bool = False) -> Floats:
    """Row by row, the times at which a warp, tabulated on an even grid, takes the given values.

    A cyclic warp goes on by a whole turn each way. Any other stops at its ends.
    """
    turns = _turns(warps, values) if cyclic else 0
    times = np.ascontiguousarray(values - turns, dtype=float)
    if library.compiled:
        library.call("invert_rows", *warps.shape, times.size // len(warps), warps, times)
    else:
        grid = np.linspace(0, 1, warps.shape[1])
        for row, warp in enumerate(warps):
            times[row] = np.interp(times[row], warp, grid)
    return times.astype(values.dtype, copy=False) + turns


def is_seen(warps: Floats, times: Floats, cyclic: bool) -> Flags:
    """Row by row, whether the curve's recording holds these template times."""
    times = times - _turns(warps, times) if cyclic else times
    return (times >= warps[:, :1] - ROUNDING) & (times <= warps[:, -1:] + ROUNDING)


def _turns(warps: Floats, values: Floats) -> Floats:
    starts = warps[:, 0].reshape(-1, *[1] * (values.ndim - 1))
    return np.floor(values - starts).astype(values.dtype)


def own_times(warps: Floats, times: Floats, cyclic: bool) -> Floats:
    """As `invert`, with NaN where a curve was not seen."""
    return np.where(is_seen(warps, times, cyclic), invert(warps, times, cyclic), np.nan)


def within_span(times: Floats) -> Floats:
    """A cyclic curve's own times, brought back by whole turns to where it was recorded."""
    return np.where(np.abs(times - 0.5) > 0.5 + ROUNDING, times - np.floor(times), times.clip(0, 1))


def look_up(table: Floats, times: Floats) -> Floats:
    """Row by row, linear interpolation in functions tabulated on an even grid."""
    points = table.shape[1]
    cell, offset = locate(np.nan_to_num(times), points - 1)
    cell += np.arange(0, table.size, points)[:, None]
    left = table.take(cell)
    return np.where(np.isnan(times), np.nan, left + offset * (table.take(cell + 1) - left))


def refine_warps(warps: Floats, grid: Floats) -> Floats:
    """Interpolate increasing functions from an even grid, keeping them increasing."""
    known = np.linspace(0, 1, warps.shape[-1])
    spline = CubicSpline(known, warps, axis=-1)
    refined = spline(grid)
    kinked = (np.diff(spline(np.linspace(0, 1, 8 * len(known))), axis=-1) <= 0).any(axis=-1)
    kinked |= (spline(known, 1) <= 0).any(axis=-1)
    if kinked.any():
        refined[kinked] = PchipInterpolator(known, warps[kinked], axis=-1)(grid)
    refined[..., [0, -1]] = warps[..., [0, -1]]
    return refined


@dataclass(frozen=True, eq=False)
class Frame:
    """Draws of the warps, with chains laid end to end, and of the mean warps that centre them."""

    phi: Floats  # (draws, curves, q)
    mean_phi: Floats  # (draws, templates, q)
    template_of: Indices
    cyclic: bool = False

    @property
    def basis(self) -> Basis:
        return Basis(self.phi.shape[-1])

    def template_chunks(self, points: int) -> list[slice]:
        """Runs of templates whose draws at this many points fit in memory together."""
        draws, count, _ = self.mean_phi.shape
        step = max(1, CHUNK_VALUES // (draws * points))
        return [slice(start, start + step) for start in range(0, count, step)]

    def templates(self, coefficients: Floats, grid: Floats, some: slice = slice(None)) -> Floats:
        """f(m(grid)) from one signal's coefficients (draws, templates, p)."""
        times = self.mean_phi[:, some] @ self.basis.design(grid).T
        return Basis(coefficients.shape[-1], self.cyclic).evaluate(coefficients[:, some], times)

    def thinned(self, most: int) -> "Frame":
        chosen = spaced(len(self.phi), most)
        return replace(self, phi=self.phi[chosen], mean_phi=self.mean_phi[chosen])

    def own_times(self, grid: Floats, unseen_as_nan: bool = True) -> Iterator[Floats]:
        """Per draw, (curves, points): when each curve reaches each centred template time."""
        design = self.basis.design(INVERSION_GRID).T
        at_grid = self.basis.design(grid).T
        solve = own_times if unseen_as_nan else invert
        for phi, mean_phi in zip(self.phi, self.mean_phi, strict=True):
            yield solve(phi @ design, (mean_phi @ at_grid)[self.template_of], self.cyclic)

    def warps(self, grid: Floats, rows: Indices) -> Iterator[tuple[Indices, Floats]]:
        """inv(m)(h(grid)) in chunks: positions within `rows`, and (curves, points, draws)."""
        # Rounded, so that a fixed end is exactly the same in every draw.
        design, draws = self.basis.design(grid).round(12), len(self.phi)
        tabulating = self.basis.design(INVERSION_GRID).round(12).T
        step = max(1, CHUNK_VALUES // (draws * len(grid)))
        for template in np.unique(self.template_of[rows]):
            means = self.mean_phi[:, template] @ tabulating
            members = np.flatnonzero(self.template_of[rows] == template)
            for start in range(0, len(members), step):
                chunk = members[start : start + step]
                # Curves run fastest, so neighbouring look-ups land close together.
                warped = design.astype(np.float32) @ self.phi[:, rows[chunk]].mT
                yield chunk, np.ascontiguousarray(invert(means, warped, self.cyclic).T)
