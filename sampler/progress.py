"""Turns work done into a fraction that never falls, and a time left."""

import time
from collections.abc import Callable
from dataclasses import dataclass

STARTING_SHARE, SUMMARISING_SHARE = 0.05, 0.05
HELD_BACK = 0.5


@dataclass(frozen=True)
class Progress:
    phase: str
    fraction: float
    eta_seconds: float | None


class Reporter:
    def __init__(self, on_progress: Callable[[Progress], None] | None) -> None:
        self._on_progress = on_progress
        self.phase = "starting"
        self._fraction = 0.0
        self._done = self._remaining = 0
        self._began = time.monotonic()

    def within_phase(self) -> "Reporter":
        """For a whole fit that is only a part of this one's current phase."""
        return Reporter(lambda _: self.tick())

    def expect(self, sweeps: int) -> None:
        """Say how many more sweeps are planned. They share what is left of the fraction."""
        if not self._done:
            self._began = time.monotonic()
        self._remaining = sweeps

    def advance(self, sweeps: int) -> None:
        if sweeps:
            left = 1 - SUMMARISING_SHARE - self._fraction
            # Some is held back, since another round may turn out to be needed.
            self._fraction += (
                left * sweeps / (max(self._remaining, sweeps) + HELD_BACK * self._done)
            )
            self._done += sweeps
            self._remaining = max(0, self._remaining - sweeps)
        self._report()

    def tick(self) -> None:
        """Work of unknown length: creep toward the end of the phase."""
        end = {"starting": STARTING_SHARE, "summarising": 1.0}.get(self.phase, self._fraction)
        self._fraction += 0.03 * (end - self._fraction)
        self._report()

    def _report(self) -> None:
        if self._on_progress:
            elapsed = time.monotonic() - self._began
            sampling = self._done and self._remaining and self.phase != "summarising"
            eta = elapsed * self._remaining / self._done if sampling else None
            self._on_progress(Progress(self.phase, self._fraction, eta))
