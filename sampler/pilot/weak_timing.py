"""How large the warps may be where every signal is noisy.

Given the freedom, warps line up stray bursts, the template gains a peak there, and the fit then
takes that peak as proof of large warps. The curves as they came cannot have been lined up so, and
their mean has no such peak. So the size of the warps is measured on them, and held.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sampler.model.model import MIN_CONCENTRATION
from sampler.model.units import Units
from sampler.pilot.deviations import Deviations
from sampler.pilot.fit import Pilot
from sampler.plan import RESIDUAL_LENGTH, WARP_BASIS
from sampler.spec import LogNormal

# The mean of unaligned curves is smooth.
MEAN_BASIS = 16
NOISE_LENGTH = 0.05
# A whole burst, or one edge of it, may come early without the rest of the movement doing so.
JITTER_LENGTHS = (0.12, 0.05)
# In log likelihood per curve, over that jitter. With less, warps are held smaller in proportion.
CLEAR_EVIDENCE = 0.5
# Finding no timing does not show that there is none: bands stay as wide as strides vary.
MOST_CONCENTRATION = 1000.0
HELD_LOG_SD = 0.01


class WeakTiming(NamedTuple):
    concentration: LogNormal
    clear: bool


def weak_timing(pilot: Pilot, units: Sequence[Units]) -> WeakTiming:
    unaligned, sizes, evidence = pilot.unaligned(), [], 0.0
    for signal, own in enumerate(units):
        found = Deviations.of(unaligned, signal, own, MEAN_BASIS)
        assert found
        warps, shifts = found.of_warps(WARP_BASIS), found.of_shifts()
        noise = [found.of_process(RESIDUAL_LENGTH), found.of_process(NOISE_LENGTH)]
        of_bursts, of_edges = (shifts * found.of_process(length) for length in JITTER_LENGTHS)
        sizes.append(found.explain([warps, of_bursts, *noise]).variances[0])
        gain = found.explain([warps, of_edges, *noise]).log_likelihood
        evidence += (gain - found.explain([of_edges, *noise]).log_likelihood) / found.freedom.sum()
    support = np.clip(evidence / len(units) / CLEAR_EVIDENCE, 1e-6, 1)
    held = np.clip(1 / (support * np.median(sizes)), 2 * MIN_CONCENTRATION, MOST_CONCENTRATION)
    return WeakTiming(
        LogNormal(median=float(f"{held:.2g}"), log_sd=HELD_LOG_SD), bool(support == 1)
    )
