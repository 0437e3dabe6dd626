"""The checks that every dataset passes."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from sampler.arrays import Floats
from sampler.curves import DEFAULT_SIGNAL, Curve, covariate_names, signal_names
from sampler.heartbeat import beat
from sampler.notices import InputError, Notice, name_some

MIN_SAMPLES = 4
MOST_SIGNALS = 100
MOST_COVARIATES = 50
MOST_LANDMARKS = 50
# Squares and sums of squares of anything smaller stay finite.
MAX_MAGNITUDE = 1e100
# A curve is flat if its range is at most this share of the typical one, as in a static trial.
FLAT_SHARE = 0.01
# The terms of `effects` are written with these names and marks.
RESERVED_NAMES = ("group", "subject")
TERM_MARKS = ",:"

Fault = tuple[str, str]


def check_curves(curves: Sequence[Curve]) -> list[Notice]:
    """Raise InputError at the first unusable curve; otherwise return the warnings."""
    if not curves:
        raise InputError("There are no curves.", field="curves")
    repeated, count = Counter(curve.id for curve in curves).most_common(1)[0]
    if count > 1:
        message = f"The id {repeated!r} is used by {count} curves. Give each curve its own id."
        raise InputError(message, curve=repeated, field="id")
    names = signal_names(curves)
    if len(names) > MOST_SIGNALS:
        message = f"The curves name {len(names)} signals, and at most {MOST_SIGNALS} are allowed."
        raise InputError(message, field="signals")
    for curve in curves:
        beat()
        if fault := _first_fault(curve):
            name, reason = fault
            raise InputError(f"Curve {curve.id!r}: {reason}", curve=curve.id, field=name)
    _check_covariates(curves)
    return [notice for name in names for notice in _doubts(curves, name)]


def _doubts(trials: Sequence[Curve], signal: str) -> list[Notice]:
    notices, where = [], "" if signal == DEFAULT_SIGNAL else f" of {signal!r}"
    if lacking := [trial.id for trial in trials if signal not in trial.signals]:
        message = (
            f"There is no signal {signal!r} in {name_some(lacking)}. They are aligned by their "
            "other signals, and are null in this one."
        )
        notices.append(Notice(code="missing_signals", message=message))
    curves = [trial.only(signal) for trial in trials if signal in trial.signals]
    ranges = np.array([np.nanmax(curve.values) - np.nanmin(curve.values) for curve in curves])
    beat()
    least = FLAT_SHARE * np.median(ranges)
    if flat := [curve.id for curve, size in zip(curves, ranges, strict=True) if size <= least]:
        message = (
            f"Flat curves{where} have no timing to align: {name_some(flat)}. "
            "Remove them if they are static trials or dead channels."
        )
        notices.append(Notice(code="flat_curves", message=message))
    if gappy := [c.id for c in curves if np.isnan(c.values).any() or c.gaps().any()]:
        message = (
            f"Samples{where} are missing in {name_some(gappy)}. The fit uses the samples that are "
            "present, and aligned curves are null inside a gap. Check that the gaps are expected."
        )
        notices.append(Notice(code="gaps", message=message))
    return notices


def _first_fault(curve: Curve) -> Fault | None:
    """The field at fault and the reason. Samples count from 1; values are never quoted."""
    if not curve.signals:
        return "signals", "there is no signal."
    for name, (values, own_time) in curve.signals.items():
        fault = _in_samples(curve.time if own_time is None else own_time, values)
        if not fault and own_time is not None:
            fault = _in_clock(curve.time) or _too_few(curve.only(name).values, " within the curve")
        if fault:
            named = name != DEFAULT_SIGNAL
            return ("signals", f"in signal {name!r}, {fault[1]}") if named else fault
    for name, moment in curve.landmarks.items():
        if not curve.time[0] <= moment <= curve.time[-1]:
            return "landmarks", f"landmark {name!r} lies outside the curve's time span."
    return None


def _in_samples(time: Floats, values: Floats) -> Fault | None:
    if len(time) != len(values):
        return "time", f"time has {len(time)} entries but values has {len(values)}."
    return (
        _not_finite("values", np.where(np.isnan(values), 0, values))
        or _too_few(values)
        or _in_clock(time)
    )


def _not_finite(name: str, numbers: Floats) -> Fault | None:
    if (unusable := ~(np.abs(numbers) <= MAX_MAGNITUDE)).any():
        return name, f"{name} at sample {unusable.argmax() + 1} is not a finite number below 1e100."
    return None


def _too_few(values: Floats, where: str = "") -> Fault | None:
    present = int(np.count_nonzero(~np.isnan(values)))
    reason = f"{present} values are present{where}, and at least {MIN_SAMPLES} are needed."
    return ("values", reason) if present < MIN_SAMPLES else None


def _in_clock(time: Floats) -> Fault | None:
    if len(time) < 2:
        return "time", "time needs at least a start and an end."
    if fault := _not_finite("time", time):
        return fault
    steps = np.diff(time)
    if (steps <= 0).any():
        step = int((steps <= 0).argmax())
        how = "repeats" if steps[step] == 0 else "is earlier than"
        return "time", f"time at sample {step + 2} {how} the one before it. Times must increase."
    if (np.diff((time - time[0]) / (time[-1] - time[0])) <= 0).any():
        return "time", "some times are too close together to tell apart, given the curve's span."
    return None


def _check_covariates(curves: Sequence[Curve]) -> None:
    def refuse(message: str, curve: Curve | None = None) -> InputError:
        return InputError(message, curve=curve.id if curve else None, field="covariates")

    names = covariate_names(curves)
    if len(names) > MOST_COVARIATES:
        raise refuse(f"The curves name {len(names)} covariates; {MOST_COVARIATES} is the most.")
    for name in names:
        if name in RESERVED_NAMES or name != name.strip() or set(name) & set(TERM_MARKS):
            raise refuse(
                f"A covariate cannot be called {name!r}. Choose a name other than group and "
                "subject, with no comma, colon or outer space."
            )
        having = [curve for curve in curves if name in curve.covariates]
        for curve in having:
            value = curve.covariates[name]
            if isinstance(value, str) != isinstance(having[0].covariates[name], str):
                raise refuse(
                    f"The covariate {name!r} is text in one of {having[0].id!r} and {curve.id!r}, "
                    "and a number in the other. Make it one or the other in every curve.",
                    curve,
                )
            if not (isinstance(value, str) or abs(value) <= MAX_MAGNITUDE):
                message = f"Curve {curve.id!r}: {name!r} is not a finite number below 1e100."
                raise refuse(message, curve)
