"""From curves in their own units to a model on standardised values."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sampler.arrays import Flags, Floats, Indices
from sampler.curves import Curve
from sampler.heartbeat import beat
from sampler.model.blocks import Samples, arrange
from sampler.model.landmarks import Landmarks
from sampler.model.model import Model, Prior
from sampler.model.resample import average_down, cell_means
from sampler.model.softening import needed_width, softened
from sampler.model.timing import HeldTiming, Timing
from sampler.model.units import Units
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
LANDMARK_PRIOR = SHIFT_PRIOR = Prior(shape=1, scale=0.01**2)
POINTS_PER_INTERVAL = 3
MIN_FITTED_POINTS = 48
OUTLINE_POINTS = 64


@dataclass(frozen=True, eq=False)
class Data:
    """The signals that one model is fitted to."""

    curves: Sequence[Curve]
    template_of: Indices
    landmarks: tuple[str, ...]
    tracks: list[dict[int, Curve]]  # per signal, the one-signal view of each row that has it
    outline: Floats  # (curves, signals, points), gaps bridged: for scales and guesses, never fitted
    recorded: Flags  # (curves, signals)
    softening: Sequence[float]  # per signal, the blur that `tracks` have had
    held_phi: Floats | None = None  # the warps, for signals that are carried along

    @classmethod
    def of(
        cls,
        curves: Sequence[Curve],
        signals: Sequence[str],
        template_of: Indices,
        landmarks: tuple[str, ...] = (),
        held_phi: Floats | None = None,
        softening: Sequence[float] | None = None,
        cyclic: bool = False,
    ) -> "Data":
        """Without `softening`, each signal is blurred if it needs to be."""
        tracks = [
            {row: curve.only(name) for row, curve in enumerate(curves) if name in curve.signals}
            for name in signals
        ]
        if softening is None:
            softening = [needed_width(list(track.values())) for track in tracks]
        outline = np.full((len(curves), len(signals), OUTLINE_POINTS), np.nan)
        for signal, track in enumerate(tracks):
            for row, curve in track.items():
                beat()
                track[row] = softened(curve, softening[signal], cyclic)
                outline[row, signal] = cell_means(*track[row].observed(), OUTLINE_POINTS)
        recorded = ~np.isnan(outline[..., 0])
        return cls(curves, template_of, landmarks, tracks, outline, recorded, softening, held_phi)

    def typical_samples(self, signal: int) -> int:
        counts = [np.count_nonzero(~np.isnan(c.values)) for c in self.tracks[signal].values()]
        return int(np.median(counts))

    def whole_counts(self, signal: int) -> Indices:
        return np.bincount(self.template_of[self.whole_rows(signal)])

    def whole_rows(self, signal: int) -> Indices:
        """Those that hold the whole movement in this signal; failing that, all that have it."""
        rows = [row for row, curve in self.tracks[signal].items() if not curve.incomplete]
        return np.array(rows or list(self.tracks[signal]))


def filled_priors(spec: ModelSpec, units: Sequence[Units]) -> Priors:
    """The priors that are on, with defaults filled in where one number holds for all signals."""
    priors: dict[str, InverseGamma | LogNormal | None] = {}
    for name in TERMS[spec.kind]:
        priors[name] = getattr(spec.priors, name)
        if priors[name] is None and len(units) == 1 and not units[0].logarithm:
            scale = _default_scale(name, units[0]) * units[0].variance_factor(name)
            priors[name] = InverseGamma(shape=1, scale=float(np.clip(scale, 1e-200, 1e200)))
    if spec.warp_concentration is None and spec.warp_shapes is None:
        priors["warp_concentration"] = spec.priors.warp_concentration or DEFAULT_CONCENTRATION_PRIOR
    return Priors().model_copy(update=priors)


def _default_scale(name: str, units: Units) -> float:
    return DEFAULT_SCALES[name] * (units.spread if name in BETWEEN_CURVES else 1)


def fitted_points(template_basis: int) -> int:
    """How many points of a curve the robust model fits, at most."""
    return max(MIN_FITTED_POINTS, POINTS_PER_INTERVAL * Basis(template_basis).intervals)


def build_model(data: Data, spec: ModelSpec, units: Sequence[Units]) -> Model:
    """`spec` has its dimensions filled in."""
    assert spec.template_basis and spec.individual_basis
    timing, concentration = _timing(data, spec)
    blocks = []
    for signal, (track, own) in enumerate(zip(data.tracks, units, strict=True)):
        samples = {row: _samples(curve, spec, own) for row, curve in track.items()}
        blocks += arrange(samples, signal, timing.basis, own)

    priors = {name: _prior(name, spec, units) for name in TERMS[spec.kind]}
    if data.landmarks and spec.landmark_tolerance is None:
        priors["landmark_variance"] = LANDMARK_PRIOR
    if timing.cyclic:
        priors["shift_variance"] = SHIFT_PRIOR
    outline = [own.fitted(data.outline[:, signal]) for signal, own in enumerate(units)]
    return Model(
        blocks=blocks,
        units=list(units),
        template_of=data.template_of,
        template_count=int(data.template_of.max()) + 1,
        template_basis=Basis(spec.template_basis, spec.cyclic),
        individual_basis=Basis(spec.individual_basis, spec.cyclic),
        timing=timing,
        pinned_start=spec.template_start == "zero",
        priors=priors,
        concentration=concentration,
        landmarks=Landmarks.of(data.curves, data.landmarks, timing.basis, spec.landmark_tolerance),
        outline=np.nan_to_num(np.stack(outline, axis=1)),
        recorded=data.recorded,
    )


def with_loose_ends(model: Model, side: int) -> Model:
    """As if every curve were marked incomplete at its start (0) or its end (1)."""
    loose = np.tile(np.eye(2)[side], (model.curve_count, 1))
    return replace(model, timing=replace(model.timing, loose=loose))


def _timing(data: Data, spec: ModelSpec) -> tuple[Timing, LogNormal | float]:
    if data.held_phi is not None:
        return HeldTiming.of(data.held_phi), 1.0
    assert spec.warp_basis
    concentration: LogNormal | float
    if spec.warp_shapes:
        concentration = float(np.sum(spec.warp_shapes))
        mean = np.array(spec.warp_shapes) / concentration
    else:
        learned = spec.priors.warp_concentration or DEFAULT_CONCENTRATION_PRIOR
        concentration, mean = (
            spec.warp_concentration or learned,
            identity_increments(spec.warp_basis),
        )
    loose = np.array(
        [[c.incomplete in (end, "both") for end in ("start", "end")] for c in data.curves], float
    )
    return Timing(WarpCoordinates(mean), spec.cyclic, loose[:, : 2 * loose.any()]), concentration


def _prior(name: str, spec: ModelSpec, units: Sequence[Units]) -> Prior:
    given = getattr(spec.priors, name)
    scales = [
        given.scale / own.variance_factor(name) if given else _default_scale(name, own)
        for own in units
    ]
    return Prior(given.shape if given else 1.0, np.clip(scales, 1e-30, 1e30))


def _samples(curve: Curve, spec: ModelSpec, units: Units) -> Samples:
    beat()
    times, values = curve.observed()
    values = units.fitted(values)
    if spec.noise_floor is None:
        return Samples(times, values)
    assert spec.template_basis
    cells = fitted_points(spec.template_basis)
    # The floor grows with the points used, so sampling more densely adds no false certainty.
    floor = spec.noise_floor * units.spread * min(cells, len(times)) / spec.template_basis
    fewer_times, averages = average_down(times, values, cells)
    share = len(averages) / len(values) if spec.kind == "robust" else 1.0
    return Samples(fewer_times, averages, floor, share)
