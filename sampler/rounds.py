"""Runs the chains in rounds, until they have converged or the budget ends."""

import math
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from sampler.arrays import Floats
from sampler.methods.chain import Chain, Draws
from sampler.plan import DRAW_MEMORY
from sampler.pool import ChainPool
from sampler.posterior.convergence import Assessment
from sampler.progress import Reporter
from sampler.spec import SamplingSpec

FIRST_ROUND_DRAWS = 560  # over all chains
# Open-ended runs are thinned to this many draws in all, which bounds the cost of each check.
KEPT_DRAWS = 5000
# A first round that falls this far short suggests that warm-up ended before the chains had settled.
RETUNE_SHORTFALL = 2.0


@dataclass(frozen=True, eq=False)
class Run:
    draws: Draws  # each (chains, draws, ...)
    sweeps: int
    acceptance: dict[str, Floats]
    assessment: Assessment


def _warm_up(chain: Chain, sweeps: int, slot: dict[str, Any]) -> Generator[None, None, None]:
    slot["chain"] = chain
    yield from chain.warm_up(sweeps)


def _retune(sweeps: int, slot: dict[str, Any]) -> Generator[None, None, None]:
    yield from slot["chain"].retune(sweeps)


def _extend(
    sweeps: int, thin: int, slot: dict[str, Any]
) -> Generator[None, None, tuple[Draws, dict[str, Floats]]]:
    draws = yield from slot["chain"].sample(sweeps, thin)
    return draws, slot["chain"].acceptance()


def run_chains(
    chains: Sequence[Chain],
    spec: SamplingSpec,
    assess: Callable[[Draws], Assessment],
    pool: ChainPool,
    reporter: Reporter,
) -> Run:
    assert spec.warmup is not None and spec.max_draws
    count = len(chains)
    draw_bytes = sum(np.asarray(value).nbytes for value in chains[0].record().values())
    room = DRAW_MEMORY // draw_bytes
    if spec.draws is None:
        room = min(room, max(KEPT_DRAWS, int(4 * max(spec.median_ess, spec.min_ess))))
    room = max(8, room // count)
    target = spec.draws or min(spec.max_draws, max(100, math.ceil(FIRST_ROUND_DRAWS / count)))

    reporter.phase = "warmup"
    reporter.expect(count * (spec.warmup + target))
    pool.run([partial(_warm_up, chain, spec.warmup) for chain in chains], reporter.advance)

    reporter.phase = "sampling"
    draws: Draws = {}
    sweeps, thin, first_round = 0, 1, target
    while True:
        while target // thin > room:
            thin *= 2
            draws = {name: values[:, 1::2] for name, values in draws.items()}
        reporter.expect(count * (target - sweeps))
        parts = pool.run([partial(_extend, target - sweeps, thin)] * count, reporter.advance)
        sweeps = target
        for name in list(parts[0][0]):
            new = np.stack([part.pop(name) for part, _ in parts])
            draws[name] = np.concatenate([draws[name], new], axis=1) if name in draws else new

        assessment = assess(draws)
        shortfall = assessment.shortfall(spec)
        if shortfall <= 1 or sweeps >= spec.max_draws:
            moves = dict.fromkeys(move for _, by_move in parts for move in by_move)
            rates = {m: np.mean([r[m] for _, r in parts if m in r], axis=0) for m in moves}
            return Run(draws, sweeps, rates, assessment)
        target = min(spec.max_draws, math.ceil(sweeps * np.clip(1.15 * shortfall, 1.25, 1.7)))
        # Judged by the default criteria: a user's stricter ones say nothing about the mixing.
        slow = sweeps == first_round and assessment.shortfall(SamplingSpec()) > RETUNE_SHORTFALL
        if slow and spec.max_draws - sweeps > spec.warmup:
            reporter.expect(count * (spec.warmup + target - sweeps))
            pool.run([partial(_retune, spec.warmup)] * count, reporter.advance)
