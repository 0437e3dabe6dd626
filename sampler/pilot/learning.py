"""The settings that are measured from the data: dimensions, and each signal's kind of noise."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from sampler.model.build import Data
from sampler.model.units import Units, measure_units
from sampler.pilot import noise
from sampler.pilot.deviations import Deviations
from sampler.pilot.dimension import pilot_sizes, template_size, warp_size
from sampler.pilot.fit import Pilot
from sampler.pilot.profile import with_profiles
from sampler.pilot.weak_timing import WeakTiming, weak_timing
from sampler.plan import RESIDUAL_LENGTH, WARP_BASIS, filled_model
from sampler.spec import ModelSpec, Priors

# A template that needs this many times the pilot's dimension was not aligned by that pilot.
OUTGROWN = 2.3
USUAL_SHARE = 2 / 3


class Learned(NamedTuple):
    spec: ModelSpec  # with its dimensions
    units: Sequence[Units]
    pilot: Pilot
    deviations: Sequence[Deviations] = ()
    weak: WeakTiming | None = None


def learn(data: Data, asked: ModelSpec) -> Learned:
    units = _plain_units(data, asked)
    if asked.kind == "robust":
        return _learn_robust(data, asked, units)
    size = asked.template_basis
    if size is None:
        rough = _with(filled_model(asked), template_basis=pilot_sizes(data, asked.cyclic)[0])
        size = template_size(Pilot.run(data, rough, units), units)
    spec = filled_model(_with(asked, template_basis=size))
    return Learned(spec, units, Pilot.run(data, spec, units, persist=True))


def _learn_robust(data: Data, asked: ModelSpec, units: list[Units]) -> Learned:
    """The pilots ignore the dimensions, length and priors that were asked for.

    So the spec that a fit reports, which has them, takes the same steps and repeats that fit.
    """
    first_size, warps = pilot_sizes(data, asked.cyclic)
    warps = len(asked.warp_shapes) + 1 if asked.warp_shapes else warps
    rough = filled_model(_with(asked, template_basis=first_size, warp_basis=warps, priors=Priors()))
    run = partial(Pilot.run, data, twice=data.held_phi is None)
    pilot = run(rough, units)
    size = template_size(pilot, units)
    if size > OUTGROWN * first_size:
        rough = _with(rough, template_basis=size)
        pilot = run(rough, units)

    signals = [noise.learn_noise(pilot, s, u, size, asked) for s, u in enumerate(units)]
    deviations = [signal.deviations for signal in signals if signal.deviations]
    units, weak = [signal.units for signal in signals], None
    if pilot.model.timing.size and all(signal.noisy for signal in signals):
        weak = weak_timing(pilot, units)
        prior = Priors(warp_concentration=weak.concentration)
        rough = _with(rough, template_basis=first_size, priors=prior)
    elif pilot.model.timing.size and deviations and not asked.warp_shapes:
        rough = _with(rough, warp_basis=max(warps, _warp_size(pilot, deviations, units, size)))
    richer = rough.warp_basis != warps
    if richer or any(signal.noisy or signal.units.logarithm for signal in signals):
        rough = rough if weak else _with(rough, template_basis=size)
        pilot = run(rough, units)
        size = template_size(pilot, units, [signal.noisy for signal in signals])

    units = with_profiles(pilot, [noise.with_length(own, asked.residual_length) for own in units])
    learned = {"template_basis": size, "warp_basis": rough.warp_basis}
    if len(units) == 1:
        learned["residual_length"] = units[0].residual_kernel[0][0]  # type: ignore[assignment]
    spec = _with(asked, **{name: getattr(asked, name) or value for name, value in learned.items()})
    if weak and not (asked.warp_concentration or asked.warp_shapes):
        prior = asked.priors.warp_concentration or weak.concentration  # type: ignore[assignment]
        spec = _with(spec, priors=asked.priors.model_copy(update={"warp_concentration": prior}))
    return Learned(filled_model(spec), units, pilot, deviations, weak)


def _warp_size(
    pilot: Pilot, of_all: Sequence[Deviations], units: Sequence[Units], size: int
) -> int:
    """Rich warps would also squeeze away a few odd curves' extra peaks, which is no reason."""
    needed = warp_size(of_all)
    if needed == WARP_BASIS:
        return needed
    usual = [Deviations.of(pilot, s, own, size, USUAL_SHARE) for s, own in enumerate(units)]
    return needed if warp_size([own for own in usual if own]) > WARP_BASIS else WARP_BASIS


def _with(spec: ModelSpec, **changes: object) -> ModelSpec:
    return spec.model_copy(update=changes)


def _plain_units(data: Data, spec: ModelSpec) -> list[Units]:
    kernel = ((RESIDUAL_LENGTH, 1.0),) if spec.kind == "robust" else ()
    units = []
    for signal in range(len(data.tracks)):
        rows, pinned = data.whole_rows(signal), spec.template_start == "zero"
        measured = measure_units(data.outline[rows, signal], data.template_of[rows], pinned)
        units.append(replace(measured, residual_kernel=kernel, softening=data.softening[signal]))
    return units
