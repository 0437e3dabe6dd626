"""The one entry point: curves and a spec in, a posterior out."""

from collections.abc import Callable, Sequence

import numpy as np
from threadpoolctl import threadpool_limits

from sampler import plan
from sampler.assemble import Order, assemble, frame_of
from sampler.checks import check_curves
from sampler.curves import Curve
from sampler.methods.against_reference import ReferenceChain
from sampler.methods.chain import Chain, Draws
from sampler.methods.gibbs import GibbsChain
from sampler.methods.hmc import HamiltonianChain
from sampler.methods.laplace import LaplaceChain
from sampler.pool import ChainPool, keep_freed_memory
from sampler.posterior.convergence import Assessment, assess
from sampler.posterior.posterior import Posterior
from sampler.progress import Progress, Reporter
from sampler.reference import Reference
from sampler.rounds import Run, run_chains
from sampler.setup import Setup, set_up, set_up_against
from sampler.spec import SamplingSpec, Spec

__all__ = ["Progress", "blind_fit", "fit", "on_one_timing"]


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


def blind_fit(curves: Sequence[Curve], spec: Spec) -> Posterior:
    """A quick fit of one template to all curves. It sees no label, and depends on no seed."""
    return fit(curves, plan.blind_spec(spec.model))


def on_one_timing(posterior: Posterior) -> Posterior:
    """Amplitude and timing can be compared only between curves that share a template."""
    if len(posterior.template_names) == 1:
        return posterior
    return blind_fit(posterior.curves, posterior.summary.spec)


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
        order = Order.of(curves, reference.template_names, template_of, sort_templates=False)
        usable = reference.with_usable_landmarks(order.fitted_curves, order.fitted_template_of)
        setup = set_up_against(usable, order.fitted_template_of, reference, reporter.tick)
    else:
        names = plan.template_names(curves, spec.model)
        order = Order.of(curves, names, plan.assign_templates(curves, names), sort_templates=True)
        settle = spec.sampling.method == "laplace"
        setup = set_up(
            order.fitted_curves, order.fitted_template_of, spec.model, settle, reporter.tick
        )
    notices += plan.crowded_bases(setup.spec) + setup.notices

    points = sum(block.values.size for block in setup.model.blocks)
    sampling = plan.filled_sampling(spec.sampling, points)
    run = _sample(setup, sampling, reference, pool, reporter)
    reporter.phase = "summarising"
    return assemble(order, setup, sampling, run, reference, notices, reporter.tick)


def _sample(
    setup: Setup,
    sampling: SamplingSpec,
    reference: Reference | None,
    pool: ChainPool,
    reporter: Reporter,
) -> Run:
    model, quick = setup.model, sampling.method == "laplace"
    alone = (np.bincount(model.template_of) == 1)[model.template_of] & (reference is None)

    def judge(draws: Draws) -> Assessment:
        frame, scalars = frame_of(model, draws), {name: draws[name] for name in model.learned}
        return assess(frame, draws["template"], scalars, ~alone, quick, reporter.tick)

    chains = _chains(setup, sampling, reference)
    return run_chains(chains, sampling, judge, ChainPool(1) if quick else pool, reporter)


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
