"""Turns work done and work expected into a fraction that never falls, and a time left."""

import time
from collections.abc import Callable
from dataclasses import dataclass

REPORT_SECONDS = 0.05
# The start is of unknown length: the fraction creeps toward its share, half-way in this time.
STARTING_SHARE, STARTING_SECONDS = 0.15, 3.0
SUMMARISING_SHARE = 0.05


@dataclass(frozen=True)
class Progress:
    phase: str
    fraction: float
    eta_seconds: float | None


class Reporter:
    """While sweeps run, the fraction is the share of the projected time that has gone."""

    def __init__(
        self,
        on_progress: Callable[[Progress], None] | None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._on_progress, self._clock = on_progress, clock
        self.phase = "starting"
        self._fraction = self._remaining = self._done = 0.0
        self._began = self._sweeping_since = self._reported = clock()
        self._reported_phase = ""

    def expect(self, sweeps: float) -> None:
        """Say how many more sweeps will probably be needed."""
        if not self._done:
            self._sweeping_since = self._clock()
        self._remaining = sweeps

    def advance(self, sweeps: float) -> None:
        self._done += sweeps
        self._remaining = max(0, self._remaining - sweeps)
        self.tick()

    def tick(self) -> None:
        now = self._clock()
        step, elapsed = now - self._reported, now - self._began
        if not self._on_progress or (step < REPORT_SECONDS and self.phase == self._reported_phase):
            return
        left = None
        if self.phase == "summarising":
            self._fraction = max(self._fraction, 1 - SUMMARISING_SHARE)
            self._creep(1, step, SUMMARISING_SHARE * elapsed)
        elif self._done:
            left = (now - self._sweeping_since) * self._remaining / self._done
            left += SUMMARISING_SHARE * (elapsed + left)
            # It catches up at once when behind, and slows down but still moves when ahead.
            self._creep(1 - SUMMARISING_SHARE, step, 3 * (elapsed + left))
            self._fraction = max(self._fraction, elapsed / max(elapsed + left, 1e-9))
        else:
            self._creep(STARTING_SHARE, step, STARTING_SECONDS)
        self._reported, self._reported_phase = now, self.phase
        self._on_progress(Progress(self.phase, self._fraction, left))

    def _creep(self, end: float, step: float, half_life: float) -> None:
        self._fraction += max(0, end - self._fraction) * step / (step + 1.44 * half_life + 1e-9)
