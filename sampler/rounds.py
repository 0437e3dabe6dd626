"""Runs the chains in rounds, until they have converged, or more draws will not help."""

import itertools
import math
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import numpy as np

from sampler.arrays import Floats, Indices
from sampler.heartbeat import beat
from sampler.methods.chain import Chain, Draws
from sampler.model.model import State
from sampler.plan import DRAW_MEMORY
from sampler.pool import ChainPool, Task
from sampler.posterior.convergence import Assessment, Checks
from sampler.progress import Reporter
from sampler.spec import SamplingSpec

FIRST_ROUND_DRAWS = 560  # over all chains
# Open-ended runs are thinned to this many draws in all, which bounds the cost of each check.
KEPT_DRAWS = 5000
# Templates or variances this far short suggest that warm-up ended before the chains had settled.
# Further still, the first round was plainly more warm-up, and its draws are dropped.
RETUNE_SHORTFALL, DISCARD_SHORTFALL = 2.0, 4.0
# Curves this far along the way to missing the default criteria get extra moves, the slowest first.
SLOW_SHORTFALL, MOST_SLOW_CURVES = 0.8, 40
MIXTURE_STATES, LONGEST_REACH = 64, 3
# Until it has been judged, a run is expected to take this many times its first round.
USUAL_ROUNDS = 1.7
# A run is given up if this many times the draws has not helped it.
PATIENCE, FEW_CURVES, FEW_SHARE = 4.0, 3, 0.1
HOPELESS_SHORTFALL = 4.0

Slot = dict[str, Any]
Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class Run:
    draws: Draws  # each (chains, draws, ...)
    sweeps: int
    acceptance: dict[str, Floats]
    assessment: Assessment


def _warm_up(chain: Chain, sweeps: int, slot: Slot) -> Generator[None, None, None]:
    slot["chain"] = chain
    yield from chain.warm_up(sweeps)


def _retune(sweeps: int, discard: bool, slot: Slot) -> Generator[None, None, None]:
    yield from slot["chain"].retune(sweeps)
    if discard:
        slot["chain"].forget_draws()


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
    return _Rounds(chains, spec, pool, reporter).run(assess)


class _Rounds:
    def __init__(
        self, chains: Sequence[Chain], spec: SamplingSpec, pool: ChainPool, reporter: Reporter
    ) -> None:
        assert spec.warmup is not None and spec.max_draws
        self.chains, self.spec, self.pool, self.reporter = chains, spec, pool, reporter
        self.warmup, self.budget, self.room = spec.warmup, spec.max_draws, _room(chains, spec)
        # Work is counted in sweeps of the first round.
        self.tuning_cost, self.later_cost = chains[0].costs(spec.warmup)
        self.draws: Draws = {}
        self.sweeps, self.thin, self.curve_reach = 0, 1, 1.0
        self.slow = np.empty(0, dtype=np.intp)
        self.history: list[tuple[int, float]] = []

    def run(self, assess: Callable[[Draws], Assessment]) -> Run:
        spec, reporter = self.spec, self.reporter
        first = max(100, math.ceil(FIRST_ROUND_DRAWS / len(self.chains)))
        target = spec.draws or min(self.budget, first)
        reporter.phase = "warmup"
        self._expect(self.warmup, target, min(self.budget, USUAL_ROUNDS * target))
        tasks = [partial(_warm_up, chain, self.warmup) for chain in self.chains]
        self.pool.run(tasks, self._counting(self.tuning_cost))

        reporter.phase = "sampling"
        if not spec.draws and min(target, self.room) >= 40:
            # Judged half-way, for an earlier word on the time left.
            self._sample(target // 2, target, 1)
            self._expect(0, target, self._needed(assess(self.draws).shortfall(spec)))
        for number in itertools.count(1):
            acceptance = self._sample(target, target, 1 if number == 1 else self.later_cost)
            found = assess(self.draws)
            shortfall = found.shortfall(spec)
            self.history.append((self.sweeps, shortfall))
            if shortfall <= 1 or target >= self.budget or _is_futile(found, spec, self.history):
                break
            reporter.phase = f"extra round {number}: {_what_lags(found, spec)}"
            target = min(self.budget, math.ceil(target * np.clip(1.15 * shortfall, 1.25, 1.7)))
            self._prepare(found, max(target, self._needed(shortfall)), may_retune=number == 1)
        return Run(self.draws, self.sweeps, acceptance, found)

    def _sample(self, until: int, target: int, cost: float) -> dict[str, Floats]:
        """Thinned so that `target` sweeps will fit. Returns the acceptance rates."""
        while target // self.thin > self.room:
            self.thin *= 2
            self.draws = {name: values[:, 1::2] for name, values in self.draws.items()}
        extend = partial(_extend, until - self.sweeps, self.thin, self.curve_reach)
        parts, draws, self.sweeps = self._on_all(extend, cost), self.draws, until
        for name in list(parts[0][0]):
            beat()
            new = np.stack([part.pop(name) for part, _ in parts])
            beat()
            draws[name] = np.concatenate([draws[name], new], axis=1) if name in draws else new
        moves = dict.fromkeys(move for _, by_move in parts for move in by_move)
        return {m: np.mean([rates[m] for _, rates in parts if m in rates], axis=0) for m in moves}

    def _prepare(self, found: Assessment, needed: int, may_retune: bool) -> None:
        """Turn the chains' effort to what lags."""
        # Judged by the default criteria: a user's stricter ones say nothing about the mixing.
        unsettled = _of_all_curves(found, SamplingSpec())
        may_retune &= self.budget - self.sweeps > self.warmup
        retune = may_retune and unsettled > RETUNE_SHORTFALL
        if discard := retune and unsettled > DISCARD_SHORTFALL:
            self.draws, self.sweeps, self.history = {}, 0, []
            needed = min(needed, 3 * FIRST_ROUND_DRAWS // len(self.chains))
        self._expect(retune * self.warmup, self.sweeps, needed)
        if retune:
            self._on_all(partial(_retune, self.warmup, discard), self.tuning_cost)
        self.curve_reach = _curve_reach(found, self.spec)
        self.slow = _slow_curves(found, self.slow)
        if len(self.slow):
            recall = partial(_recall, self.slow, math.ceil(MIXTURE_STATES / len(self.chains)))
            seen = [state for states in self._on_all(recall) for state in states]
            self._on_all(partial(_attend_to, self.slow, seen))

    def _needed(self, shortfall: float) -> int:
        """Sweeps in all. A worst value overstates the need, the more so the worse it is."""
        return min(self.budget, math.ceil(self.sweeps * 1.2 * min(shortfall, 1e6) ** 0.8))

    def _expect(self, tuning: int, first_round_ends: int, needed: float) -> None:
        later = max(0, needed - first_round_ends) * self.later_cost
        work = tuning * self.tuning_cost + first_round_ends - self.sweeps + later
        self.reporter.expect(len(self.chains) * work)

    def _counting(self, cost: float) -> Callable[[int], None]:
        return lambda sweeps: self.reporter.advance(cost * sweeps)

    def _on_all(self, task: Task[Result], cost: float = 0) -> list[Result]:
        return self.pool.run([task] * len(self.chains), self._counting(cost))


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
