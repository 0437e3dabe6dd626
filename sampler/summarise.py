"""From a run's estimates to its summary, with the verdict in plain words."""

from collections.abc import Sequence

import numpy as np

from sampler import __version__
from sampler.analysis import unusual
from sampler.arrays import Flags, Floats
from sampler.notices import Notice, name_some
from sampler.posterior import results
from sampler.posterior.bands import DEFAULT_LEVEL, band_of_sorted
from sampler.posterior.posterior import Estimates, Posterior
from sampler.posterior.scores import score
from sampler.posterior.summary import Diagnostics, Parameter, Scores, Summary, UnusualCurves
from sampler.spec import Spec

STEEPEST_SLOPE = 5.0


def summarise(
    estimates: Estimates,
    spec: Spec,
    diagnostics: Diagnostics,
    scalar_checks: dict[str, tuple[float, float]],
    curve_acceptance: Floats,
    unusual_limits: Floats | None,
    noise_floor: float,
    notices: Sequence[Notice],
) -> Posterior:
    """Without `unusual_limits` from a reference, the curves are measured against each other."""
    curves, template_of = estimates.curves, estimates.template_of
    aligned, warps = results.aligned(estimates), results.warps(estimates).mean
    templates = results.templates(estimates).pointwise.mean[template_of]
    scores = score(curves, results.observed(estimates), aligned, templates, warps)

    filled = np.where(np.isnan(aligned), results.smoothed(estimates).mean, aligned)
    distances = unusual.distances(warps, *map(estimates.units.standardise, (filled, templates)))
    if unusual_limits is None:
        unusual_limits = unusual.limits(distances, template_of)
    timing, shape = unusual.flag(distances, unusual_limits[template_of])

    def named(flags: Flags) -> list[str]:
        return [curves[row].id for row in np.flatnonzero(flags).tolist()]

    traces = estimates.traces()
    if noise_floor:
        traces["noise_floor_variance"] = np.array([noise_floor * estimates.units.scale**2])
    parameters = {name: _parameter(v, scalar_checks.get(name)) for name, v in traces.items()}
    summary = Summary(
        spec=spec,
        version=__version__,
        approximate=spec.sampling.method == "laplace",
        parameters=parameters,
        scores=scores,
        unusual_curves=UnusualCurves(timing=named(timing), shape=named(shape)),
        diagnostics=diagnostics,
        warnings=[*_verdict(spec, diagnostics), *notices, *_doubts(scores, estimates.units.scale)],
    )
    fields = {name: getattr(estimates, name) for name in Estimates.__dataclass_fields__}
    return Posterior(
        **fields, summary=summary, curve_acceptance=curve_acceptance, unusual_limits=unusual_limits
    )


def _parameter(values: Floats, check: tuple[float, float] | None) -> Parameter:
    mean, lower, upper = map(float, band_of_sorted(np.sort(values, axis=None), DEFAULT_LEVEL))
    rhat, ess = check if check and np.isfinite(check).all() else (None, None)
    # Squares of variances in extreme units would overflow.
    sd = mean * float(np.std(values / mean)) if mean else 0.0
    return Parameter(mean=mean, sd=sd, lower=lower, upper=upper, rhat=rhat, ess=ess)


def _verdict(spec: Spec, diagnostics: Diagnostics) -> list[Notice]:
    sampling, notices = spec.sampling, []
    if sampling.method == "laplace":
        message = (
            "These results are approximate: a Gaussian about the posterior's mode, blind to rival "
            'alignments. Use method "hmc" for results to publish.'
        )
        notices.append(Notice(code="approximate", message=message))
    if not diagnostics.converged:
        notices.append(Notice(code="not_converged", message=_not_converged(spec, diagnostics)))
    if diagnostics.ambiguous_curves:
        message = (
            f"More than one alignment fits {name_some(diagnostics.ambiguous_curves)}, and the mean "
            "warp lies between them. Look at these curves; landmarks can settle them."
        )
        notices.append(Notice(code="ambiguous_curves", message=message))
    return notices


def _not_converged(spec: Spec, diagnostics: Diagnostics) -> str:
    sampling = spec.sampling
    if sampling.method == "laplace":
        return 'The search for the mode did not settle. Use method "hmc".'
    if spec.model.kind != "robust":
        advice = 'Use the default kind, "robust", which copes with real curves, or take more draws.'
    elif sampling.draws:
        advice = "Leave out draws, so that sampling goes on until it converges."
    elif diagnostics.ambiguous_curves:
        advice = "Give the ambiguous curves landmarks or remove them, or raise max_draws."
    else:
        advice = f"Raise max_draws above {sampling.max_draws}."
    return (
        f"Sampling did not converge in {diagnostics.draws} draws per chain, so do not rely on "
        f"these results. The largest R-hat is {diagnostics.max_rhat:.3f} (at most "
        f"{sampling.max_rhat:g} is needed), "
        f"the smallest ESS {diagnostics.min_ess:.0f} ({sampling.min_ess:g}) and the "
        f"median ESS {diagnostics.median_ess:.0f} ({sampling.median_ess:g}). {advice}"
    )


def _doubts(scores: Scores, scale: float) -> list[Notice]:
    notices = []
    before, after = scores.variance_before, scores.variance_after
    if before and after and after > 1.01 * before + 1e-4 * scale**2:
        message = (
            "Alignment raised the variance within groups. Timing may "
            "not be what sets these curves apart: compare the curves before and after."
        )
        notices.append(Notice(code="variance_rose", message=message))
    if scores.max_warp_slope > STEEPEST_SLOPE or scores.min_warp_slope < 1 / STEEPEST_SLOPE:
        message = (
            f"Some warps stretch or squeeze time more than {STEEPEST_SLOPE:g}-fold, which distorts "
            "curves. Look at the warps, and set a larger warp_concentration to hold them back."
        )
        notices.append(Notice(code="extreme_warps", message=message))
    return notices
