"""B-splines with even knots on [0, 1], held as one cubic per knot interval."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.interpolate import BSpline

from sampler.arrays import Floats, Indices


@dataclass(frozen=True)
class Basis:
    """`size` cubic B-splines, clamped or of period 1. Clamped sizes 1 to 3 are polynomials."""

    size: int
    periodic: bool = False

    @property
    def degree(self) -> int:
        return 3 if self.periodic else min(3, self.size - 1)

    @property
    def intervals(self) -> int:
        return self.size if self.periodic else self.size - self.degree

    @property
    def knots(self) -> Floats:
        if self.periodic:
            return np.arange(-3, self.size + 4) / self.size
        return np.pad(np.linspace(0, 1, self.intervals + 1), self.degree, mode="edge")

    @property
    def areas(self) -> Floats:
        """The integral of each basis function."""
        return (self.pieces() / np.arange(1, 5)[:, None, None]).mean(axis=2).sum(axis=0)

    def wrapped(self, times: Floats) -> Floats:
        return times - np.floor(times) if self.periodic else times

    @property
    def greville(self) -> Floats:
        """The coefficients of the identity function."""
        return np.convolve(self.knots[1:-1], np.ones(self.degree), "valid") / self.degree

    def pieces(self, intervals: int | None = None) -> Floats:
        """Power-series coefficients (4, size, intervals), in a coordinate from 0 to 1 per interval.

        `intervals` may be any multiple of the basis's own.
        """
        return _pieces(self, intervals or self.intervals)

    def design(self, times: Floats) -> Floats:
        """Every basis function at every time: shape `times.shape + (size,)`."""
        interval, offset = locate(self.wrapped(times), self.intervals)
        if self.intervals == 1:
            square = offset * offset
            powers = np.stack([np.ones_like(offset), offset, square, square * offset], axis=-1)
            return (powers.reshape(-1, 4) @ self.pieces()[..., 0]).reshape(*times.shape, self.size)
        pieces, offset = self.pieces().transpose(0, 2, 1), offset[..., None]
        values = pieces[3].take(interval, axis=0)
        for power in (2, 1, 0):
            values *= offset
            values += pieces[power].take(interval, axis=0)
        return values

    def evaluate(self, coefficients: Floats, times: Floats) -> Floats:
        """Many splines, each at its own times: (..., size) and (..., points) give (..., points)."""
        tables = coefficients.reshape(-1, self.size) @ self.pieces().astype(coefficients.dtype)
        times = np.broadcast_to(self.wrapped(times), coefficients.shape[:-1] + times.shape[-1:])
        cell, offset = locate_by_row(times.reshape(tables.shape[1], -1), self.intervals)
        return horner(tables, cell, offset).reshape(times.shape)


@lru_cache(maxsize=128)
def _pieces(basis: Basis, intervals: int) -> Floats:
    columns = np.arange(basis.intervals + basis.degree) % basis.size
    splines = BSpline(basis.knots, np.eye(basis.size)[columns], basis.degree)
    # Expand about each interval's middle, where rounding cannot pick the neighbouring piece.
    middles = (np.arange(intervals) + 0.5) / intervals
    pieces = np.zeros((4, basis.size, intervals))
    for order in range(basis.degree + 1):
        term = splines(middles, order).T / (math.factorial(order) * intervals**order)
        for power in range(order + 1):
            pieces[power] += term * math.comb(order, power) * (-0.5) ** (order - power)
    return pieces


def locate(times: Floats, intervals: int) -> tuple[Indices, Floats]:
    """The interval that each time falls in, and how far through it."""
    offset = times * intervals
    # Bounded as integers, so that NaN from a diverging trajectory gets a valid index too.
    interval = offset.astype(np.intp)
    np.maximum(np.minimum(interval, intervals - 1, out=interval), 0, out=interval)
    offset -= interval
    return interval, offset


def locate_by_row(times: Floats, intervals: int) -> tuple[Indices, Floats]:
    """As `locate`, counting on through the rows so as to index a (rows, intervals) table."""
    cell, offset = locate(times, intervals)
    cell += np.arange(0, len(times) * intervals, intervals)[:, None]
    return cell, offset


def horner(tables: Floats, cell: Indices, offset: Floats) -> Floats:
    """Evaluate the cubics in `tables`, of shape (4, rows, intervals)."""
    values = tables[3].take(cell, mode="clip")
    for power in (2, 1, 0):
        values *= offset
        values += tables[power].take(cell, mode="clip")
    return values


def horner_with_slope(tables: Floats, cell: Indices, offset: Floats) -> tuple[Floats, Floats]:
    """As `horner`, and the derivative with respect to `offset`."""
    slope = tables[3].take(cell, mode="clip")
    slope *= offset
    values = tables[2].take(cell, mode="clip")
    values += slope
    for power in (1, 0):
        slope += values
        if power:
            slope *= offset
        values *= offset
        values += tables[power].take(cell, mode="clip")
    return values, slope
