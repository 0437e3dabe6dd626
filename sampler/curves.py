"""Observed curves: one trial each, with one signal or several."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from sampler.arrays import Flags, Floats, Indices

DEFAULT_GROUP = "all"
# The name of the one signal of curves that were sent as `values`.
DEFAULT_SIGNAL = "value"
# Rows that are simply absent make a gap when the step is long on both counts.
GAP_MEDIAN_STEPS = 5
GAP_SHARE_OF_SPAN = 0.05

Incomplete = Literal["start", "end", "both"]


class Signal(NamedTuple):
    """NaN is a missing sample. Without a `time` of its own, a signal has its curve's."""

    values: Floats
    time: Floats | None = None


@dataclass(frozen=True, eq=False)
class Curve:
    """One trial. It spans `time`, which is also the clock of its landmarks and signals.

    `values`, `observed`, `gaps` and `at` are for a curve of one signal, such as `only` gives.
    """

    id: str
    time: Floats
    signals: Mapping[str, Signal]
    group: str = DEFAULT_GROUP
    subject: str | None = None
    landmarks: Mapping[str, float] = field(default_factory=dict)
    covariates: Mapping[str, float | str] = field(default_factory=dict)
    incomplete: Incomplete | None = None

    @classmethod
    def of(cls, id: str, time: Floats, values: Floats, *labels: Any, **named: Any) -> "Curve":
        """A curve of one signal that has no name."""
        return cls(id, time, {DEFAULT_SIGNAL: Signal(values)}, *labels, **named)

    def changed(self, values: Floats | None = None, **fields: Any) -> "Curve":
        """A copy with other fields, or with other values of its one signal."""
        if values is not None:
            (name,) = self.signals
            fields["signals"] = {name: Signal(values)}
        return replace(self, **fields)

    def only(self, name: str) -> "Curve":
        """The one signal, on its own sample times over the curve's span. All NaN if it lacks it."""
        if name not in self.signals:
            return replace(self, signals={name: Signal(np.full(len(self.time), np.nan))})
        values, time = self.signals[name]
        if time is None:
            alone = len(self.signals) == 1
            return self if alone else replace(self, signals={name: Signal(values)})
        time, values = _over_span(time, values, self.time[0], self.time[-1])
        return replace(self, time=time, signals={name: Signal(values)})

    @property
    def duration(self) -> float:
        return float(self.time[-1] - self.time[0])

    @property
    def sample_count(self) -> int:
        return sum(len(signal.values) for signal in self.signals.values())

    @property
    def values(self) -> Floats:
        ((values, own_time),) = self.signals.values()
        assert own_time is None
        return values

    def share_of_span(self, time: Floats) -> Floats:
        """Map times so that the curve runs from 0 to 1."""
        return (time - self.time[0]) / (self.time[-1] - self.time[0])

    def observed(self) -> tuple[Floats, Floats]:
        """Times on [0, 1] and values of the samples that are present."""
        present = ~np.isnan(self.values)
        return self.share_of_span(self.time[present]), self.values[present]

    def gaps(self) -> Flags:
        """For each step between present samples, whether data is missing inside it."""
        positions = np.flatnonzero(~np.isnan(self.values))
        steps = np.diff(self.share_of_span(self.time[positions]))
        longest = GAP_SHARE_OF_SPAN
        if steps.max(initial=0) > longest:
            longest = max(longest, GAP_MEDIAN_STEPS * float(np.median(steps)))
        return (np.diff(positions) > 1) | (steps > longest * (1 + 1e-9))

    def at(self, times: Floats) -> Floats:
        """Interpolate linearly at times on [0, 1]. Inside a gap, and outside, the answer is NaN."""
        known_times, known_values = self.observed()
        if not len(known_times):
            return np.full(np.shape(times), np.nan)
        after = np.searchsorted(known_times, times + 1e-9)
        on_sample = after > np.searchsorted(known_times, times - 1e-9)
        in_gap = np.concatenate([[True], self.gaps(), [True]])[after]
        return np.where(in_gap & ~on_sample, np.nan, np.interp(times, known_times, known_values))


def _over_span(time: Floats, values: Floats, start: float, end: float) -> tuple[Floats, Floats]:
    """Samples from exactly `start` to `end`. A clock that stops over a step short leaves a gap."""
    step, rounding = np.median(np.diff(time)), 1e-9 * (end - start)
    first = values[0] if time[0] - start <= step + rounding else np.nan
    last = values[-1] if end - time[-1] <= step + rounding else np.nan
    ends = np.interp([start, end], time, values, first, last)
    inside = (time > start + rounding) & (time < end - rounding)
    return np.r_[start, time[inside], end], np.r_[ends[0], values[inside], ends[1]]


def group_names(curves: Sequence[Curve]) -> list[str]:
    """The groups, in order of first appearance."""
    return list(dict.fromkeys(curve.group for curve in curves))


def subject_numbers(curves: Sequence[Curve]) -> Indices:
    """From 0, by first appearance. A curve that names no subject is a subject of its own."""
    positions: dict[str | int, int] = {}
    keys = (row if curve.subject is None else curve.subject for row, curve in enumerate(curves))
    return np.array([positions.setdefault(key, len(positions)) for key in keys], dtype=np.intp)


def signal_names(curves: Sequence[Curve]) -> list[str]:
    return list(dict.fromkeys(name for curve in curves for name in curve.signals))


def covariate_names(curves: Sequence[Curve]) -> list[str]:
    return list(dict.fromkeys(name for curve in curves for name in curve.covariates))
