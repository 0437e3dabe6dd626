"""What warm-up learns: step sizes, and a metric."""

import math

import numpy as np

from sampler.arrays import Floats
from sampler.model.metric import Curvature, Metric, factor
from sampler.model.model import Model, State
from sampler.moves.transport import log_ratios, rescaled

# Under a perfect metric, a path of pi / 2 gives an independent draw; a longer one, an opposite.
PATH_LENGTH = 1.9
TARGET_ACCEPTANCE, LEFT_BEHIND = 0.8, 0.1
MOST_MEAN_STEPS = 9
KEPT_METRICS = 12


class StepTuner:
    """The largest angle that each moving unit can take in a step, and one number of steps."""

    def __init__(self, units: int, least_steps: int = 2, most_steps: int = 12) -> None:
        self.angles, self.steps = np.full(units, 1.3), least_steps
        self._step_limits = least_steps, most_steps

    def jittered(self, rng: np.random.Generator) -> Floats:
        """Varied steps avoid resonance, and the short ones get out of tight corners."""
        longest = np.minimum(self.angles, PATH_LENGTH / self.steps)
        return longest * np.interp(rng.random(len(longest)), (0, 0.1, 1), (0.15, 0.8, 1.2))

    def lengthened(self, rng: np.random.Generator, reach: float) -> int:
        """Random, or the path would come full circle for units that the usual length suits."""
        mean = max(self.steps, min(reach * self.steps, MOST_MEAN_STEPS))
        return round(rng.uniform(self.steps, 2 * mean - self.steps))

    def learn(self, acceptance: Floats, sweep: int) -> None:
        """A Robbins-Monro step toward the wanted acceptance rate."""
        # `jittered` caps the angle that is tried. Rejections grow with the square of the angle.
        untried = np.maximum(self.angles * self.steps / PATH_LENGTH, 1)
        expected = np.maximum(1 - (1 - acceptance) * untried**2, 0)
        change = (expected - TARGET_ACCEPTANCE) * 1.5 / math.sqrt(sweep + 4)
        self.angles = np.clip(self.angles * np.exp(change), 1e-4, PATH_LENGTH)
        # Enough steps for all but the slowest few to get the whole way.
        needed = 1.2 * PATH_LENGTH / np.sort(self.angles)[int(LEFT_BEHIND * len(self.angles))]
        self.steps = int(np.clip(math.ceil(needed), *self._step_limits))


class AveragedMetric:
    """The curvature averaged over warm-up, under the linear terms' priors as they are now.

    With few curves those priors' variances range over orders of magnitude, and a frozen metric
    would stall. They are rounded to whole powers of e, so that few metrics are ever factored.
    """

    def __init__(self, model: Model, state: State, hessian: Curvature) -> None:
        self.model, self._count = model, 0
        self._average, self._anchor = self._without_priors(state, hessian), state
        self._factored: dict[tuple[int, ...], Metric] = {}

    def _with_priors(self, hessian: Curvature, precision: Floats) -> Curvature:
        return hessian._replace(local=hessian.local + np.diag(precision))

    def _without_priors(self, state: State, hessian: Curvature) -> Curvature:
        return self._with_priors(hessian, -self.model.local_precision(state))

    def start_afresh(self) -> None:
        """Let the states to come outweigh those so far."""
        self._count = 0

    def include(self, state: State, hessian: Curvature, typical: State) -> None:
        """Later states weigh more: the first are still on their way in."""
        self._count += 1
        latest = self._without_priors(state, hessian)
        self._average = self._average.blended(latest, 2 / (self._count + 2))
        self._anchor = typical
        self._factored.clear()

    def at(self, state: State) -> Metric:
        names = list(self.model.normal_terms)
        key = tuple(np.rint(log_ratios(state, self._anchor, names)).astype(int).tolist())
        metric = self._factored.pop(key, None)
        if metric is None:
            precision = self.model.local_precision(rescaled(self._anchor, names, key))
            metric = factor(self.model, self._with_priors(self._average, precision))
        self._factored[key] = metric
        if len(self._factored) > KEPT_METRICS:
            del self._factored[next(iter(self._factored))]
        return metric
