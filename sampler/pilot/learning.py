"""The settings that are measured from the data: dimensions, and each signal's kind of noise."""

from collections.abc import Callable
from dataclasses import replace

from sampler.model.build import Data
from sampler.model.units import Units, measure_units
from sampler.pilot import dimension
from sampler.pilot.fit import Pilot
from sampler.pilot.noise_profile import measure_noise_profiles
from sampler.plan import filled_model
from sampler.spec import ModelSpec

PILOT_BASIS = 19


def learn(
    data: Data, asked: ModelSpec, tick: Callable[[], None]
) -> tuple[ModelSpec, list[Units], Pilot]:
    spec, robust = filled_model(asked), asked.kind == "robust"
    units = []
    for signal in range(len(data.tracks)):
        rows = data.whole_rows(signal)
        own = measure_units(
            data.outline[rows, signal], data.template_of[rows], asked.template_start == "zero"
        )
        units.append(replace(own, residual_kernel=((asked.residual_length or 0.15, 1.0),) * robust))
    size = asked.template_basis
    if robust or size is None:
        pilot = Pilot.run(
            data, spec.model_copy(update={"template_basis": PILOT_BASIS}), units, tick
        )
    size = size or dimension.template_size(
        pilot, [dimension.AlignedCurves.of(pilot, s, u) for s, u in enumerate(units)], units
    )
    spec = filled_model(asked.model_copy(update={"template_basis": size}))
    if robust:
        profiles = measure_noise_profiles(pilot.model, pilot.state)
        units = [
            replace(own, noise_profile=profile)
            for own, profile in zip(units, profiles, strict=True)
        ]
    else:
        pilot = Pilot.run(data, spec, units, tick, persist=True)
    return spec, units, pilot
