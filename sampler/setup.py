"""From curves and a spec to a model and its main mode."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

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
from sampler.model.model import Model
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
    search: ModeSearch
    mode: Mode
    notices: list[Notice]

    @property
    def model(self) -> Model:
        return self.search.model


def set_up(
    curves: Sequence[Curve], template_of: Indices, asked: ModelSpec, tick: Callable[[], None]
) -> Setup:
    """A pilot fit on few points finds the alignment and the dimension; the model refines it."""
    spec = filled_model(asked)
    outline = outlines(curves)
    units = measure_units(outline, template_of, spec.template_start == "zero")
    landmarks = landmark_names(curves, spec)

    def search_for(spec: ModelSpec, units: Units) -> ModeSearch:
        model = build_model(curves, template_of, spec, units, landmarks, outline)
        return ModeSearch(model, units.spread, tick)

    pilot = search_for(
        spec.model_copy(
            update={
                "template_basis": spec.template_basis or PILOT_BASIS,
                "noise_floor": spec.noise_floor or 0.0,
                "priors": Priors(),
            }
        ),
        units,
    )
    mode = pilot.anneal(pilot.first_guess(), restarts=2)
    rough = (mode if spec.kind == "robust" else pilot.persist(mode)).state
    phi = np.empty((len(curves), len(pilot.model.warp.mean) + 1))
    phi[pilot.model.order] = warp_coefficients(pilot.model, rough.local)

    aligned = dimension.AlignedCurves(
        _roughly_aligned(curves, units, phi, template_of), template_of
    )
    size = spec.template_basis or aligned.choose(units.spread, _candidates(curves, spec))
    spec = filled_model(asked.model_copy(update={"template_basis": size}))
    spec = spec.model_copy(update={"priors": filled_priors(spec, units)})

    if spec.kind == "robust":
        units = replace(units, noise_profile=measure_noise_profile(pilot.model, rough))
    search = search_for(spec, units)
    rows = np.argsort(pilot.model.order)[search.model.order]
    guess = search.first_guess()
    grid = dimension.GRID
    old, new = (
        m.template_basis.design(grid)[:, m.pinned_start :] for m in (pilot.model, search.model)
    )
    templates = np.linalg.lstsq(new, old @ rough.shared[:, : old.shape[1]].T)[0].T
    local = guess.local
    if local.shape == rough.local.shape:
        local = rough.local[rows]
    else:
        local = search.first_guess(np.diff(phi[search.model.order])).local
    state = replace(
        rough,
        shared=np.hstack([templates, rough.shared[:, old.shape[1] :]]),
        local=local,
        curve_residual=rough.curve_residual[rows],
    )
    mode = search.climb(search.anneal(state, restarts=1).state, 10, 0.05 * len(curves))
    return Setup(spec, units, search, mode, aligned.sharp_feature(size))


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
        noise = variances["noise_variance"] + extra_noise
        state = search.restart_curves(
            replace(state, variances={**variances, "noise_variance": noise})
        )
    metric = factor(model, curvature(Density(model, state), state.shared, state.local))
    return Setup(reference.spec, units, search, Mode(state, metric, settled=True), [])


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
