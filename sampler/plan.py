"""Checks a job against its curves, and fills in the defaults that need no fitting."""

import secrets
from collections.abc import Sequence

import numpy as np

from sampler.arrays import Indices
from sampler.checks import MOST_LANDMARKS
from sampler.curves import DEFAULT_GROUP, Curve, group_names, signal_names
from sampler.model.build import TERMS
from sampler.model.landmarks import landmark_names
from sampler.model.units import UNITLESS
from sampler.notices import InputError, Notice, name_some
from sampler.reference import Reference
from sampler.spec import ModelSpec, SamplingSpec, Spec

INDIVIDUAL_BASIS = {"robust": 4, "gardella": 8, "telesca": 1}
WARP_BASIS = 10
FIXED_CONCENTRATION = 40.0
RESIDUAL_LENGTH = 0.15
NOISE_FLOOR = 0.01
# At this share of the template's dimension, a curve's own spline can mimic a change of timing.
CROWDED_BASES = 0.7
WARMUP = {"hmc": 40, "gibbs": 5000, "laplace": 0}
MAX_DRAWS = {"hmc": 10_000, "gibbs": 20_000, "laplace": 125}
# The default budget stops growing here, counted in fitted points times sweeps per chain.
BUDGET_POINT_SWEEPS = 1e8
LEAST_BUDGET = 800
# Draws beyond this are thinned, evenly.
DRAW_MEMORY = 700_000_000
BLIND_DRAWS = 100
TIMING_SETTINGS = (
    *("signals", "cyclic", "warp_concentration", "warp_shapes"),
    *("use_landmarks", "landmark_tolerance"),
)


def with_seed(spec: Spec) -> Spec:
    if spec.sampling.seed is not None:
        return spec
    sampling = spec.sampling.model_copy(update={"seed": secrets.randbelow(2**31)})
    return Spec(model=spec.model, sampling=sampling)


def blind_spec(model: ModelSpec) -> Spec:
    """Keeps what the user said about timing, and nothing that was measured group by group."""
    about_timing = {name: getattr(model, name) for name in TIMING_SETTINGS}
    return Spec(
        model=ModelSpec(templates="shared", **about_timing),
        sampling=SamplingSpec(method="laplace", chains=1, draws=BLIND_DRAWS, seed=0),
    )


def needs_blind_fit(curves: Sequence[Curve], templates: Sequence[str]) -> bool:
    """New curves against a reference may all be incomplete, and then cannot be fitted alone."""
    return len(templates) > 1 and not all(curve.incomplete for curve in curves)


def driving_signals(curves: Sequence[Curve], spec: ModelSpec) -> list[str]:
    """Sorted, so that the result does not depend on the order in which they were given."""
    names = signal_names(curves)
    if unknown := [name for name in spec.signals or () if name not in names]:
        raise InputError(
            f"model.signals: there is no signal {name_some(unknown)}. Choose from "
            f"{name_some(names, 30)}.",
            field="model.signals",
        )
    return sorted(set(spec.signals or names))


def template_names(curves: Sequence[Curve], spec: ModelSpec) -> list[str]:
    return [DEFAULT_GROUP] if spec.templates == "shared" else group_names(curves)


def assign_templates(curves: Sequence[Curve], names: Sequence[str]) -> Indices:
    if len(names) == 1:
        return np.zeros(len(curves), dtype=np.intp)
    positions = {name: position for position, name in enumerate(names)}
    return np.array([positions[curve.group] for curve in curves])


def filled_model(spec: ModelSpec) -> ModelSpec:
    """Every default except those measured from the data: the template's dimension, the priors."""
    robust = spec.kind == "robust"
    individual = INDIVIDUAL_BASIS[spec.kind]
    if spec.template_basis and not robust:
        individual = min(individual, spec.template_basis // 2)
    defaults = {
        "individual_basis": individual,
        "warp_basis": len(spec.warp_shapes) + 1 if spec.warp_shapes else WARP_BASIS,
        "warp_concentration": None if robust or spec.warp_shapes else FIXED_CONCENTRATION,
        "noise_floor": NOISE_FLOOR if robust else None,
    }
    return spec.model_copy(update={k: v for k, v in defaults.items() if getattr(spec, k) is None})


def filled_sampling(spec: SamplingSpec, points: int) -> SamplingSpec:
    """The budget is counted in sweeps, never seconds, so that a seed gives one result."""
    budget = min(MAX_DRAWS[spec.method], max(LEAST_BUDGET, int(BUDGET_POINT_SWEEPS / points)))
    defaults = {"warmup": WARMUP[spec.method], "max_draws": spec.draws or budget}
    if spec.method == "laplace":
        defaults["draws"] = spec.max_draws or budget
    return spec.model_copy(update={k: v for k, v in defaults.items() if getattr(spec, k) is None})


def check_job(
    curves: Sequence[Curve], spec: Spec, reference: Reference | None = None
) -> list[Notice]:
    """Raise InputError if the job cannot run; otherwise return the warnings. Quick."""
    if reference is not None:
        return reference.check(curves, spec)
    model = filled_model(spec.model)
    _check_settings(model, spec.sampling)
    _check_signals(curves, model, spec.sampling)
    if len(curves) < 2:
        raise InputError(
            "Alignment needs at least two curves. To align one curve to the template of a "
            "finished job, give reference_job_id.",
            field="dataset_id",
        )
    if len(landmark_names(curves, model)) > MOST_LANDMARKS:
        raise InputError(
            f"The curves name more than {MOST_LANDMARKS} different landmarks. Give one event the "
            "same name in every curve, or set use_landmarks to false.",
            field="model.use_landmarks",
        )

    names = template_names(curves, model)
    template_of = assign_templates(curves, names)
    whole = np.bincount(template_of, [curve.incomplete is None for curve in curves])
    if not whole.all():
        raise InputError(
            f"Every curve of {names[whole.argmin()]!r} is incomplete, so nothing shows where the "
            "movement starts and ends. Add a whole curve, "
            + ('set templates to "shared", ' if whole.any() else "")
            + "or give the reference_job_id of a job with whole curves.",
            field="dataset_id",
        )
    present = [
        max(np.count_nonzero(~np.isnan(signal.values)) for signal in curve.signals.values())
        for curve in curves
    ]
    samples = np.bincount(template_of, present)
    if model.template_basis and model.template_basis > samples.min():
        raise InputError(
            f"template_basis is {model.template_basis}, but group {names[samples.argmin()]!r} has "
            f"only {int(samples.min())} samples in all. Lower it, or leave it out.",
            field="model.template_basis",
        )
    notices = crowded_bases(model)
    sizes = np.bincount(template_of)
    if alone := [name for name, size in zip(names, sizes, strict=True) if size == 1]:
        message = (
            f"A group of one curve has nothing to be aligned with: {name_some(alone)}. Its warp "
            'is the identity. Use templates "shared" to align it with the other groups.'
        )
        notices.append(Notice(code="group_of_one", message=message))
    driving = driving_signals(curves, model)
    if blind := [curve.id for curve in curves if not curve.signals.keys() & driving]:
        message = (
            f"None of the signals that drive the alignment is in {name_some(blind)}, so these are "
            "left nearly unwarped. Add one of their signals to model.signals, or leave them out."
        )
        notices.append(Notice(code="nothing_to_align_by", message=message))
    return notices


def crowded_bases(model: ModelSpec) -> list[Notice]:
    p, k = model.template_basis, model.individual_basis
    if not (p and k and k >= CROWDED_BASES * p):
        return []
    message = (
        f"individual_basis ({k}) is close to or above template_basis ({p}), so each curve's own "
        "spline can absorb its timing and little is aligned. Keep it under half of template_basis."
    )
    return [Notice(code="individual_basis_too_large", message=message)]


def refuse(field: str, reason: str) -> InputError:
    return InputError(f"{field} {reason}.", field=field)


def _check_signals(curves: Sequence[Curve], model: ModelSpec, sampling: SamplingSpec) -> None:
    loose = model.cyclic or any(curve.incomplete for curve in curves)
    if sampling.method == "gibbs" and (loose or len(driving_signals(curves, model)) > 1):
        reason = '"gibbs" is the paper\'s own, for one signal with fixed ends. Use "hmc"'
        raise refuse("sampling.method", reason)
    for name in TERMS["robust"]:
        if getattr(model.priors, name) and name not in UNITLESS and len(signal_names(curves)) > 1:
            raise refuse(
                f"model.priors.{name}", "has a unit, so it cannot hold for several signals"
            )


def _check_settings(model: ModelSpec, sampling: SamplingSpec) -> None:
    if model.cyclic and model.template_start == "zero":
        raise refuse(
            "model.template_start", 'cannot be "zero" for a cyclic model, which has no start'
        )
    if sampling.method == "gibbs" and model.kind != "gardella":
        raise refuse("sampling.method", '"gibbs" is the paper\'s own and needs kind "gardella"')
    if sampling.method == "laplace" and sampling.warmup:
        raise refuse("sampling.warmup", 'does not apply to method "laplace"')
    if model.reference_group is not None:
        raise refuse("model.reference_group", "needs reference_job_id")
    if model.kind == "telesca" and model.individual_basis != 1:
        raise refuse("model.individual_basis", 'must be 1 for "telesca", which has only an offset')
    for name in ("residual_length", "noise_floor"):
        if model.kind != "robust" and getattr(model, name) is not None:
            raise refuse(f"model.{name}", 'applies to kind "robust" only')
    if model.warp_shapes:
        if model.warp_concentration is not None:
            raise refuse("model.warp_concentration", "is the sum of warp_shapes: give one of them")
        if len(model.warp_shapes) + 1 != model.warp_basis:
            raise refuse("model.warp_shapes", "must have warp_basis - 1 entries")
    if model.priors.warp_concentration and (model.warp_concentration or model.warp_shapes):
        raise refuse("model.priors.warp_concentration", "needs a concentration that is learned")
    for name in TERMS["robust"]:
        if getattr(model.priors, name) and name not in TERMS[model.kind]:
            raise refuse(f"model.priors.{name}", f'is no part of kind "{model.kind}"')
