"""Checks a job against its curves, and fills in the defaults that need no fitting."""

import secrets
from collections import Counter
from collections.abc import Sequence

import numpy as np

from sampler.arrays import Indices
from sampler.checks import MOST_LANDMARKS
from sampler.curves import DEFAULT_GROUP, Curve, group_names
from sampler.model.blocks import MIN_SHARING_CURVES
from sampler.model.build import TERMS, fitted_points, landmark_names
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
        "residual_length": RESIDUAL_LENGTH if robust else None,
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
    samples = np.bincount(template_of, [np.count_nonzero(~np.isnan(c.values)) for c in curves])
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


def _check_settings(model: ModelSpec, sampling: SamplingSpec) -> None:
    def refuse(field: str, reason: str) -> InputError:
        return InputError(f"{field} {reason}.", field=field)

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


def estimate_memory(curves: Sequence[Curve], spec: Spec) -> int:
    """Bytes that the job needs, roughly, over all its processes."""
    model = filled_model(spec.model)
    assert model.individual_basis and model.warp_basis
    template = model.template_basis or 33
    local = model.individual_basis + model.warp_basis
    lengths = np.array([len(curve.values) for curve in curves], dtype=float)
    if model.kind == "robust":
        cells = fitted_points(template)
        # Averaged curves share one grid, unless they have gaps; so do curves sampled alike.
        grids = [
            b""
            if len(c.values) > cells and not np.isnan(c.values).any()
            else np.round(c.observed()[0], 8).tobytes()
            for c in curves
        ]
        sharing = Counter(grids)
        own_grid = np.array([sharing[grid] < MIN_SHARING_CURVES for grid in grids])
        fitted = np.minimum(lengths, cells)
        data = 8 * fitted.sum() + (fitted * (fitted + model.warp_basis)) @ own_grid
    else:
        data = (8 + model.warp_basis) * lengths.sum() + 4 * lengths.max() * (template + local)
    templates = len(template_names(curves, model))
    metrics = 3 * len(curves) * local * (template + local) * spec.sampling.chains
    hessians = 2 * len(curves) * (template + local) ** 2
    sampling = filled_sampling(spec.sampling, int(lengths.sum()))
    assert sampling.max_draws
    per_draw = 4 * len(curves) * local + 8 * templates * template
    draws = min(DRAW_MEMORY, sampling.chains * sampling.max_draws * per_draw)
    processes = 3
    return int(
        processes * (120e6 + 8 * (data + hessians) + 16 * lengths.sum()) + 8 * metrics + 2 * draws
    )
