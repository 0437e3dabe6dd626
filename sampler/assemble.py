"""From a finished run, in the order that it was fitted, to a posterior in the dataset's order."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from sampler.arrays import Floats, Indices
from sampler.curves import Curve
from sampler.methods.chain import Draws
from sampler.model.model import Model
from sampler.notices import Notice
from sampler.posterior.bands import Band
from sampler.posterior.centring import Frame, end_to_end, mean_warps
from sampler.posterior.posterior import PER_CURVE_DRAWS, Estimates, Posterior
from sampler.posterior.smoothing import smoothed_moments
from sampler.posterior.summary import Diagnostics
from sampler.posterior.widening import template_sds, template_widening
from sampler.reference import Reference
from sampler.rounds import Run
from sampler.setup import Setup
from sampler.spec import SamplingSpec, Spec
from sampler.summarise import summarise

# Stored draws are thinned to this many bytes.
STORED_BYTES = 200_000_000


@dataclass(frozen=True, eq=False)
class Order:
    """Fitting by id, and by template name, makes the result independent of the dataset's order."""

    curves: Sequence[Curve]
    template_names: list[str]
    template_of: Indices
    by_id: Indices
    template_rank: Indices  # each template's position in the fit

    @classmethod
    def of(
        cls, curves: Sequence[Curve], names: list[str], template_of: Indices, sort_templates: bool
    ) -> "Order":
        by_id = np.array(sorted(range(len(curves)), key=lambda row: curves[row].id))
        by_name = sorted(range(len(names)), key=names.__getitem__ if sort_templates else None)
        return cls(curves, names, template_of, by_id, np.argsort(by_name))

    @property
    def fitted_curves(self) -> list[Curve]:
        return [self.curves[row] for row in self.by_id]

    @property
    def fitted_template_of(self) -> Indices:
        return self.template_rank[self.template_of[self.by_id]]


def frame_of(model: Model, draws: Draws) -> Frame:
    phi = end_to_end(draws["phi"])
    given = draws.get("mean_phi")
    mean_phi = mean_warps(phi, model.template_of) if given is None else end_to_end(given)
    return Frame(phi, mean_phi, model.template_of)


def assemble(
    order: Order,
    setup: Setup,
    sampling: SamplingSpec,
    run: Run,
    reference: Reference | None,
    notices: Sequence[Notice],
    tick: Callable[[], None],
) -> Posterior:
    model, found, quick = setup.model, run.assessment, sampling.method == "laplace"
    rows = np.argsort(order.by_id[model.order])
    estimates = _estimates(order, setup, run, rows, reference, tick)
    tick()
    ambiguous = [order.curves[row].id for row in np.flatnonzero(found.ambiguous[rows]).tolist()]
    diagnostics = Diagnostics(
        converged=setup.mode.settled if quick else found.converged(sampling),
        max_rhat=None if quick else found.max_rhat,
        min_ess=None if quick else found.min_ess,
        median_ess=None if quick else found.median_ess,
        acceptance={move: float(rates.mean()) for move, rates in run.acceptance.items()},
        ambiguous_curves=[] if quick else ambiguous,
        draws=run.sweeps,
        warp_error=found.warp_error,
    )
    return summarise(
        estimates,
        Spec(model=setup.spec, sampling=sampling),
        diagnostics,
        {} if quick else found.scalars,
        run.acceptance["curves"][rows] if run.acceptance else np.empty(0),
        reference.unusual_limits if reference else None,
        model.typical_noise[0] / model.typical_noise[1],
        list(dict.fromkeys(notices)),
    )


def _estimates(
    order: Order,
    setup: Setup,
    run: Run,
    rows: Indices,
    reference: Reference | None,
    tick: Callable[[], None],
) -> Estimates:
    model, rank = setup.model, order.template_rank
    frame = frame_of(model, run.draws)
    mean, sd = (part[rows] for part in smoothed_moments(model, run.draws, frame, tick))
    widening: Floats = np.ones((len(rank), mean.shape[1]))
    if reference:
        widening = reference.template_widening
    elif model.has_residual_process:
        sds = template_sds(frame, end_to_end(run.draws["template"]), mean.shape[1])
        widening = template_widening(order.curves, order.template_of, mean, sds[rank])
    return Estimates(
        curves=order.curves,
        template_names=order.template_names,
        template_of=order.template_of,
        landmark_names=model.landmarks.names,
        units=setup.units,
        draws=_stored_draws(model, run.draws, frame, rows, rank),
        warp_band=Band(*(part[rows] for part in run.assessment.warps)),
        smoothed_mean=mean,
        smoothed_sd=sd,
        template_widening=widening,
    )


def _stored_draws(
    model: Model, draws: Draws, frame: Frame, rows: Indices, template_rank: Indices
) -> Draws:
    thin = math.ceil(sum(values.nbytes for values in draws.values()) / STORED_BYTES)
    mean_phi = frame.mean_phi.reshape(*draws["phi"].shape[:2], *frame.mean_phi.shape[1:])
    by_template = {
        "template": draws["template"],
        "landmarks": draws["landmarks"],
        "mean_phi": mean_phi,
    }
    return {
        **{name: draws[name][:, ::thin] for name in model.learned},
        **{name: draws[name][:, ::thin].take(rows, axis=2) for name in PER_CURVE_DRAWS},
        **{name: part[:, ::thin].take(template_rank, axis=2) for name, part in by_template.items()},
    }
