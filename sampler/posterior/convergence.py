"""Judges a run on its centred templates and warps and on its variances."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from sampler.arrays import Flags, Floats
from sampler.posterior.bands import DEFAULT_LEVEL, Band, band_of_sorted
from sampler.posterior.centring import Frame, end_to_end
from sampler.posterior.diagnostics import rhat_and_ess
from sampler.spec import SamplingSpec

TEMPLATE_GRID = np.linspace(0, 1, 41)
# Sampling goes on until the mean warps are this precise, so that two seeds agree within 0.002.
WARP_ERROR_GOAL = 0.001
# Rival alignments lie at least this far apart, and each holds at least this share of the draws.
RIVAL_DISTANCE, RIVAL_SHARE = 0.02, 0.05
# The best split in two explains 64% of a normal's variance and 75% of a uniform's.
RIVAL_SPLIT = 0.78
RIVAL_RHAT = 1.1


def warp_grid(warp_basis: int) -> Floats:
    """Warps are summarised here and interpolated between. Every second point is diagnosed."""
    return np.linspace(0, 1, 4 * warp_basis + 1)


@dataclass(frozen=True, eq=False)
class Assessment:
    max_rhat: float
    min_ess: float
    median_ess: float
    warp_error: float
    scalars: dict[str, tuple[float, float]]  # R-hat and ESS
    ambiguous: Flags
    warps: Band

    def converged(self, spec: SamplingSpec) -> bool:
        return (
            self.max_rhat <= spec.max_rhat
            and self.min_ess >= spec.min_ess
            and self.median_ess >= spec.median_ess
        )

    def shortfall(self, spec: SamplingSpec) -> float:
        """Roughly how many times the draws so far are needed; at most 1 when they are enough."""
        return max(
            (self.max_rhat - 1) / (spec.max_rhat - 1),
            spec.min_ess / self.min_ess,
            spec.median_ess / self.median_ess,
            (self.warp_error / WARP_ERROR_GOAL) ** 2,
        )


def assess(
    frame: Frame,
    templates: Floats,
    scalars: Mapping[str, Floats],
    free_curves: Flags,
    independent: bool,
    tick: Callable[[], None],
) -> Assessment:
    """`templates` is (chains, draws, templates, p). Warps not flagged free are the identity.

    Draws that are `independent` by construction are not diagnosed.
    """
    diagnose = _taken_as_independent if independent else rhat_and_ess
    chains, length = templates.shape[:2]
    count = len(frame.template_of)
    grid = warp_grid(frame.basis.size)
    band = np.tile(grid, (3, count, 1))
    ambiguous, errors = np.zeros(count, dtype=bool), np.zeros(count)

    by_scalar = diagnose(np.array(list(scalars.values())))
    checks = [by_scalar]
    for some in frame.template_chunks(len(TEMPLATE_GRID)):
        tick()
        centred = frame.templates(end_to_end(templates), TEMPLATE_GRID, some)
        checks.append(diagnose(centred.reshape(chains * length, -1).T.reshape(-1, chains, length)))
    free = np.flatnonzero(free_curves)
    for positions, warps in frame.warps(grid[1:-1], free):
        tick()
        rows, checked = free[positions], warps[:, 1::2]
        rhat, ess = diagnose(checked.reshape(-1, chains, length))
        checks.append((rhat, ess))
        rhat, ess = rhat.reshape(len(rows), -1), ess.reshape(len(rows), -1)
        errors[rows] = np.nan_to_num(checked.var(axis=2) / ess).mean(axis=1)
        chain_means = checked.reshape(len(rows), -1, chains, length).mean(axis=3)
        apart = (rhat > RIVAL_RHAT) & (np.ptp(chain_means, axis=2) > RIVAL_DISTANCE)
        warps.sort(axis=2)
        ambiguous[rows] = apart.any(axis=1) | _two_humped(warps[:, 1::2])
        band[:, rows, 1:-1] = band_of_sorted(warps, DEFAULT_LEVEL)

    rhat, ess = (np.concatenate(values) for values in zip(*checks, strict=True))
    return Assessment(
        max_rhat=float(np.nanmax(rhat)),
        min_ess=float(np.nanmin(ess)),
        median_ess=float(np.nanmedian(ess)),
        warp_error=float(np.sqrt(errors.mean())),
        scalars={
            name: (float(r), float(e)) for name, r, e in zip(scalars, *by_scalar, strict=True)
        },
        ambiguous=ambiguous,
        warps=Band(*band),
    )


def _taken_as_independent(draws: Floats) -> tuple[Floats, Floats]:
    return np.ones(len(draws)), np.full(len(draws), float(draws[0].size))


def _two_humped(ordered: Floats) -> Flags:
    """Whether a curve's sorted draws, (curves, points, draws), fall into two clusters somewhere."""
    size = ordered.shape[2]
    if size * RIVAL_SHARE < 10:
        return np.zeros(len(ordered), dtype=bool)
    values = ordered[..., :: size // 200].astype(float)
    values -= values.mean(axis=2, keepdims=True)
    size = values.shape[2]
    below = np.arange(1, size)
    distance = -values.cumsum(axis=2)[..., :-1] * size / (below * (size - below))
    between = distance**2 * below * (size - below) / size**2
    rival = (between > RIVAL_SPLIT * values.var(axis=2, keepdims=True)) & (
        distance > RIVAL_DISTANCE
    )
    return (rival & (np.minimum(below, size - below) >= RIVAL_SHARE * size)).any(axis=(1, 2))
