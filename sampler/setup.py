"""From curves and a spec to a model and its main mode."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sampler import dimension
from sampler.arrays import Floats, Indices
from sampler.curves import Curve
from sampler.methods.against_reference import under_draw
from sampler.model.build import (
    Units,
    build_model,
    filled_priors,
    landmark_names,
    measure_units,
    outlines,
)
from sampler.model.density import Density, warp_coefficients
from sampler.model.metric import curvature, factor
from sampler.model.model import Model, State
from sampler.model.noise_profile import measure_noise_profile
from sampler.model.resample import cell_means
from sampler.moves.start import Mode, ModeSearch
from sampler.notices import Notice
from sampler.plan import filled_model
from sampler.posterior.centring import invert, mean_warps
from sampler.reference import Reference
from sampler.spec import ModelSpec, Priors
from sampler.splines import Basis

PILOT_BASIS = 19


@dataclass(frozen=True, eq=False)
class Setup:
    spec: ModelSpec  # every default filled in
    units: Units
    model: Model
    mode: Mode
    notices: list[Notice]


class _Pilot(NamedTuple):
    model: Model
    state: State
    aligned: dimension.AlignedCurves


def set_up(
    curves: Sequence[Curve],
    template_of: Indices,
    asked: ModelSpec,
    settle: bool,
    tick: Callable[[], None],
) -> Setup:
    """A pilot fit on few points finds the alignment and the dimension; the model refines it.

    `settle` finishes the estimates of the variances, for a method that has no warm-up to do so.
    """
    spec = filled_model(asked)
    tick()
    outline = outlines(curves)
    units = measure_units(outline, template_of, spec.template_start == "zero")
    landmarks = landmark_names(curves, spec)

    def search_for(spec: ModelSpec, units: Units) -> ModeSearch:
        tick()
        model = build_model(curves, template_of, spec, units, landmarks, outline)
        return ModeSearch(model, units.spread, tick)

    def pilot_fit(spec: ModelSpec, size: int, persist: bool) -> _Pilot:
        changes = {"template_basis": size, "noise_floor": spec.noise_floor or 0, "priors": Priors()}
        search = search_for(spec.model_copy(update=changes), units)
        mode = search.anneal(search.first_guess(), restarts=2)
        state, model = (search.persist(mode) if persist else mode).state, search.model
        phi = warp_coefficients(model, state.local)[np.argsort(model.order)]
        aligned = _roughly_aligned(curves, units, phi, template_of)
        return _Pilot(model, state, dimension.AlignedCurves(aligned, template_of))

    # Whether the dimension was given or chosen, the same steps follow: so the spec that a fit
    # reports repeats that fit.
    robust, size = spec.kind == "robust", spec.template_basis
    if robust or size is None:
        pilot = pilot_fit(spec, PILOT_BASIS, persist=False)
    size = size or pilot.aligned.choose(units.spread, _candidates(curves, spec))
    spec = filled_model(asked.model_copy(update={"template_basis": size}))
    spec = spec.model_copy(update={"priors": filled_priors(spec, units)})
    if robust:
        units = replace(units, noise_profile=measure_noise_profile(pilot.model, pilot.state))
    else:
        pilot = pilot_fit(spec, size, persist=True)

    search = search_for(spec, units)
    state = _carried_over(pilot.state, pilot.model, search.model)
    tolerance = 0.05 * len(curves)
    mode = search.climb(search.anneal(state, restarts=1).state, 10, tolerance)
    if settle:
        mode = search.settle_variances(mode, tolerance)
    return Setup(spec, units, search.model, mode, pilot.aligned.sharp_feature(size))


def _carried_over(state: State, pilot: Model, model: Model) -> State:
    """The pilot's state in the model's template basis and order of curves."""
    old, new = (
        m.template_basis.design(dimension.GRID)[:, m.pinned_start :] for m in (pilot, model)
    )
    rows = np.argsort(pilot.order)[model.order]
    templates, landmarks = np.hsplit(state.shared, [pilot.template_size])
    templates = np.linalg.lstsq(new, old @ templates.T)[0].T
    shared, local = np.hstack([templates, landmarks]), state.local[rows]
    return State(shared, local, state.variances, state.curve_residual[rows])


def set_up_against(
    curves: Sequence[Curve], template_of: Indices, reference: Reference, tick: Callable[[], None]
) -> Setup:
    """Find each new curve's best alignment to the reference's first draw."""
    units = reference.units
    model = build_model(
        curves, template_of, reference.spec, units, reference.landmark_names, outlines(curves)
    )
    search = ModeSearch(model, units.spread, tick)
    state = under_draw(model, search.first_guess(), reference, 0)
    variances = state.variances
    for extra_noise in (units.spread, units.spread / 10, 0):
        noise = variances["noise_variance"] + extra_noise / model.typical_noise[1]
        state = search.restart_curves(
            replace(state, variances={**variances, "noise_variance": noise})
        )
    metric = factor(model, curvature(Density(model, state), state.shared, state.local))
    return Setup(reference.spec, units, model, Mode(state, metric, settled=True), [])


def _candidates(curves: Sequence[Curve], spec: ModelSpec) -> list[int]:
    """At most two thirds of a typical curve's samples, where the ladder allows."""
    most = np.median([np.count_nonzero(~np.isnan(curve.values)) for curve in curves]) * 2 / 3
    return [size for size in dimension.LADDER if size <= most] or [dimension.LADDER[0]]


def _roughly_aligned(
    curves: Sequence[Curve], units: Units, phi: Floats, template_of: Indices
) -> Floats:
    """In the centred frame: a common warp may have stretched a feature to suit the knots."""
    fine = np.linspace(0, 1, 201)
    aligned = []
    design = Basis(phi.shape[1]).design(fine).T
    warps = invert(mean_warps(phi, template_of)[template_of] @ design, phi @ design)
    for curve, warp in zip(curves, warps, strict=True):
        times, values = curve.observed()
        warped = np.interp(times, fine, warp)
        aligned.append(cell_means(warped, units.standardise(values), len(dimension.GRID)))
    return np.array(aligned)
