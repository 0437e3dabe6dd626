"""From one signal's estimates to its summary."""

from collections.abc import Mapping, Sequence

import numpy as np

from sampler import __version__
from sampler.analysis import unusual
from sampler.arrays import Flags, Floats
from sampler.curves import DEFAULT_SIGNAL
from sampler.heartbeat import beat
from sampler.notices import Notice
from sampler.posterior import results
from sampler.posterior.bands import DEFAULT_LEVEL, band_of_sorted
from sampler.posterior.posterior import Estimates
from sampler.posterior.scores import score
from sampler.posterior.summary import Parameter, Scores, Summary, UnusualCurves
from sampler.posterior.verdict import Verdict
from sampler.spec import Spec

STEEPEST_SLOPE = 5.0


def summarise(
    estimates: Estimates,
    spec: Spec,
    verdict: Verdict,
    scalar_checks: Mapping[str, tuple[float, float]],
    unusual_limits: Floats | None,
    noise_floor: float,
    notices: Sequence[Notice],
) -> tuple[Summary, Floats]:
    """Also the limits of the usual: unless a reference gives them, these curves' own."""
    curves, template_of, units = estimates.curves, estimates.template_of, estimates.units
    aligned, warps = results.aligned(estimates), results.warps(estimates).mean
    beat()
    # How much of the movement a curve misses says nothing about how its timing bends.
    partial = [curve.incomplete is not None for curve in curves]
    warps[partial] -= warps[partial, :1]
    warps[partial] /= warps[partial, -1:]
    templates = results.templates(estimates).pointwise.mean[template_of]
    scores = score(curves, results.observed(estimates), aligned, templates, warps)

    beat()
    filled = np.where(np.isnan(aligned), results.smoothed(estimates).mean, aligned)
    distances = unusual.distances(warps, *map(units.fitted, (filled, templates)))
    beat()
    lacking = np.isnan(filled).all(axis=1)
    # Copies of the others' distances leave the limits where those alone would put them.
    others = distances[~lacking, unusual.SHAPE]
    distances[lacking, unusual.SHAPE] = np.resize(others, (lacking.sum(), others.shape[1]))
    if unusual_limits is None:
        unusual_limits = unusual.limits(distances, template_of)
    timing, shape = unusual.flag(distances, unusual_limits[template_of])

    def named(flags: Flags) -> list[str]:
        return [curves[row].id for row in np.flatnonzero(flags).tolist()]

    traces, (name,) = estimates.traces(), estimates.signal_names
    if noise_floor:
        traces["noise_floor_variance"] = np.array([noise_floor * units.variance_factor("noise")])
    summary = Summary(
        spec=spec,
        version=__version__,
        approximate=verdict.approximate,
        parameters={n: _parameter(values, scalar_checks.get(n)) for n, values in traces.items()},
        scores=scores,
        unusual_curves=UnusualCurves(timing=named(timing), shape=named(shape & ~lacking)),
        diagnostics=verdict.diagnostics,
        warnings=[*verdict.notices, *notices, *_doubts(scores, units.scale, name)],
        signal=name,
        on_logs=bool(units.logarithm),
        residual_lengths=[length for length, _ in units.residual_kernel],
    )
    return summary, unusual_limits


def _parameter(values: Floats, check: tuple[float, float] | None) -> Parameter:
    mean, lower, upper = map(float, band_of_sorted(np.sort(values, axis=None), DEFAULT_LEVEL))
    rhat, ess = check if check and np.isfinite(check).all() else (None, None)
    # Squares of variances in extreme units would overflow.
    sd = mean * float(np.std(values / mean)) if mean else 0.0
    return Parameter(mean=mean, sd=sd, lower=lower, upper=upper, rhat=rhat, ess=ess)


def _doubts(scores: Scores, scale: float, signal: str) -> list[Notice]:
    notices = []
    before, after = scores.variance_before, scores.variance_after
    if before and after and after > 1.01 * before + 1e-4 * scale**2:
        of_signal = "" if signal == DEFAULT_SIGNAL else f" of {signal!r}"
        message = (
            f"Alignment raised the variance{of_signal} within groups. Timing may "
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
