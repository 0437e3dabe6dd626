"""How the noise of the robust model varies over the movement."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sampler.arrays import Floats
from sampler.model.blocks import Block
from sampler.model.density import residuals_at
from sampler.model.units import Units
from sampler.pilot.fit import Pilot

GRID = np.linspace(0, 1, 41)
BANDWIDTH = 0.03
# Up to this many times its median, the noise variance is taken as even.
EVEN_WITHIN = 1.5
# The median of a chi-squared variable with one degree of freedom.
CHI_SQUARED_MEDIAN = 0.455
MIN_SAMPLES = 20


def with_profiles(pilot: Pilot, units: Sequence[Units]) -> list[Units]:
    model, state = pilot.model, pilot.state
    pairs = list(zip(model.blocks, residuals_at(model, state.shared, state.local), strict=True))
    profiles = (
        _profile([(block, residual) for block, residual in pairs if block.signal == signal], floor)
        for signal, floor in enumerate(model.typical_noise[0])
    )
    return [replace(u, noise_profile=profile) for u, profile in zip(units, profiles, strict=True)]


def _profile(residuals: Sequence[tuple[Block, Floats]], floor: float) -> tuple[float, ...]:
    """The noise's SD on `GRID`, relative to where it is typical, from a pilot fit's residuals.

    Unless a noisy stretch is known to be noisy, warps bend to fit its noise. Each residual is
    compared with the line through its neighbours, which removes the smooth residual process.
    """
    times, squares = [], []
    for block, rotated in residuals:
        residual = block.rotate_back(rotated)
        moments, present = (
            np.broadcast_to(a, residual.shape) for a in (block.times, block.present)
        )
        usable = present[:, :-2] > 0
        steps = np.diff(moments)
        left = steps[:, 1:][usable] / (steps[:, 1:] + steps[:, :-1])[usable]
        line = left * residual[:, :-2][usable] + (1 - left) * residual[:, 2:][usable]
        squares.append((residual[:, 1:-1][usable] - line) ** 2 / (1 + left**2 + (1 - left) ** 2))
        times.append(moments[:, 1:-1][usable])
    time, square = np.concatenate(times), np.concatenate(squares)
    if len(time) < 5 * MIN_SAMPLES:
        return ()

    variance = np.empty(len(GRID))
    for position, moment in enumerate(GRID):
        distance = np.abs(time - moment)
        reach = max(BANDWIDTH, np.partition(distance, MIN_SAMPLES)[MIN_SAMPLES])
        variance[position] = np.median(square[distance <= reach + 1e-9]) / CHI_SQUARED_MEDIAN
    variance += floor
    ratio = variance / (EVEN_WITHIN * np.median(variance))
    return tuple(np.sqrt(np.maximum(ratio, 1)).tolist()) if ratio.max() > 1 else ()
