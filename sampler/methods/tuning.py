"""What warm-up learns: step sizes, and a metric."""

import math

import numpy as np

from sampler.arrays import Floats, Indices
from sampler.model.density import Density
from sampler.model.metric import Curvature, Metric, curvature, factor
from sampler.model.model import Model, State

# Under a perfect metric, a path of pi / 2 gives an independent draw; a longer one, an opposite.
PATH_LENGTH = 1.8
MIN_STEPS, MAX_STEPS = 3, 12
TARGET_ACCEPTANCE = 0.8
KEPT_METRICS = 12


def adapted(sizes: Floats, excess_acceptance: Floats, sweep: int, largest: float) -> Floats:
    """A Robbins-Monro step toward the wanted acceptance rate."""
    return np.clip(sizes * np.exp(excess_acceptance * 1.5 / math.sqrt(sweep + 4)), 1e-4, largest)


def repeats_for(history: Floats) -> Indices:
    """Transport steps per sweep for each variance, from its logs (sweeps, variances) in warm-up.

    The slowest variance decides how long a run takes, and a quick one needs no help.
    """
    centred = history - history.mean(axis=0)
    correlation = (centred[1:] * centred[:-1]).sum(axis=0) / (centred**2).sum(axis=0)
    return np.digitize(correlation, (0.15, 0.5, 0.75))


class Leapfrog:
    """A step size for each unit that moves, and one number of steps for them all."""

    def __init__(self, units: int) -> None:
        self.sizes = np.full(units, 0.4)
        self.steps = MIN_STEPS + 1

    def jittered(self, rng: np.random.Generator) -> Floats:
        """Varied steps avoid resonance, and the short ones get out of tight corners."""
        longest = np.minimum(self.sizes, PATH_LENGTH / self.steps)
        return longest * np.interp(rng.random(len(longest)), (0, 0.15, 1), (0.15, 0.75, 1.3))

    def learn(self, acceptance: Floats, sweep: int) -> None:
        self.sizes = adapted(self.sizes, acceptance - TARGET_ACCEPTANCE, sweep, 1.0)
        # Enough steps for all but the slowest few to get most of the way.
        needed = 0.7 * PATH_LENGTH / np.sort(self.sizes)[len(self.sizes) // 10]
        self.steps = int(np.clip(round(needed), MIN_STEPS, MAX_STEPS))


class AveragedMetric:
    """The curvature averaged over warm-up, under the linear terms' priors as they are now.

    With few curves those priors' variances range over orders of magnitude, and a frozen metric
    would stall. They are rounded to whole powers of e, so that few metrics are ever factored.
    """

    def __init__(self, model: Model, state: State) -> None:
        self.model, self._count = model, 0
        self._average = self._without_priors(state)
        self._anchor = model.linear_precision(state)
        self._factored: dict[bytes, Metric] = {}

    def _with_priors(self, hessian: Curvature, precision: Floats) -> Curvature:
        diagonal = np.pad(precision, (0, hessian.local.shape[1] - len(precision)))
        return Curvature(hessian.local + np.diag(diagonal), hessian.coupling, hessian.shared)

    def _without_priors(self, state: State) -> Curvature:
        hessian = curvature(Density(self.model, state), state.shared, state.local)
        return self._with_priors(hessian, -self.model.linear_precision(state))

    def include(self, state: State, typical: State) -> None:
        """Later states weigh more: the first are still on their way in."""
        self._count += 1
        self._average = self._average.blended(self._without_priors(state), 2 / (self._count + 2))
        self._anchor = self.model.linear_precision(typical)
        self._factored.clear()

    def at(self, state: State) -> Metric:
        powers = np.rint(np.log(self.model.linear_precision(state) / self._anchor)).astype(int)
        key = powers.tobytes()
        metric = self._factored.pop(key, None)
        self._factored[key] = metric = metric or factor(
            self.model, self._with_priors(self._average, self._anchor * np.exp(powers))
        )
        if len(self._factored) > KEPT_METRICS:
            del self._factored[next(iter(self._factored))]
        return metric
