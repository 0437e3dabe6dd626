"""What is measured from one signal once and then held fixed: its scale, and its kind of noise."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sampler.arrays import Floats, Indices

UNITLESS = ("scale_variance", "warp_concentration", "landmark_variance", "shift_variance")
# Stands in for the variance between curves where they are identical.
LEAST_SPREAD = 1e-3
# Standardised values are held within this, so that one absurd sample cannot overflow.
LARGEST_VALUE = 1e6


@dataclass(frozen=True)
class Units:
    """Medians over curves keep one wild curve from setting these.

    Results are standardised linearly. The model fits those values, or their standardised logs.
    """

    origin: float
    scale: float
    start: float  # the curves' typical first value, as fitted
    spread: float  # the typical variance between curves of one template, as fitted
    noise_profile: Sequence[float] = ()  # relative SD on an even grid; empty if the noise is even
    residual_kernel: Sequence[Sequence[float]] = ()  # each Matern term's length and share
    logarithm: Sequence[float] = ()  # for log(standardised + offset): that, then origin and scale
    softening: float = 0.0  # the SD of the blur that sharp impacts are fitted under

    def standardise(self, values: Floats) -> Floats:
        return np.clip((values - self.origin) / self.scale, -LARGEST_VALUE, LARGEST_VALUE)

    def fitted(self, values: Floats) -> Floats:
        """From the data's units to what the model fits."""
        standardised = self.standardise(values)
        if not self.logarithm:
            return standardised
        offset, origin, scale = self.logarithm
        least = 0.25 * (offset - self.origin / self.scale)
        return (np.log(np.maximum(standardised + offset, least)) - origin) / scale

    def unfitted(self, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
        """The standardised mean and variance of what is normal on the model's scale."""
        if not self.logarithm:
            return mean, variance
        offset, origin, scale = self.logarithm
        level = np.exp(origin + scale * mean + scale**2 * variance / 2)
        return level - offset, level**2 * np.expm1(scale**2 * variance)

    def variance_factor(self, name: str) -> float:
        """What turns the named parameter into the data's units, or into those of their logs."""
        if name in UNITLESS:
            return 1.0
        return (self.logarithm[2] if self.logarithm else self.scale) ** 2

    def correlation(self, left: Floats, right: Floats) -> Floats:
        """Of the residual process, between two sets of times."""
        distance = np.abs(left[..., :, None] - right[..., None, :])
        terms = (share * matern(distance, length) for length, share in self.residual_kernel)
        return sum(terms, np.zeros(1))


def matern(distance: Floats, length: float) -> Floats:
    """Matern-3/2 correlations."""
    scaled = distance * (np.sqrt(3) / length)
    return (1 + scaled) * np.exp(-scaled)


def measure_units(outline: Floats, template_of: Indices, pinned_start: bool) -> Units:
    """`outline` holds the curves on one coarse grid."""
    centre = float(np.median(outline.mean(axis=1)))
    sizes = np.sqrt(((outline - centre) ** 2).mean(axis=1))
    rounding = 1e-12 * abs(centre)
    candidates = (float(np.median(sizes)), float(sizes.max()), 1e-6 * abs(centre), 1e-6)
    scale = next(size for size in candidates if size > max(rounding, 1e-100))

    spreads = []
    for template in np.unique(template_of):
        members = np.clip((outline[template_of == template] - centre) / scale, -1e6, 1e6)
        if len(members) > 1:
            deviations = ((members - np.median(members, axis=0)) ** 2).mean(axis=1)
            spreads += list(deviations * len(members) / (len(members) - 1))
    spread = max(float(np.median(spreads)) if spreads else 0.0, LEAST_SPREAD)
    if pinned_start:
        # The origin stays at zero, so the offset too must come out well within LARGEST_VALUE.
        return Units(0.0, max(scale, 1e-3 * abs(centre)), 0.0, spread)
    return Units(centre, scale, (float(np.median(outline[:, 0])) - centre) / scale, spread)


def on_logs(units: Units, added: float, outline: Floats, template_of: Indices) -> Units:
    """For a model of log(value + added)."""
    offset = (units.origin + added) / units.scale
    plain = replace(units, logarithm=(offset, 0.0, 1.0))
    logs = measure_units(plain.fitted(outline), template_of, pinned_start=False)
    logarithm = (offset, logs.origin, logs.scale)
    return replace(units, start=logs.start, spread=logs.spread, logarithm=logarithm)
