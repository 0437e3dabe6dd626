"""From finished runs, in the order that they were fitted, to a posterior in the dataset's order."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sampler.arrays import Floats
from sampler.curves import DEFAULT_SIGNAL, Curve, signal_names
from sampler.heartbeat import beat
from sampler.methods.chain import Draws
from sampler.model.model import OF_TIMING, Model
from sampler.model.softening import softened
from sampler.model.units import Units
from sampler.notices import Notice, name_some
from sampler.order import Order
from sampler.posterior.bands import Band
from sampler.posterior.centring import (
    Frame,
    end_to_end,
    is_seen,
    mean_warps,
    own_times,
    refine_warps,
    within_span,
)
from sampler.posterior.mean_curves import mean_curves, wild_curves
from sampler.posterior.posterior import Estimates, Posterior
from sampler.posterior.signal_estimates import SignalEstimates
from sampler.posterior.smoothing import smooth, smoothing_grid
from sampler.posterior.verdict import Verdict
from sampler.reference import Reference
from sampler.rounds import Run
from sampler.setup import Setup
from sampler.spec import Spec
from sampler.summarise import summarise


class Drawn(NamedTuple):
    """The signals that drove the warps, or one that was carried along."""

    setup: Setup
    draws: Draws


def frame_of(model: Model, draws: Draws) -> Frame:
    phi = end_to_end(draws["phi"])
    given = draws.get("mean_phi")
    if given is None:
        mean_phi = mean_warps(phi, model.template_of, model.timing.whole)
    else:
        mean_phi = end_to_end(given)
    return Frame(phi, mean_phi, model.template_of, model.template_basis.periodic)


def assemble(
    order: Order,
    spec: Spec,
    run: Run,
    fits: Sequence[Drawn],
    verdict: Verdict,
    reference: Reference | None,
    notices: Sequence[Notice],
) -> Posterior:
    """The first of `fits` is the run's own."""
    signals: dict[str, SignalEstimates] = {}
    notices = list(notices)
    for drawn in fits:
        found, doubts = _signals(order, drawn, run.assessment.warps.mean, reference)
        signals |= found
        notices += [*drawn.setup.notices, *doubts]
    model = fits[0].setup.model
    beat()
    estimates = Estimates(
        curves=order.curves,
        template_names=order.template_names,
        template_of=order.template_of,
        landmark_names=model.landmarks.names,
        cyclic=spec.model.cyclic,
        timing_draws=_timing_draws(order, fits[0]),
        warp_band=Band(*(part[order.rows] for part in run.assessment.warps)),
        signals={name: signals[name] for name in signal_names(order.curves)},
    )

    rates = {move: float(values.mean()) for move, values in run.acceptance.items()}
    diagnostics = verdict.diagnostics.model_copy(update={"acceptance": rates})
    summaries, limits = {}, {}
    for setup, _ in fits:
        floors, shares = setup.model.typical_noise
        for position, name in enumerate(setup.signals):
            beat()
            checks = {
                scalar: (rhat[0], ess[0])
                if scalar in OF_TIMING
                else (rhat[position], ess[position])
                for scalar, (rhat, ess) in verdict.scalar_checks.items()
                if scalar in OF_TIMING or not signals[name].carried
            }
            summaries[name], limits[name] = summarise(
                estimates.of_signal(name),
                spec,
                verdict._replace(diagnostics=diagnostics),
                checks,
                reference.signals[name].unusual_limits if reference else None,
                floors[position] / shares[position],
                list(dict.fromkeys(notices)),
            )
    return Posterior(
        **{name: getattr(estimates, name) for name in Estimates.__dataclass_fields__},
        summaries=summaries,
        unusual_limits=limits,
        curve_acceptance=run.acceptance["curves"][order.rows] if run.acceptance else np.empty(0),
    )


def _timing_draws(order: Order, drawn: Drawn) -> Draws:
    model, draws = drawn.setup.model, drawn.draws
    mean_phi = frame_of(model, draws).mean_phi
    return {
        **{name: draws[name] for name in model.learned if name in OF_TIMING},
        "phi": draws["phi"].take(order.rows, axis=2),
        "landmarks": draws["landmarks"].take(order.template_rank, axis=2),
        "mean_phi": mean_phi[:, order.template_rank].reshape(
            *draws["phi"].shape[:2], *mean_phi.shape[1:]
        ),
    }


def _signals(
    order: Order, drawn: Drawn, warps: Floats, reference: Reference | None
) -> tuple[dict[str, SignalEstimates], list[Notice]]:
    setup, draws = drawn
    model, curves, rows = setup.model, order.fitted_curves, order.rows
    frame, carried = frame_of(model, draws), model.timing.size == 0
    grid = np.tile(smoothing_grid(model), (len(curves), 1))
    beat()
    seen = is_seen(warps, grid, frame.cyclic)
    times = within_span(own_times(refine_warps(warps, grid[0]), grid, frame.cyclic))

    beat()
    members, notices = [], []
    for position, (name, units) in enumerate(zip(setup.signals, model.units, strict=True)):
        aligned = [curve.only(name).at(own) for curve, own in zip(curves, times, strict=True)]
        beat()
        wild = wild_curves(units.fitted(np.array(aligned)), model.template_of)
        counted = model.recorded[:, position] & ~wild
        members.append([among[counted[among]] for among in model.members])
        if wild.any() and not reference:
            notices.append(_left_out([curves[row].id for row in np.flatnonzero(wild)], name))

    signals = {}
    for position, smoothed in enumerate(smooth(model, draws, frame, members, seen)):
        name = setup.signals[position]
        if model.units[position].softening:
            detail = _detail(curves, name, model, model.units[position], times)
            smoothed = smoothed.plus(detail, members[position], seen)
        means = None
        if reference:
            means = reference.signals[name].mean_curves
        # Whoever pins the start asks for the paper's own template, which no mean curve is.
        elif not model.pinned_start:
            drawn_means = smoothed.drawn_means
            means = mean_curves(curves, members[position], smoothed.mean, seen, drawn_means)
        beat()
        own = {n: draws[n][..., position] for n in model.learned if n not in OF_TIMING}
        own["template"] = draws["template"][:, :, order.template_rank, position]
        own |= {n: draws[n][:, :, rows, position] for n in ("linear", "curve_residual")}
        signals[name] = SignalEstimates(
            units=model.units[position],
            carried=carried,
            draws=own,
            smoothed_mean=smoothed.mean[rows],
            smoothed_sd=smoothed.sd[rows],
            mean_curves=means and means.of_templates(order.template_rank),
        )
    return signals, notices


def _detail(
    curves: Sequence[Curve], signal: str, model: Model, units: Units, times: Floats
) -> Floats:
    """What softening took from each curve, so that its peaks are reported at their true height."""
    detail = np.full(times.shape, np.nan)
    for row, curve in enumerate(curves):
        if signal in curve.signals:
            beat()
            recorded = curve.only(signal)
            blurred = softened(recorded, units.softening, model.template_basis.periodic)
            detail[row] = recorded.at(times[row]) - blurred.at(times[row])
    # In a gap, a curve takes what the others of its template have there.
    known, detail = ~np.isnan(detail), np.nan_to_num(detail)
    usual = model.sum_by_template(detail) / np.maximum(model.sum_by_template(1.0 * known), 1)
    return np.where(known, detail, usual[model.template_of]) / units.scale


def _left_out(ids: list[str], signal: str) -> Notice:
    of_signal = "" if signal == DEFAULT_SIGNAL else f" of {signal!r}"
    message = (
        f"The template{of_signal} leaves out {name_some(ids)}, which lie too far from the rest to "
        "be the same movement. Check their unit and sign, or remove them: effects still count them."
    )
    return Notice(code="wild_curves", message=message)
