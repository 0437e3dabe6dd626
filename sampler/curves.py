"""Observed curves, and the checks that every dataset passes."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from sampler.arrays import Flags, Floats
from sampler.notices import InputError, Notice, name_some

DEFAULT_GROUP = "all"
MIN_SAMPLES = 4
# Squares and sums of squares of anything smaller stay finite.
MAX_MAGNITUDE = 1e100
# Rows that are simply absent make a gap when the step is long on both counts.
GAP_MEDIAN_STEPS = 5
GAP_SHARE_OF_SPAN = 0.05
# A curve is flat if its range is at most this share of the typical one, as in a static trial.
FLAT_SHARE = 0.01


@dataclass(frozen=True, eq=False)
class Curve:
    """One recording. NaN in `values` is a missing sample; landmarks are in the unit of `time`."""

    id: str
    time: Floats
    values: Floats
    group: str = DEFAULT_GROUP
    subject: str | None = None
    landmarks: Mapping[str, float] = field(default_factory=dict)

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
        if steps.max() > longest:
            longest = max(longest, GAP_MEDIAN_STEPS * float(np.median(steps)))
        return (np.diff(positions) > 1) | (steps > longest * (1 + 1e-9))

    def at(self, times: Floats) -> Floats:
        """Interpolate linearly at times on [0, 1]. Inside a gap the answer is NaN."""
        known_times, known_values = self.observed()
        after = np.searchsorted(known_times, times + 1e-9)
        on_sample = after > np.searchsorted(known_times, times - 1e-9)
        in_gap = np.concatenate([[True], self.gaps(), [True]])[after]
        return np.where(in_gap & ~on_sample, np.nan, np.interp(times, known_times, known_values))


def group_names(curves: Sequence[Curve]) -> list[str]:
    """The groups, in order of first appearance."""
    return list(dict.fromkeys(curve.group for curve in curves))


def check_curves(curves: Sequence[Curve]) -> list[Notice]:
    """Raise InputError at the first unusable curve; otherwise return the warnings."""
    if not curves:
        raise InputError("There are no curves.", field="curves")
    repeated, count = Counter(curve.id for curve in curves).most_common(1)[0]
    if count > 1:
        message = f"The id {repeated!r} is used by {count} curves. Give each curve its own id."
        raise InputError(message, curve=repeated, field="id")
    for curve in curves:
        if fault := _first_fault(curve):
            name, reason = fault
            raise InputError(f"Curve {curve.id!r}: {reason}", curve=curve.id, field=name)

    notices = []
    ranges = np.array([np.nanmax(curve.values) - np.nanmin(curve.values) for curve in curves])
    least = FLAT_SHARE * np.median(ranges)
    if flat := [curve.id for curve, size in zip(curves, ranges, strict=True) if size <= least]:
        message = (
            f"Flat curves have no timing to align: {name_some(flat)}. "
            "Remove them if they are static trials or dead channels."
        )
        notices.append(Notice(code="flat_curves", message=message))
    if gappy := [c.id for c in curves if np.isnan(c.values).any() or c.gaps().any()]:
        message = (
            f"Samples are missing in {name_some(gappy)}. The fit uses the samples that are "
            "present, and aligned curves are null inside a gap. Check that the gaps are expected."
        )
        notices.append(Notice(code="gaps", message=message))
    return notices


def _first_fault(curve: Curve) -> tuple[str, str] | None:
    """The field at fault and the reason. Samples count from 1; values are never quoted."""
    time, values = curve.time, curve.values
    if len(time) != len(values):
        return "time", f"time has {len(time)} entries but values has {len(values)}."
    for name, unusable in (
        ("time", ~(np.abs(time) <= MAX_MAGNITUDE)),
        ("values", np.abs(values) > MAX_MAGNITUDE),
    ):
        if unusable.any():
            sample = int(unusable.argmax()) + 1
            return name, f"{name} at sample {sample} is not a finite number below 1e100."
    present = int(np.count_nonzero(~np.isnan(values)))
    if present < MIN_SAMPLES:
        return "values", f"{present} values are present, and at least {MIN_SAMPLES} are needed."
    steps = np.diff(time)
    if (steps <= 0).any():
        step = int((steps <= 0).argmax())
        how = "repeats" if steps[step] == 0 else "is earlier than"
        return "time", f"time at sample {step + 2} {how} the one before it. Times must increase."
    if (np.diff(curve.share_of_span(time)) <= 0).any():
        return "time", "some times are too close together to tell apart, given the curve's span."
    for name, moment in curve.landmarks.items():
        if not time[0] <= moment <= time[-1]:
            return "landmarks", f"landmark {name!r} lies outside the curve's time span."
    return None
