"""The one entry point: curves and a spec in, a posterior out."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from threadpoolctl import threadpool_limits

from sampler import plan
from sampler.arrays import Floats, Indices
from sampler.curves import Curve, check_curves
from sampler.methods.against_reference import ReferenceChain
from sampler.methods.chain import Chain, Draws
from sampler.methods.gibbs import GibbsChain
from sampler.methods.hmc import HamiltonianChain
from sampler.methods.laplace import LaplaceChain
from sampler.model.model import Model
from sampler.pool import ChainPool, keep_freed_memory
from sampler.posterior.bands import Band
from sampler.posterior.centring import Frame, end_to_end, mean_warps
from sampler.posterior.convergence import Assessment, assess
from sampler.posterior.posterior import PER_CURVE_DRAWS, Estimates, Posterior
from sampler.posterior.smoothing import smoothed_moments
from sampler.posterior.summarise import summarise
from sampler.posterior.summary import Diagnostics
from sampler.posterior.widening import template_sds, template_widening
from sampler.progress import Progress, Reporter
from sampler.reference import Reference
from sampler.rounds import Run, run_chains
from sampler.setup import Setup, set_up, set_up_against
from sampler.spec import LogNormal, SamplingSpec, Spec

__all__ = ["Progress", "fit"]

# Stored draws are thinned to this many bytes.
STORED_BYTES = 200_000_000


def fit(
    curves: Sequence[Curve],
    spec: Spec,
    *,
    reference: Reference | None = None,
    pool: ChainPool | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> Posterior:
    """`on_progress` is called several times a second, and may raise to cancel."""
    pool = pool or ChainPool(1)
    pool.start()
    keep_freed_memory()
    # Diverging trajectories overflow by design, and are rejected.
    with threadpool_limits(1), np.errstate(all="ignore"):
        try:
            return _fit(curves, plan.with_seed(spec), reference, pool, Reporter(on_progress))
        finally:
            pool.forget()


def _fit(
    curves: Sequence[Curve],
    spec: Spec,
    reference: Reference | None,
    pool: ChainPool,
    reporter: Reporter,
) -> Posterior:
    reporter.tick()
    notices = check_curves(curves) + plan.check_job(curves, spec, reference)
    if reference:
        reference, template_of = reference.narrowed(curves, spec.model)
        names = reference.template_names
    else:
        names = plan.template_names(curves, spec.model)
        template_of = plan.assign_templates(curves, names)

    # Fitting by id, and by template name, makes the result independent of the dataset's order.
    by_id = np.array(sorted(range(len(curves)), key=lambda row: curves[row].id))
    template_rank = np.argsort(sorted(range(len(names)), key=names.__getitem__))
    ordered = [curves[row] for row in by_id]
    if reference:
        template_rank = np.arange(len(names))
        ordered = reference.with_usable_landmarks(ordered, template_of[by_id])
        setup = set_up_against(ordered, template_of[by_id], reference, reporter.tick)
    else:
        setup = set_up(ordered, template_rank[template_of[by_id]], spec.model, reporter.tick)
    model = setup.model

    sampling = plan.filled_sampling(spec.sampling, sum(block.values.size for block in model.blocks))
    alone = (np.bincount(model.template_of) == 1)[model.template_of] & (reference is None)

    def judge(draws: Draws) -> Assessment:
        scalars = {name: draws[name] for name in _learned(model)}
        return assess(_frame(model, draws), draws["template"], scalars, ~alone, reporter.tick)

    chains = _chains(setup, sampling, reference)
    run = run_chains(
        chains, sampling, judge, ChainPool(1) if _is_quick(sampling) else pool, reporter
    )

    reporter.phase = "summarising"
    rows = np.argsort(by_id[model.order])
    frame = _frame(model, run.draws)
    mean, sd = smoothed_moments(model, run.draws, frame, reporter.tick)
    widening: Floats = np.ones((len(names), mean.shape[1]))
    if reference:
        widening = reference.template_widening
    elif model.has_residual_process:
        sds = template_sds(frame, end_to_end(run.draws["template"]), mean.shape[1])
        widening = template_widening(curves, template_of, mean[rows], sds[template_rank])
    estimates = Estimates(
        curves=curves,
        template_names=names,
        template_of=template_of,
        landmark_names=model.landmarks.names,
        units=setup.units,
        draws=_stored_draws(model, run.draws, frame, rows, template_rank),
        warp_band=Band(*(part[rows] for part in run.assessment.warps)),
        smoothed_mean=mean[rows],
        smoothed_sd=sd[rows],
        template_widening=widening,
    )
    reporter.tick()
    ambiguous = [curves[row].id for row in np.flatnonzero(run.assessment.ambiguous[rows]).tolist()]
    return summarise(
        estimates,
        Spec(model=setup.spec, sampling=sampling),
        _diagnostics(run, sampling, setup, ambiguous),
        {} if _is_quick(sampling) else run.assessment.scalars,
        run.acceptance["curves"][rows] if run.acceptance else np.empty(0),
        reference.unusual_limits if reference else None,
        model.typical_noise[0] / model.typical_noise[1],
        list(dict.fromkeys(notices + plan.crowded_bases(setup.spec) + setup.notices)),
    )


def _is_quick(sampling: SamplingSpec) -> bool:
    return sampling.method == "laplace"


def _learned(model: Model) -> list[str]:
    learns_concentration = isinstance(model.concentration, LogNormal)
    return [*model.priors, *["warp_concentration"] * learns_concentration]


def _chains(setup: Setup, sampling: SamplingSpec, reference: Reference | None) -> list[Chain]:
    def chain(rng: np.random.Generator) -> Chain:
        if reference:
            return ReferenceChain(setup.model, setup.mode, rng, reference)
        if sampling.method == "gibbs":
            return GibbsChain(setup.model, setup.mode, rng, setup.spec.warp_rate)
        if sampling.method == "laplace":
            return LaplaceChain(setup.model, setup.mode, rng)
        return HamiltonianChain(setup.model, setup.mode, rng)

    return [chain(rng) for rng in np.random.default_rng(sampling.seed).spawn(sampling.chains)]


def _frame(model: Model, draws: Draws) -> Frame:
    phi = end_to_end(draws["phi"])
    given = draws.get("mean_phi")
    mean_phi = mean_warps(phi, model.template_of) if given is None else end_to_end(given)
    return Frame(phi, mean_phi, model.template_of)


def _stored_draws(
    model: Model, draws: Draws, frame: Frame, rows: Indices, template_rank: Indices
) -> Draws:
    """Thinned to fit, and back in the dataset's order."""
    thin = math.ceil(sum(values.nbytes for values in draws.values()) / STORED_BYTES)
    mean_phi = frame.mean_phi.reshape(*draws["phi"].shape[:2], *frame.mean_phi.shape[1:])
    by_template = {
        "template": draws["template"],
        "landmarks": draws["landmarks"],
        "mean_phi": mean_phi,
    }
    return {
        **{name: draws[name][:, ::thin] for name in _learned(model)},
        **{name: draws[name][:, ::thin].take(rows, axis=2) for name in PER_CURVE_DRAWS},
        **{name: part[:, ::thin].take(template_rank, axis=2) for name, part in by_template.items()},
    }


def _diagnostics(
    run: Run, sampling: SamplingSpec, setup: Setup, ambiguous: list[str]
) -> Diagnostics:
    found, quick = run.assessment, _is_quick(sampling)
    return Diagnostics(
        converged=setup.mode.settled if quick else found.converged(sampling),
        max_rhat=None if quick else found.max_rhat,
        min_ess=None if quick else found.min_ess,
        median_ess=None if quick else found.median_ess,
        acceptance={move: float(rates.mean()) for move, rates in run.acceptance.items()},
        ambiguous_curves=[] if quick else ambiguous,
        draws=run.sweeps,
        warp_error=found.warp_error,
    )
