"""A signal that does not drive the warps: fitted alone, with the mean warps taken as known."""

import numpy as np

from sampler.arrays import Floats
from sampler.assemble import Drawn
from sampler.heartbeat import beat
from sampler.methods.against_reference import ReferenceChain
from sampler.methods.chain import Chain
from sampler.methods.laplace import LaplaceChain
from sampler.moves.start import ModeSearch
from sampler.order import Order
from sampler.reference import Reference
from sampler.setup import set_up, set_up_against
from sampler.spec import Spec
from sampler.splines import Basis

REFERENCE_WARMUP = 16


def carry_along(
    order: Order,
    signal: str,
    spec: Spec,
    reference: Reference | None,
    warps: Floats,
    shape: tuple[int, ...],
) -> Drawn:
    """`warps` are the centred means on an even grid; `shape` is the (chains, draws) to give."""
    points, rng = warps.shape[1], np.random.default_rng(spec.sampling.seed)
    phi = warps @ np.linalg.pinv(Basis(points // 2).design(np.linspace(0, 1, points))).T
    chain: Chain
    if reference:
        setup = set_up_against(order, reference, [signal], phi)
        chain = ReferenceChain(setup.model, setup.mode, rng, setup.lent)
    else:
        own = spec.model.model_copy(update={"template_basis": None, "residual_length": None})
        setup = set_up(order, [signal], own, ModeSearch.settle_variances, phi)
        chain = LaplaceChain(setup.model, setup.mode, rng)
    for _ in chain.warm_up(REFERENCE_WARMUP):
        beat()
    records = []
    for _ in range(shape[0] * shape[1]):
        beat()
        chain.sweep()
        chain.sweeps += 1
        records.append(chain.record() | {"phi": phi[:0]})
    draws = {name: np.array([record[name] for record in records]) for name in records[0]}
    draws["phi"] = np.broadcast_to(phi, (len(records), *phi.shape))
    identity = setup.model.timing.basis.greville
    draws["mean_phi"] = np.broadcast_to(
        identity, (len(records), len(order.template_names), len(identity))
    )
    return Drawn(setup, {name: v.reshape(*shape, *v.shape[1:]) for name, v in draws.items()})
