"""Runs the chains in rounds, until they have converged, or more draws will not help."""

import math
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from sampler.arrays import Floats, Indices
from sampler.methods.chain import Chain, Draws
from sampler.model.model import State
from sampler.plan import DRAW_MEMORY
from sampler.pool import ChainPool
from sampler.posterior.convergence import Assessment, Checks
from sampler.progress import Reporter
from sampler.spec import SamplingSpec

FIRST_ROUND_DRAWS = 560  # over all chains
# Open-ended runs are thinned to this many draws in all, which bounds the cost of each check.
KEPT_DRAWS = 5000
# Templates or variances this far short suggest that warm-up ended before the chains had settled.
RETUNE_SHORTFALL = 2.0
# Curves this far along the way to missing the default criteria get extra moves, the slowest first.
SLOW_SHORTFALL, MOST_SLOW_CURVES = 0.8, 40
MIXTURE_STATES, LONGEST_REACH = 64, 3
# Until it has been judged, a run is expected to take this many times its first round.
USUAL_ROUNDS = 2.0
# A first round that is taking this long is judged half-way, for an earlier word on the time left.
LONG_SECONDS = 2.0
# A run is given up if this many times the draws has not helped it.
PATIENCE, FEW_CURVES, FEW_SHARE = 4.0, 3, 0.1
HOPELESS_SHORTFALL = 4.0

Slot = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Run:
    draws: Draws  # each (chains, draws, ...)
    sweeps: int
    acceptance: dict[str, Floats]
    assessment: Assessment


def _warm_up(chain: Chain, sweeps: int, slot: Slot) -> Generator[None, None, None]:
    slot["chain"] = chain
    yield from chain.warm_up(sweeps)


def _retune(sweeps: int, slot: Slot) -> Generator[None, None, None]:
    yield from slot["chain"].retune(sweeps)


def _recall(rows: Indices, most: int, slot: Slot) -> Generator[None, None, list[State]]:
    yield from ()
    return [state.of_curves(rows) for state in slot["chain"].recall(most)]


def _attend_to(rows: Indices, seen: list[State], slot: Slot) -> Generator[None, None, None]:
    yield from ()
    slot["chain"].attend_to(rows, seen)


def _extend(
    sweeps: int, thin: int, curve_reach: float, slot: Slot
) -> Generator[None, None, tuple[Draws, dict[str, Floats]]]:
    slot["chain"].curve_reach = curve_reach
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
    count, room = len(chains), _room(chains, spec)
    target = spec.draws or min(spec.max_draws, max(100, math.ceil(FIRST_ROUND_DRAWS / count)))

    reporter.phase = "warmup"
    likely = min(spec.warmup + spec.max_draws, USUAL_ROUNDS * (spec.warmup + target))
    reporter.expect(count * (spec.warmup + target if spec.draws else likely))
    pool.run([partial(_warm_up, chain, spec.warmup) for chain in chains], reporter.advance)

    reporter.phase = "sampling"
    draws: Draws = {}
    sweeps, thin, curve_reach, slow = 0, 1, 1.0, np.empty(0, dtype=np.intp)
    history: list[tuple[int, float]] = []
    while True:
        while target // thin > room:
            thin *= 2
            draws = {name: values[:, 1::2] for name, values in draws.items()}
        glance = not (sweeps or spec.draws) and reporter.elapsed > LONG_SECONDS and target >= 40
        until = target // 2 if glance else target
        extend = partial(_extend, until - sweeps, thin, curve_reach)
        parts, sweeps = pool.run([extend] * count, reporter.advance), until
        for name in list(parts[0][0]):
            new = np.stack([part.pop(name) for part, _ in parts])
            draws[name] = np.concatenate([draws[name], new], axis=1) if name in draws else new

        found = assess(draws)
        shortfall = found.shortfall(spec)
        # A worst value overstates the need, the more so the worse it is.
        needed = min(spec.max_draws, math.ceil(sweeps * 1.2 * min(shortfall, 1e6) ** 0.8))
        if glance:
            reporter.expect(count * (max(target, needed) - sweeps))
            continue
        history.append((sweeps, shortfall))
        if shortfall <= 1 or sweeps >= spec.max_draws or _is_futile(found, spec, history):
            moves = dict.fromkeys(move for _, by_move in parts for move in by_move)
            rates = {m: np.mean([r[m] for _, r in parts if m in r], axis=0) for m in moves}
            return Run(draws, sweeps, rates, found)
        target = min(spec.max_draws, math.ceil(sweeps * np.clip(1.15 * shortfall, 1.25, 1.7)))
        reporter.phase = f"extra round {len(history)}: {_what_lags(found, spec)}"
        # Judged by the default criteria: a user's stricter ones say nothing about the mixing.
        retune = len(history) == 1 and _of_all_curves(found, SamplingSpec()) > RETUNE_SHORTFALL
        retune &= spec.max_draws - sweeps > spec.warmup
        reporter.expect(count * (max(target, needed) - sweeps + retune * spec.warmup))
        if retune:
            pool.run([partial(_retune, spec.warmup)] * count, reporter.advance)
        curve_reach = _curve_reach(found, spec)
        slow = _slow_curves(found, slow)
        if len(slow):
            recall = partial(_recall, slow, math.ceil(MIXTURE_STATES / count))
            seen = [s for states in pool.run([recall] * count, reporter.advance) for s in states]
            pool.run([partial(_attend_to, slow, seen)] * count, reporter.advance)


def _room(chains: Sequence[Chain], spec: SamplingSpec) -> int:
    """How many draws of each chain can be kept."""
    room = DRAW_MEMORY // sum(np.asarray(value).nbytes for value in chains[0].record().values())
    if spec.draws is None:
        room = min(room, max(KEPT_DRAWS, int(4 * max(spec.median_ess, spec.min_ess))))
    return max(8, room // len(chains))


def _of_all_curves(found: Assessment, spec: SamplingSpec) -> float:
    """The shortfall of what all curves share."""
    return float(Checks.joined([*found.scalars.values(), found.templates]).shortfall(spec))


def _curve_reach(found: Assessment, spec: SamplingSpec) -> float:
    """The further the curves lag behind what they share, the longer their paths."""
    return float(np.clip(found.shortfall(spec) / _of_all_curves(found, spec), 1, LONGEST_REACH))


def _slow_curves(found: Assessment, earlier: Indices) -> Indices:
    """One that has been slow stays among them, unless slower ones need its place."""
    shortfalls = found.curves.shortfall(SamplingSpec(), axis=1)
    shortfalls[earlier] = np.maximum(shortfalls[earlier], SLOW_SHORTFALL)
    slowest = np.argsort(-shortfalls, kind="stable")[:MOST_SLOW_CURVES]
    return np.sort(slowest[shortfalls[slowest] >= SLOW_SHORTFALL])


def _what_lags(found: Assessment, spec: SamplingSpec) -> str:
    unsettled = np.count_nonzero(found.curves.shortfall(spec, axis=1) > 1)
    if found.templates.shortfall(spec) > 1:
        return "the templates have not settled"
    if unsettled:
        return f"{unsettled} of the curves {'has' if unsettled == 1 else 'have'} not settled"
    return "more precision is needed"


def _is_futile(found: Assessment, spec: SamplingSpec, history: list[tuple[int, float]]) -> bool:
    """It is no nearer than it was long ago, and either far off or held by a few curves alone."""
    sweeps, shortfall = history[-1]
    long_ago = [then for count, then in history if PATIENCE * count <= sweeps]
    unsettled = found.curves.shortfall(spec, axis=1) > 1
    few = 0 < unsettled.sum() <= max(FEW_CURVES, FEW_SHARE * len(unsettled))
    least = 2.0 if few and found.templates.shortfall(spec) <= 1 else HOPELESS_SHORTFALL
    return bool(long_ago) and shortfall > max(least, 0.7 * long_ago[-1])
