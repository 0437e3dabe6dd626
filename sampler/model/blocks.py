"""Curves laid out as rectangular arrays, so that a sweep loops over a few blocks."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sampler.arrays import Floats, Indices
from sampler.kernel.library import Record
from sampler.model.units import Units
from sampler.splines import Basis

# A block's working arrays stay in the processor's cache.
MAX_BLOCK_SAMPLES = 16_000
# Fewer curves than this on one grid do not repay a block of their own.
MIN_SHARING_CURVES = 12
MAX_PADDING_SAMPLES = 2_000


@dataclass(frozen=True)
class Samples:
    """One signal of one curve, as it is fitted."""

    times: Floats
    values: Floats
    noise_floor: float = 0.0
    noise_share: float = 1.0  # of one sample's noise variance, after averaging


@dataclass(frozen=True, eq=False)
class Block:
    """One signal of some curves, padded to one length.

    Arrays marked * lack the first axis if the grid is shared.
    """

    signal: int
    rows: Indices
    times: Floats  # * (curves, samples)
    values: Floats  # (curves, samples)
    present: Floats  # * (curves, samples): 0 for padding, which comes first
    warp_design: Floats  # * (curves, samples, q)
    noise_floor: Floats  # (curves, 1)
    noise_share: Floats  # (curves, 1)
    rotation: Floats | None  # * (curves, samples, samples): evens out the noise, then diagonalises
    spectrum: Floats  # * (curves, samples): the residual process's eigenvalues

    @cached_property
    def record(self) -> Record:
        """The kernel's `Block`."""
        shared = self.times.ndim == 1
        return Record(
            *(self.signal, *self.values.shape, shared, self.rows),
            *(self.times, self.values, self.present, self.noise_floor, self.noise_share),
            *(self.spectrum, self.rotation),
            self.rotation.T if shared and self.rotation is not None else None,
        )

    def noise(self, variances: Floats) -> Floats:
        """From each signal's variance of one sample."""
        return self.noise_floor + variances[self.signal] * self.noise_share

    def of_curves(self, chosen: Indices) -> "Block":
        """For a model of the chosen curves, in that order. They may repeat."""
        rows = np.flatnonzero(np.isin(chosen, self.rows))
        by_row = np.argsort(self.rows)
        kept = by_row[np.searchsorted(self.rows, chosen[rows], sorter=by_row)]
        names = ["values", "noise_floor", "noise_share"]
        if self.times.ndim == 2:
            names += ["times", "present", "warp_design", "spectrum"]
            names += ["rotation"] * (self.rotation is not None)
        return replace(self, rows=rows, **{name: getattr(self, name)[kept] for name in names})

    def warp(self, phi: Floats) -> Floats:
        return apply_by_curve(self.warp_design, phi)

    def gather_warp(self, by_time: Floats) -> Floats:
        """The transpose of `warp`."""
        return apply_by_curve(self.warp_design.mT, by_time)

    def rotate(self, residuals: Floats) -> Floats:
        """Turn residuals into components that are independent under the model."""
        return residuals if self.rotation is None else apply_by_curve(self.rotation.mT, residuals)

    def rotate_back(self, components: Floats) -> Floats:
        """The transpose of `rotate`; its inverse too, where the noise is even."""
        return components if self.rotation is None else apply_by_curve(self.rotation, components)


@dataclass(frozen=True, eq=False)
class Stack:
    """Blocks of the same curves at the same times, so that their signals are evaluated as one.

    Arrays have a first axis over the blocks.
    """

    positions: list[int]  # among the model's blocks
    blocks: list[Block]
    signals: Indices
    rotations: Floats | None

    def values(self) -> Floats:
        return np.array([block.values for block in self.blocks])

    def rotate(self, residuals: Floats) -> Floats:
        if self.rotations is None:
            return residuals
        shared = self.rotations.ndim == 3
        return residuals @ self.rotations if shared else np.vecmat(residuals, self.rotations)

    def rotate_back(self, components: Floats) -> Floats:
        if self.rotations is None:
            return components
        shared = self.rotations.ndim == 3
        return components @ self.rotations.mT if shared else np.matvec(self.rotations, components)


def stack(blocks: Sequence[Block]) -> list[Stack]:
    alike: dict[tuple[bytes, bytes], list[list[int]]] = defaultdict(lambda: [[]])
    for position, block in enumerate(blocks):
        batches = alike[block.rows.tobytes(), block.times.tobytes()]
        if batches[-1] and (len(batches[-1]) + 1) * block.values.size > MAX_BLOCK_SAMPLES:
            batches.append([])
        batches[-1].append(position)
    stacks = []
    for positions in (batch for batches in alike.values() for batch in batches):
        members = [blocks[position] for position in positions]
        rotations = members[0].rotation
        if rotations is not None:
            rotations = np.array([b.rotation for b in members]) if members[1:] else rotations[None]
        stacks.append(Stack(positions, members, np.array([b.signal for b in members]), rotations))
    return stacks


def apply_by_curve(matrices: Floats, vectors: Floats) -> Floats:
    """Multiply each row of `vectors` by its own matrix, or by the one that all share."""
    return vectors @ matrices.T if matrices.ndim == 2 else np.matvec(matrices, vectors)


def arrange(
    curves: Mapping[int, Samples], signal: int, warp_basis: Basis, units: Units
) -> list[Block]:
    """`curves` holds the samples of each row that has this signal."""
    by_grid = defaultdict(list)
    for row, curve in curves.items():
        by_grid[np.round(curve.times, 8).tobytes()].append(row)

    batches: list[tuple[list[int], bool]] = []
    loners = []
    for members in by_grid.values():
        if len(members) < MIN_SHARING_CURVES and len(by_grid) > 1:
            loners += members
            continue
        parts = -(-len(members) * len(curves[members[0]].times) // MAX_BLOCK_SAMPLES)
        split = np.array_split(members, min(parts, len(members)))
        batches += [(part.tolist(), True) for part in split]
    batches += [(batch, False) for batch in _batch_by_length(curves, loners)]
    return [
        _block([curves[row] for row in rows], signal, np.array(rows), shared, warp_basis, units)
        for rows, shared in batches
    ]


def _batch_by_length(curves: Mapping[int, Samples], positions: list[int]) -> list[list[int]]:
    batches: list[list[int]] = []
    longest = padding = 0
    for position in sorted(positions, key=lambda position: -len(curves[position].times)):
        length = len(curves[position].times)
        padding += longest - length
        if (
            not batches
            or padding > MAX_PADDING_SAMPLES
            or longest * (len(batches[-1]) + 1) > MAX_BLOCK_SAMPLES
        ):
            batches.append([])
            longest, padding = length, 0
        batches[-1].append(position)
    return batches


def _block(
    curves: Sequence[Samples],
    signal: int,
    rows: Indices,
    shared: bool,
    warp_basis: Basis,
    units: Units,
) -> Block:
    width = len(curves[0].times)
    times, values, present = np.zeros((3, len(curves), width))
    for row, curve in enumerate(curves):
        start = width - len(curve.times)
        times[row, start:], values[row, start:], present[row, start:] = curve.times, curve.values, 1
    if shared:
        times, present = times[0], present[0]

    rotation, spectrum = None, np.zeros_like(times)
    if units.residual_kernel:
        profile = units.noise_profile or (1.0, 1.0)
        evening = present / np.interp(times, np.linspace(0, 1, len(profile)), profile)
        correlation = units.correlation(times, times) * evening[..., None] * evening[..., None, :]
        # Eigenvalue -1 sorts the padding first, so `present` also masks the rotated components.
        spectrum, rotation = np.linalg.eigh(correlation - np.eye(width) * (1 - present[..., None]))
        spectrum, rotation = np.maximum(spectrum, 0), rotation * evening[..., None]
    floor = np.array([[curve.noise_floor] for curve in curves])
    share = np.array([[curve.noise_share] for curve in curves])
    return Block(
        signal,
        rows,
        times,
        values,
        present,
        warp_basis.design(times),
        floor,
        share,
        rotation,
        spectrum,
    )
