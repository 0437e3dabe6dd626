"""The one entry point: curves and a spec in, a posterior out."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from sampler import plan
from sampler.assemble import Drawn, assemble, frame_of
from sampler.carried import carry_along
from sampler.checks import check_curves
from sampler.curves import Curve, signal_names
from sampler.heartbeat import listening
from sampler.methods.against_reference import ReferenceChain
from sampler.methods.choice import METHODS, Method
from sampler.notices import InputError
from sampler.order import Order
from sampler.pool import ChainPool, keep_freed_memory
from sampler.posterior.convergence import Judge
from sampler.posterior.posterior import Posterior
from sampler.progress import Progress, Reporter
from sampler.reference import Reference
from sampler.rounds import Run, run_chains
from sampler.searches import starting_modes
from sampler.setup import Setup, as_named, set_up, set_up_against
from sampler.spec import SamplingSpec, Spec

__all__ = ["Progress", "blind_fit", "fit", "on_one_timing"]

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
    pool, reporter = pool or ChainPool(1), Reporter(on_progress)
    pool.start()
    keep_freed_memory()
    # Diverging trajectories overflow by design, and are rejected.
    with threadpool_limits(1), np.errstate(all="ignore"), listening(reporter.tick):
        try:
            return _fit(curves, plan.with_seed(spec), reference, pool, reporter)
        finally:
            pool.forget()


def blind_fit(curves: Sequence[Curve], spec: Spec) -> Posterior:
    """A quick fit of one template to all curves. It sees no label, and depends on no seed."""
    return fit(curves, plan.blind_spec(spec.model))


def on_one_timing(posterior: Posterior) -> Posterior:
    """Amplitude and timing can be compared only between curves that share a template."""
    if len(posterior.template_names) == 1:
        return posterior
    if not (posterior.blind or plan.needs_blind_fit(posterior.curves, posterior.template_names)):
        raise InputError(
            "These curves are all incomplete and have different templates, so they cannot be put "
            "on one timing. Align them to one template, with model.reference_group."
        )
    return posterior.blind or blind_fit(posterior.curves, posterior.summary.spec)


def _fit(
    curves: Sequence[Curve],
    spec: Spec,
    reference: Reference | None,
    pool: ChainPool,
    reporter: Reporter,
) -> Posterior:
    notices = check_curves(curves) + plan.check_job(curves, spec, reference)
    method = METHODS[spec.sampling.method]
    if reference:
        reference, template_of = reference.narrowed(curves, spec.model)
        names, driving = reference.template_names, reference.driving
        order = Order.of(curves, names, template_of, driving, sort_templates=False)
        setting_up = partial(set_up_against, order, reference, driving)
        method = Method(
            lambda model, mode, rng, _: ReferenceChain(model, mode, rng, setup.lent),
            searches_again=False,
        )
    else:
        names = plan.template_names(curves, spec.model)
        template_of = plan.assign_templates(curves, names)
        driving = plan.driving_signals(curves, spec.model)
        order = Order.of(curves, names, template_of, driving, sort_templates=True)
        setting_up = partial(set_up, order, driving, spec.model, method.finish_search)
    work: list[Callable[[], Any]] = [setting_up]
    if plan.needs_blind_fit(curves, names):
        # Beside the set-up, which can use only one core.
        timing = reference.spec if reference else plan.filled_model(spec.model)
        blind_spec = plan.blind_spec(timing.model_copy(update={"signals": as_named(driving)}))
        work.append(partial(_stored_fit, curves, blind_spec))
    setup, *blind = pool.call(work)
    notices += plan.crowded_bases(setup.spec)

    points = sum(block.values.size for block in setup.model.blocks)
    spec = Spec(model=setup.spec, sampling=plan.filled_sampling(spec.sampling, points))
    run = _sample(order, setup, method, spec.sampling, pool, reporter)
    reporter.phase = "summarising"
    found = run.assessment.in_order(order.rows)
    verdict = method.verdict(spec, setup.mode, found, run.sweeps, [curve.id for curve in curves])

    share = len(signal_names(curves)) / len(setup.signals)
    thin = math.ceil(share * sum(values.nbytes for values in run.draws.values()) / STORED_BYTES)
    fits = [Drawn(setup, {name: values[:, ::thin] for name, values in run.draws.items()})]
    for name in signal_names(curves):
        if name not in setup.signals:
            shape, warps = fits[0].draws["phi"].shape[:2], run.assessment.warps.mean
            fits.append(carry_along(order, name, spec, reference, warps, shape))
    posterior = assemble(order, spec, run, fits, verdict, reference, notices)
    reporter.tick()
    return replace(posterior, blind=Posterior.from_bytes(blind[0], curves)) if blind else posterior


def _stored_fit(curves: Sequence[Curve], spec: Spec) -> bytes:
    """That form leaves the curves out, and is the same whichever process made it."""
    return _fit(curves, spec, None, ChainPool(1), Reporter(None)).to_bytes()


def _sample(
    order: Order,
    setup: Setup,
    method: Method,
    sampling: SamplingSpec,
    pool: ChainPool,
    reporter: Reporter,
) -> Run:
    model = setup.model
    alone = (np.bincount(model.template_of) == 1)[model.template_of] & (setup.lent is None)
    groups = np.unique([curve.group for curve in order.fitted_curves], return_inverse=True)[1]
    compared = range(groups.max() + 1 if model.template_count == 1 and groups.any() else 0)
    judge = Judge(
        scalar_names=model.learned,
        free_curves=np.flatnonzero(~alone),
        groups=[np.flatnonzero(groups == group) for group in compared],
        diagnose=method.diagnose,
    )
    generators = np.random.default_rng(sampling.seed).spawn(sampling.chains)
    modes = [setup.mode] * sampling.chains
    if method.searches_again:
        modes = starting_modes(model, setup.mode, generators, pool)
    return run_chains(
        [method.chain(model, *own, setup.spec) for own in zip(modes, generators, strict=True)],
        sampling,
        lambda draws: judge.assess(frame_of(model, draws), draws),
        pool if method.repays_processes else ChainPool(1),
        reporter,
    )
