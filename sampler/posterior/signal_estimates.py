"""The part of a fit that belongs to one signal."""

from dataclasses import dataclass

from sampler.arrays import Floats
from sampler.methods.chain import Draws
from sampler.model.units import Units
from sampler.posterior.mean_curves import MeanCurves


@dataclass(frozen=True, eq=False)
class SignalEstimates:
    units: Units
    carried: bool  # fitted in the centred frame, under the mean warps of the other signals
    draws: Draws  # each (chains, draws, ...)
    smoothed_mean: Floats
    smoothed_sd: Floats
    mean_curves: MeanCurves | None  # without them, the model's own templates are reported
    # In jobs of format 1, the factor on each template draw's distance from their mean.
    template_widening: Floats | None = None
