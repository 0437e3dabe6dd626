"""How many basis functions the template and the warps need, judged on roughly aligned curves."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sampler.arrays import Floats, Indices
from sampler.curves import DEFAULT_SIGNAL
from sampler.model.build import Data
from sampler.model.units import Units
from sampler.notices import Notice
from sampler.pilot.deviations import Deviations
from sampler.pilot.fit import GRID, Pilot
from sampler.plan import RESIDUAL_LENGTH, WARP_BASIS
from sampler.posterior.centring import spaced
from sampler.splines import Basis

LADDER = (13, 16, 19, 23, 28, 33, 38, 43, 53, 63, 83)
# Multiples of the default own spline's four intervals, so that the two share one table.
CYCLIC_LADDER = (12, 16, 20, 24, 32, 40, 52, 64, 80)
# A dimension is enough when what it misses is this share of the variance of a group's mean. With
# less, the fit depends on where the knots fall, and chains settle on different placings.
MISSED_SHARE = 0.002
# Noisy curves share whatever noise the warps have lined up, and a template must not follow that.
NOISY_MISSED_SHARE = 0.03
# Larger sizes are for many peaks. With few, they would only sharpen an edge or an impact.
LARGEST_FOR_FEW_PEAKS = 53
LARGEST_COUNTED_GROUP = 40
# Roughly how many independent values the residual of one noisy curve holds.
RESIDUAL_FREEDOM = 50
# A miss of this share of the template's range, at any one time, is worth a warning.
SHARP_MISS = 0.05
CLEAR_TURN, SIZE_PER_TURN, TURNS_COUNTED_IN = 0.3, 2.7, 40
WARP_LADDER = (WARP_BASIS, 14, 19, 25, 33)
# In log likelihood per curve: what richer warps must gain at all, and how much may be left to gain.
WARP_GAIN, WARP_GAIN_LEFT = 2.5, 0.5


@dataclass(frozen=True)
class AlignedCurves:
    """Standardised curves on `GRID` in template time."""

    values: Floats
    template_of: Indices
    cyclic: bool

    @classmethod
    def of(cls, pilot: Pilot, signal: int, units: Units) -> "AlignedCurves":
        templates = pilot.data.template_of[pilot.data.whole_rows(signal)]
        template_of = np.unique(templates, return_inverse=True)[1]
        return cls(pilot.aligned(signal, units), template_of, pilot.model.template_basis.periodic)

    def missed(self, size: int) -> tuple[Floats, Floats]:
        """(templates, times): the square of the shape that curves share and the basis cannot fit.

        Products of different curves' residuals estimate it, so that noise adds nothing on
        average. The second array is the standard error of each template's mean over time.
        """
        span, _ = np.linalg.qr(Basis(size, self.cyclic).design(GRID))
        residuals = self.values - self.values @ span @ span.T
        # Holding each curve's residual to a typical size keeps a wild one from deciding.
        sizes = np.linalg.norm(residuals, axis=1, keepdims=True) + 1e-300
        residuals *= np.minimum(1, 3 * np.median(sizes) / sizes)
        missed, errors = [], []
        for template in np.unique(self.template_of):
            members = residuals[self.template_of == template]
            pairs = len(members) * (len(members) - 1)
            products = members.sum(axis=0) ** 2 - (members**2).sum(axis=0)
            missed.append(products / pairs if pairs else members[0] ** 2)
            errors.append(
                members.var(axis=0).mean() / np.sqrt(max(pairs, 1) * RESIDUAL_FREEDOM / 2)
            )
        return np.array(missed), np.array(errors)

    def choose(self, spread: float, candidates: Sequence[int], noisy: bool) -> int:
        counts = np.minimum(np.bincount(self.template_of), LARGEST_COUNTED_GROUP)
        allowed = NOISY_MISSED_SHARE * spread if noisy else MISSED_SHARE * spread / counts
        for size in candidates:
            missed, errors = self.missed(size)
            if (missed.mean(axis=1) <= allowed + 2 * errors).all():
                break
        return size

    def sharp_feature(self, size: int, signal: str) -> list[Notice]:
        missed = np.sqrt(np.maximum(self.missed(size)[0], 0).max(axis=0))
        extent = float(np.median(np.ptp(self.values, axis=1)))
        if missed.max() <= SHARP_MISS * extent + 1e-9:
            return []
        of_signal = "" if signal == DEFAULT_SIGNAL else f" of {signal!r}"
        message = (
            f"With template_basis {size} the template{of_signal} cannot follow a sharp feature "
            f"near {GRID[missed.argmax()]:.0%} of the movement. Raise template_basis, or trim the "
            "curves to the part that matters."
        )
        return [Notice(code="sharp_feature", message=message)]


def template_size(pilot: Pilot, units: Sequence[Units], noisy: Sequence[bool] = ()) -> int:
    """Enough for every signal."""
    rich = pilot.model.timing.basis.size > WARP_BASIS
    sizes, largest = [], LADDER[-1] if rich else LARGEST_FOR_FEW_PEAKS
    for signal, own in enumerate(units):
        is_noisy = bool(noisy and noisy[signal])
        candidates = template_sizes(pilot, signal, largest, is_noisy)
        sizes.append(AlignedCurves.of(pilot, signal, own).choose(own.spread, candidates, is_noisy))
    return max(sizes)


def template_sizes(pilot: Pilot, signal: int, largest: int, noisy: bool = False) -> Sequence[int]:
    """At most two thirds of the signal's samples, where the ladder allows."""
    ladder = CYCLIC_LADDER if pilot.model.template_basis.periodic else LADDER
    most = min(largest, pilot.data.typical_samples(signal) * 2 / 3)
    return [size for size in ladder[noisy:] if size <= most] or ladder[:1]


def warp_size(signals: Sequence[Deviations]) -> int:
    """The smallest that does nearly as well as any. Short noise competes for the same wiggles."""

    def height(size: int) -> float:
        total = 0.0
        for found in signals:
            processes = [found.of_process(length) for length in (RESIDUAL_LENGTH, 0.04, 0.015)]
            explained = found.explain([found.of_warps(size), *processes])
            total += explained.log_likelihood / found.freedom.sum()
        return total

    usual = height(WARP_BASIS)
    if height(WARP_LADDER[2]) - usual < WARP_GAIN * np.sqrt(len(signals)):
        return WARP_BASIS
    heights = {size: height(size) for size in WARP_LADDER[1:]}
    return min(s for s, h in heights.items() if h > max(heights.values()) - WARP_GAIN_LEFT)


def pilot_sizes(data: Data, cyclic: bool) -> tuple[int, int]:
    """Of the template and the warps, by how often a typical curve turns.

    Too stiff a pilot could not align many peaks, and would take them for noise.
    """
    turns = 0.0
    for signal in range(len(data.tracks)):
        rows = data.whole_rows(signal)
        outlines = data.outline[rows[spaced(len(rows), TURNS_COUNTED_IN)], signal]
        turns = max(turns, float(np.median([_turns(outline) for outline in outlines])))
    ladder = CYCLIC_LADDER if cyclic else LADDER
    sizes = [size for size in ladder[2:-1] if size >= SIZE_PER_TURN * turns] or [ladder[-2]]
    warp_sizes = [size for size in WARP_LADDER if size >= turns] or [WARP_LADDER[-1]]
    return sizes[0], warp_sizes[0]


def _turns(values: Floats) -> int:
    """How often the curve reverses by a clear share of its range."""
    reach, turns = CLEAR_TURN * np.ptp(values), -1
    high = low = values[0]
    rising = None
    for value in values.tolist():
        high, low = max(high, value), min(low, value)
        if (rising is not True and value > low + reach) or (
            rising is not False and value < high - reach
        ):
            rising, turns = value > low + reach if rising is None else not rising, turns + 1
            high = low = value
    return max(turns, 0)
