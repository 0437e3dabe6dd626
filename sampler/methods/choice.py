"""All that differs between the methods, so that the driver need know none of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from sampler.methods.chain import Chain
from sampler.methods.gibbs import GibbsChain
from sampler.methods.hmc import HamiltonianChain
from sampler.methods.laplace import LaplaceChain
from sampler.model.model import Model
from sampler.moves.start import Mode, ModeSearch
from sampler.posterior.convergence import Assessment, Diagnose, taken_as_independent
from sampler.posterior.diagnostics import rhat_and_ess
from sampler.posterior.verdict import Verdict, of_approximation, of_chains
from sampler.spec import ModelSpec, Spec

ChainMaker = Callable[[Model, Mode, np.random.Generator, ModelSpec], Chain]


def _as_found(_: ModeSearch, mode: Mode) -> Mode:
    return mode


@dataclass(frozen=True)
class Method:
    chain: ChainMaker
    finish_search: Callable[[ModeSearch, Mode], Mode] = _as_found
    diagnose: Diagnose = rhat_and_ess
    verdict: Callable[[Spec, Mode, Assessment, int, Sequence[str]], Verdict] = of_chains
    repays_processes: bool = True
    searches_again: bool = True


METHODS = {
    "hmc": Method(lambda model, mode, rng, _: HamiltonianChain(model, mode, rng)),
    "gibbs": Method(lambda model, mode, rng, spec: GibbsChain(model, mode, rng, spec.warp_rate)),
    "laplace": Method(
        lambda model, mode, rng, _: LaplaceChain(model, mode, rng),
        # It has no warm-up in which the variances could settle.
        finish_search=ModeSearch.settle_variances,
        diagnose=taken_as_independent,
        verdict=of_approximation,
        repays_processes=False,
        searches_again=False,
    ),
}
