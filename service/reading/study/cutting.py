"""Cuts cycles out of a recording's signals."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sampler.arrays import Floats
from sampler.checks import MIN_SAMPLES, MOST_LANDMARKS
from sampler.curves import GAP_MEDIAN_STEPS
from service.reading.recording import Samples
from service.reading.study.cycles import Cycle
from service.reading.study.trial import Signals, Trial, sliced

# Shorter gaps stay in a curve, and the fit passes over them.
MOST_MISSING = 0.1


def cut(whole: Trial, cycles: list[Cycle]) -> Iterator[Trial]:
    """A curve runs from the sample nearest its start to the one nearest its end."""
    clock = whole.clock.time
    steps = {name: _step(samples.time) for name, samples in whole.signals.items()}
    step, slack = _step(clock), 0.1 * min(steps.values())
    for number, cycle in enumerate(cycles, 1):
        start, end = (_nearest(clock, moment) for moment in (cycle.start, cycle.end))
        signals: Signals = {}
        reason = cycle.left_out
        if not reason and max(abs(start - cycle.start), abs(end - cycle.end)) > 1.01 * step:
            reason = "lacks samples: its start or end was not recorded"
        if not reason:
            signals = {
                name: sliced(samples, start - slack, end + slack)
                for name, samples in whole.signals.items()
            }
            reason = _lack(signals, steps, end - start)
        inside = [(name, at) for name, at in cycle.landmarks.items() if start < at < end]
        yield replace(
            whole,
            signals={} if reason else signals,
            landmarks=dict(inside[:MOST_LANDMARKS]),
            incomplete=None,
            part="_".join(filter(None, [whole.part, str(number)])),
            span=(cycle.start, cycle.end) if reason else (start, end),
            left_out=reason,
        )


def _step(time: Floats) -> float:
    return float(np.median(np.diff(time))) if len(time) > 1 else np.inf


def _nearest(time: Floats, moment: float) -> float:
    after = int(time.searchsorted(moment))
    around = time[max(after - 1, 0) : after + 1]
    return float(around[np.abs(around - moment).argmin()])


def _lack(signals: Signals, steps: dict[str | None, float], duration: float) -> str | None:
    for name, samples in signals.items():
        present = ~np.isnan(samples.values)
        # Rows that are simply absent count as well.
        between = np.diff(samples.time[present])
        gaps = (np.diff(np.flatnonzero(present)) > 1) | (between > GAP_MEDIAN_STEPS * steps[name])
        seen = between[~gaps].sum() + steps[name] * (1 + gaps.sum())
        if present.sum() < MIN_SAMPLES or seen < (1 - MOST_MISSING) * duration:
            return f"lacks samples of {name}" if name else "lacks samples"
    if all(np.nanmin(own.values) == np.nanmax(own.values) for own in signals.values()):
        return "lacks samples: its values never change"
    return None


def thinned(samples: Samples, points: int) -> tuple[Floats, Floats]:
    """The lowest and highest sample of each stretch, so that peaks and gaps still show."""
    time, values = samples[:2]
    if len(time) <= points:
        return time.copy(), values.copy()
    width = -(-2 * len(time) // (points - 2))
    blocks = np.pad(values, (0, -len(values) % width), mode="edge").reshape(-1, width)
    firsts = np.arange(len(blocks)) * width
    # A gap counts as both the lowest and the highest.
    ends = np.r_[0, firsts + blocks.argmin(axis=1), firsts + blocks.argmax(axis=1), len(time) - 1]
    kept = np.unique(ends.clip(max=len(time) - 1))
    return time[kept], values[kept]
