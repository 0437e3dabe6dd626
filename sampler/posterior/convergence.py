"""Judges a run on its centred templates and warps and on its variances."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sampler.arrays import Flags, Floats, Indices
from sampler.heartbeat import beat
from sampler.methods.chain import Draws
from sampler.posterior.bands import DEFAULT_LEVEL, Band, band_of_sorted
from sampler.posterior.centring import Frame, end_to_end
from sampler.spec import SamplingSpec

TEMPLATE_GRID = np.linspace(0, 1, 41)
# Sampling goes on until the mean warps are this precise, so that two seeds agree within 0.002.
WARP_ERROR_GOAL = 0.001
# Rival alignments lie at least this far apart, and each holds at least this share of the draws.
RIVAL_DISTANCE, RIVAL_SHARE = 0.02, 0.05
# The best split in two explains 64% of a normal's variance and 75% of a uniform's.
RIVAL_SPLIT = 0.78
RIVAL_RHAT = 1.1
# Templates that differ somewhere by this share of their range are different answers.
TEMPLATES_APART = 0.3

# From (values, chains, draws) to each value's R-hat and ESS.
Diagnose = Callable[[Floats], tuple[Floats, Floats]]


def warp_grid(warp_basis: int) -> Floats:
    """Warps are summarised here and interpolated between. Every second point is diagnosed."""
    return np.linspace(0, 1, 4 * warp_basis + 1)


def are_apart(templates: Floats) -> Flags:
    """Of centred (versions, templates, points), those whose versions differ in shape."""
    # A template's level is weakly held: the curves' own terms can take it over.
    shapes = templates - templates.mean(axis=2, keepdims=True)
    extent = np.maximum(np.ptp(shapes, axis=2).max(axis=0), 1)
    return np.ptp(shapes, axis=0).max(axis=1) > TEMPLATES_APART * extent


class Checks(NamedTuple):
    """NaN for a value that never varies."""

    rhat: Floats
    ess: Floats

    @classmethod
    def joined(cls, parts: Sequence["Checks"]) -> "Checks":
        return cls(*(np.concatenate(values, axis=None) for values in zip(*parts, strict=True)))

    def shortfall(self, spec: SamplingSpec, axis: int | None = None) -> Floats:
        """Roughly how many times the draws so far the worst value needs."""
        needs = np.fmax((self.rhat - 1) / (spec.max_rhat - 1), spec.min_ess / self.ess)
        return np.fmax.reduce(needs, axis=axis, initial=0)


@dataclass(frozen=True, eq=False)
class Assessment:
    scalars: dict[str, Checks]  # one value, or one for each signal
    templates: Checks
    curves: Checks  # (curves, points) of the warps
    group_timing: Checks  # each group's mean warp, where groups share a template
    warp_errors: Floats  # (curves,): the mean square of the mean warp's Monte Carlo error
    ambiguous: Flags
    rival_templates: bool  # the chains have ended at different ones
    warps: Band

    @property
    def everything(self) -> Checks:
        return Checks.joined([*self.scalars.values(), self.templates, self.curves])

    @property
    def warp_error(self) -> float:
        return float(np.sqrt(self.warp_errors.mean()))

    def in_order(self, rows: Indices) -> "Assessment":
        return replace(
            self,
            curves=Checks(*(part[rows] for part in self.curves)),
            warp_errors=self.warp_errors[rows],
            ambiguous=self.ambiguous[rows],
            warps=Band(*(part[rows] for part in self.warps)),
        )

    def criteria_shortfall(self, spec: SamplingSpec) -> float:
        """At most 1 when the run has converged."""
        checks = self.everything
        return max(float(checks.shortfall(spec)), spec.median_ess / float(np.nanmedian(checks.ess)))

    def shortfall(self, spec: SamplingSpec) -> float:
        """Roughly how many times the draws so far are needed; at most 1 when they are enough."""
        return max(self.criteria_shortfall(spec), (self.warp_error / WARP_ERROR_GOAL) ** 2)


@dataclass(frozen=True, eq=False)
class Judge:
    scalar_names: Sequence[str]
    free_curves: Indices  # the others are alone under their template, and never warped
    groups: Sequence[Indices]  # the rows of each group that shares its template with another
    diagnose: Diagnose

    def assess(self, frame: Frame, draws: Draws) -> Assessment:
        count, grid = len(frame.template_of), warp_grid(frame.basis.size)
        band = np.tile(grid, (3, count, 1))
        ambiguous, errors = np.zeros(count, dtype=bool), np.zeros(count)
        curves = Checks(*np.full((2, count, len(grid[::2])), np.nan))
        chains, length = draws["phi"].shape[:2]
        for positions, warps in frame.warps(grid, self.free_curves):
            beat()
            rows, checked = self.free_curves[positions], warps[:, ::2]
            rhat, ess = (part.reshape(len(rows), -1) for part in self._checks(checked, chains))
            curves.rhat[rows], curves.ess[rows] = rhat, ess
            varying = np.maximum(np.count_nonzero(~np.isnan(ess), axis=1), 1)
            errors[rows] = np.nansum(checked.var(axis=2) / ess, axis=1) / varying
            chain_means = checked.reshape(len(rows), -1, chains, length).mean(axis=3)
            apart = (rhat > RIVAL_RHAT) & (np.ptp(chain_means, axis=2) > RIVAL_DISTANCE)
            warps.sort(axis=2)
            ambiguous[rows] = apart.any(axis=1) | _two_humped(warps[:, ::2])
            band[:, rows] = band_of_sorted(warps, DEFAULT_LEVEL)

        scalars = {n: self._checks(end_to_end(draws[n]).T, chains) for n in self.scalar_names}
        templates, rival_templates = self._of_templates(
            frame, end_to_end(draws["template"]), chains
        )
        return Assessment(
            scalars=scalars,
            templates=templates,
            rival_templates=rival_templates,
            curves=curves,
            group_timing=self._of_group_timing(frame, chains),
            warp_errors=errors,
            ambiguous=ambiguous,
            warps=Band(*band),
        )

    def _checks(self, values: Floats, chains: int) -> Checks:
        """The last axis holds the chains end to end."""
        return Checks(*self.diagnose(values.reshape(-1, chains, values.shape[-1] // chains)))

    def _of_templates(self, frame: Frame, coefficients: Floats, chains: int) -> tuple[Checks, bool]:
        parts, rivals = [], False
        for signal in range(coefficients.shape[2]):
            for some in frame.template_chunks(len(TEMPLATE_GRID)):
                beat()
                centred = frame.templates(coefficients[:, :, signal], TEMPLATE_GRID, some)
                parts.append(self._checks(centred.T, chains))
                by_chain = centred.reshape(chains, -1, *centred.shape[1:]).mean(axis=1)
                rhat = np.fmax.reduce(parts[-1].rhat.reshape(len(TEMPLATE_GRID), -1))
                rivals |= bool((are_apart(by_chain) & (rhat > RIVAL_RHAT)).any())
        return Checks.joined(parts), rivals

    def _of_group_timing(self, frame: Frame, chains: int) -> Checks:
        if not self.groups:
            return Checks(np.empty(0), np.empty(0))
        phi = np.stack([frame.phi[:, rows].mean(axis=1) for rows in self.groups], axis=1)
        of_groups = replace(frame, phi=phi, template_of=np.zeros(len(self.groups), dtype=np.intp))
        chunks = of_groups.warps(TEMPLATE_GRID[::2], np.arange(len(self.groups)))
        return Checks.joined([self._checks(warps, chains) for _, warps in chunks])


def taken_as_independent(draws: Floats) -> tuple[Floats, Floats]:
    varies = np.where(np.ptp(draws, axis=(1, 2)) > 0, 1, np.nan)
    return varies, varies * draws[0].size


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
