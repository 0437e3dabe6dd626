"""From curves in their own units to a model on standardised values."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sampler.arrays import Floats, Indices
from sampler.curves import Curve
from sampler.model.blocks import Samples, arrange
from sampler.model.model import Landmarks, Model
from sampler.model.resample import average_down, cell_means
from sampler.model.warp_prior import WarpCoordinates, identity_increments
from sampler.spec import InverseGamma, LogNormal, ModelSpec, Priors
from sampler.splines import Basis

# Scales of the default inverse-gamma priors, of shape 1, on standardised values.
DEFAULT_SCALES = {
    "noise_variance": 1e-4,
    "template_variance": 1e-2,
    "individual_variance": 4e-2,
    "scale_variance": 5e-3,
    "residual_variance": 5e-3,
}
# These describe how curves differ, so their scales are shares of the variance between curves.
BETWEEN_CURVES = ("individual_variance", "residual_variance")
TERMS = {
    "gardella": ("noise_variance", "template_variance", "individual_variance"),
    "telesca": ("noise_variance", "template_variance", "individual_variance", "scale_variance"),
    "robust": tuple(DEFAULT_SCALES),
}
DEFAULT_CONCENTRATION_PRIOR = LogNormal(median=60, log_sd=1.5)
LANDMARK_PRIOR = InverseGamma(shape=1, scale=0.01**2)
UNITLESS = ("scale_variance", "warp_concentration", "landmark_variance")
POINTS_PER_INTERVAL = 3
MIN_FITTED_POINTS = 48
OUTLINE_POINTS = 64
# Stands in for the variance between curves where they are identical.
LEAST_SPREAD = 1e-3
# Standardised values are held within this, so that one absurd sample cannot overflow.
LARGEST_VALUE = 1e6


@dataclass(frozen=True)
class Units:
    """How values are standardised. Medians over curves keep one wild curve from setting it."""

    origin: float
    scale: float
    start: float  # the curves' typical first value, standardised
    spread: float  # the typical variance between curves of one template, standardised
    noise_profile: Sequence[float] = ()  # relative SD on an even grid; empty if the noise is even

    def standardise(self, values: Floats) -> Floats:
        return np.clip((values - self.origin) / self.scale, -LARGEST_VALUE, LARGEST_VALUE)

    def variance_factor(self, name: str) -> float:
        """What turns the named parameter from standardised into the data's units."""
        return 1.0 if name in UNITLESS else self.scale**2


def outlines(curves: Sequence[Curve]) -> Floats:
    """Every curve on one coarse grid, gaps bridged: for scales and first guesses, never fitted."""
    return np.array([cell_means(*curve.observed(), OUTLINE_POINTS) for curve in curves])


def measure_units(outline: Floats, template_of: Indices, pinned_start: bool) -> Units:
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


def filled_priors(spec: ModelSpec, units: Units) -> Priors:
    """The priors of the terms that are on, in the data's units, with defaults filled in."""
    priors: dict[str, InverseGamma | LogNormal] = {}
    for name in TERMS[spec.kind]:
        scale = DEFAULT_SCALES[name] * (units.spread if name in BETWEEN_CURVES else 1)
        scale = float(np.clip(scale * units.variance_factor(name), 1e-200, 1e200))
        priors[name] = getattr(spec.priors, name) or InverseGamma(shape=1, scale=scale)
    if spec.warp_concentration is None and spec.warp_shapes is None:
        priors["warp_concentration"] = spec.priors.warp_concentration or DEFAULT_CONCENTRATION_PRIOR
    return Priors().model_copy(update=priors)


def fitted_points(template_basis: int) -> int:
    """How many points of a curve the robust model fits, at most."""
    return max(MIN_FITTED_POINTS, POINTS_PER_INTERVAL * Basis(template_basis).intervals)


def landmark_names(curves: Sequence[Curve], spec: ModelSpec) -> tuple[str, ...]:
    names = {name for curve in curves for name in curve.landmarks}
    return tuple(sorted(names)) if spec.use_landmarks else ()


def build_model(
    curves: Sequence[Curve],
    template_of: Indices,
    spec: ModelSpec,
    units: Units,
    landmarks: tuple[str, ...],
    outline: Floats,
) -> Model:
    """`spec` has its dimensions filled in."""
    assert spec.template_basis and spec.individual_basis and spec.warp_basis
    warp_basis = Basis(spec.warp_basis)
    samples = [_samples(curve, spec, units) for curve in curves]
    blocks, order = arrange(samples, warp_basis, spec.residual_length, units.noise_profile)

    filled = filled_priors(spec, units)
    priors = {}
    for name in TERMS[spec.kind]:
        prior = getattr(filled, name)
        scale = float(np.clip(prior.scale / units.variance_factor(name), 1e-30, 1e30))
        priors[name] = InverseGamma(shape=prior.shape, scale=scale)
    if landmarks and spec.landmark_tolerance is None:
        priors["landmark_variance"] = LANDMARK_PRIOR
    if spec.warp_shapes:
        concentration: LogNormal | float | None = float(np.sum(spec.warp_shapes))
        mean = np.array(spec.warp_shapes) / np.sum(spec.warp_shapes)
    else:
        concentration = spec.warp_concentration or filled.warp_concentration
        mean = identity_increments(spec.warp_basis)
    assert concentration is not None

    return Model(
        blocks=blocks,
        order=np.array(order),
        template_of=template_of[order],
        template_count=int(template_of.max()) + 1,
        template_basis=Basis(spec.template_basis),
        individual_basis=Basis(spec.individual_basis),
        warp=WarpCoordinates(mean),
        pinned_start=spec.template_start == "zero",
        walk_origin=units.start,
        priors=priors,
        concentration=concentration,
        residual_length=spec.residual_length,
        outline=units.standardise(outline[order]),
        landmarks=_landmarks(
            [curves[position] for position in order], landmarks, warp_basis, spec.landmark_tolerance
        ),
    )


def _samples(curve: Curve, spec: ModelSpec, units: Units) -> Samples:
    times, values = curve.observed()
    values = units.standardise(values)
    if spec.noise_floor is None:
        return Samples(times, values)
    assert spec.template_basis
    cells = fitted_points(spec.template_basis)
    # The floor grows with the points used, so sampling more densely adds no false certainty.
    floor = spec.noise_floor * units.spread * min(cells, len(times)) / spec.template_basis
    fewer_times, averages = average_down(times, values, cells)
    share = len(averages) / len(values) if spec.kind == "robust" else 1.0
    return Samples(fewer_times, averages, floor, share)


def _landmarks(
    curves: Sequence[Curve], names: tuple[str, ...], warp_basis: Basis, tolerance: float | None
) -> Landmarks:
    times = np.array(
        [
            curve.share_of_span(np.array([curve.landmarks.get(name, np.nan) for name in names]))
            for curve in curves
        ]
    )
    present, times = 1.0 * ~np.isnan(times), np.nan_to_num(times)
    return Landmarks(names, times, warp_basis.design(times), present, tolerance)
