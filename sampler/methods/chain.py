"""What every method has in common: a seeded chain whose draws are recorded as arrays."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Generator, Iterator, Sequence
from typing import Any

import numpy as np

from sampler.arrays import Floats, Indices
from sampler.model.model import Model, State

Draws = dict[str, Floats]


class Chain(ABC):
    def __init__(self, model: Model, state: State, rng: np.random.Generator) -> None:
        self.model, self.state, self.rng = model, state, rng
        self.sweeps = 0
        # How many times their usual length the curves' paths are on average, if the method has any.
        self.curve_reach = 1.0
        self._acceptance_sums: dict[str, Floats] = {}
        self._attempts: Counter[str] = Counter()

    @abstractmethod
    def warm_up(self, sweeps: int) -> Iterator[None]:
        """Move apart from the other chains and tune the moves, yielding once a sweep."""

    def retune(self, sweeps: int) -> Iterator[None]:
        """After slow mixing, tune again, if the method can. These sweeps are not recorded."""
        yield from ()

    def costs(self, warmup: int) -> tuple[float, float]:
        """Of a sweep in warm-up, and of one after the first round, over one of the first round."""
        return 1, 1

    def forget_draws(self) -> None:
        self.sweeps = 0
        self._acceptance_sums.clear()
        self._attempts.clear()

    def recall(self, most: int) -> list[State]:
        """Some of the states so far, for `attend_to`."""
        return []

    def attend_to(self, rows: Indices, seen: Sequence[State]) -> None:  # noqa: B027
        """Give these curves more moves from now on, if the method can. `seen` is theirs alone."""

    @abstractmethod
    def sweep(self) -> dict[str, Floats]:
        """Replace `state` by the next one. Returns each move's acceptance probabilities."""

    def record(self) -> dict[str, Any]:
        """The current state as it is stored. Single precision halves what grows with the curves."""
        model, state = self.model, self.state
        return {
            "template": model.whole_templates(state.shared),
            "landmarks": state.shared[:, model.first_landmark :],
            "phi": model.warps(state.local).phi.astype(np.float32),
            "linear": model.linear(state.local).astype(np.float32),
            "curve_residual": state.curve_residual.astype(np.float32),
            **state.variances,
        }

    def sample(self, sweeps: int, thin: int) -> Generator[None, None, Draws]:
        """Run on, yielding once a sweep, and keep every `thin`-th state of the whole run."""
        kept = []
        for _ in range(sweeps):
            for move, rates in self.sweep().items():
                self._acceptance_sums[move] = self._acceptance_sums.get(move, 0) + rates
                self._attempts[move] += 1
            self.sweeps += 1
            if self.sweeps % thin == 0:
                kept.append(self.record())
            yield
        # The extra record gives the arrays their shape even when nothing was kept.
        kept.append(self.record())
        return {name: np.array([draw[name] for draw in kept])[:-1] for name in kept[0]}

    def acceptance(self) -> dict[str, Floats]:
        """Per curve for the curves' move; one mean for each other move."""
        return {
            move: (total if move == "curves" else total.mean()) / self._attempts[move]
            for move, total in self._acceptance_sums.items()
        }
