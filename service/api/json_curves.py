"""Curves from the JSON that clients send, within the size limits, and back to that form."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

import numpy as np

from sampler.arrays import Floats
from sampler.checks import MOST_COVARIATES, MOST_LANDMARKS, MOST_SIGNALS
from sampler.curves import DEFAULT_GROUP, DEFAULT_SIGNAL, Curve, Signal
from sampler.notices import InputError, Notice, name_some
from service.api.http.strict_json import JsonLimits
from service.api.http.validation import parse_json, small_json_limits
from service.api.schemas.inputs import CurveInput, OwnClock
from service.errors import BodyTooLarge
from service.settings import Settings

# A curve's brackets, keys and labels.
OBJECTS_PER_CURVE = 22 + MOST_LANDMARKS + 2 * MOST_COVARIATES
# Those of a signal with its own clock. Only a mass of very short signals would pass the allowance.
OBJECTS_PER_SIGNAL = 6
SAMPLES_PER_SIGNAL = 100
_SERIES = re.compile(rb'"(time")?\s*:\s*\[[^][{"]*')


def parse_dataset(content: bytes, settings: Settings) -> Any:
    sizes = (
        f"A dataset may have {settings.max_curves:,} curves (PHASEWISE_MAX_CURVES) and "
        f"{settings.max_samples:,} samples over all its signals (PHASEWISE_MAX_SAMPLES)."
    )
    in_metadata = small_json_limits(settings).objects
    signals = min(MOST_SIGNALS * settings.max_curves, settings.max_samples // SAMPLES_PER_SIGNAL)
    objects = OBJECTS_PER_CURVE * settings.max_curves + OBJECTS_PER_SIGNAL * signals + in_metadata
    if _glance_at_samples(content, objects) > settings.max_samples + in_metadata:
        raise BodyTooLarge(f"The arrays hold too many values. {sizes}", field="curves")
    limits = JsonLimits(settings.max_json_depth, 2 * settings.max_samples + objects, objects)
    document = parse_json(content, limits, hint=sizes)
    match document:
        case {"curves": list(curves)}:
            samples = sum(map(_samples_in, curves))
            if len(curves) > settings.max_curves or samples > settings.max_samples:
                message = f"There are {len(curves):,} curves with {samples:,} samples. {sizes}"
                raise BodyTooLarge(message, field="curves")
    return document


def _glance_at_samples(content: bytes, most_arrays: int) -> int:
    """Count commas in the arrays of samples. Parsing them takes far longer, and much memory."""
    commas: Counter[bytes | None] = Counter()
    for array in islice(_SERIES.finditer(content), most_arrays):
        commas[array[1]] += content.count(b",", *array.span())
    return max(commas.values(), default=0)


def _samples_in(unchecked: Any) -> int:
    match unchecked:
        case {"values": list(values)}:
            return len(values)
        case {"signals": dict(signals)}:
            return sum(len(s) if isinstance(s, list) else _samples_in(s) for s in signals.values())
    return 0


def as_curves(sent: Sequence[CurveInput]) -> list[Curve]:
    curves = [_as_curve(curve) for curve in sent]
    first = sent[0]
    if other := next((c for c in sent if (c.values is None) != (first.values is None)), None):
        raise InputError(
            f"One of {first.id!r} and {other.id!r} has `values`, and the other has `signals`. "
            "Use the same field in every curve.",
            curve=other.id,
            field="signals",
        )
    return curves


def _as_curve(sent: CurveInput) -> Curve:
    if sent.values is not None and sent.signals is not None:
        raise _refusal(sent, "signals", "send `values` or `signals`, not both.")
    if sent.values is None and not sent.signals:
        field = "values" if sent.signals is None else "signals"
        raise _refusal(sent, field, "`values` is required, or `signals` with at least one.")
    named = sent.signals or {DEFAULT_SIGNAL: sent.values or []}
    signals = {name: _as_signal(signal) for name, signal in named.items()}
    landmarks = {name: at for name, at in (sent.landmarks or {}).items() if at is not None}
    return Curve(
        sent.id,
        _default_time(sent, signals) if sent.time is None else np.array(sent.time, dtype=float),
        signals,
        sent.group or DEFAULT_GROUP,
        sent.subject,
        landmarks,
        {name: value for name, value in (sent.covariates or {}).items() if value is not None},
        sent.incomplete,
    )


def _as_signal(sent: list[float | None] | OwnClock) -> Signal:
    if isinstance(sent, OwnClock):
        return Signal(np.array(sent.values, dtype=float), np.array(sent.time, dtype=float))
    return Signal(np.array(sent, dtype=float))


def _default_time(sent: CurveInput, signals: dict[str, Signal]) -> Floats:
    """The span of the signals' own clocks, or sample numbers if none has a clock."""
    clocks = [signal.time for signal in signals.values() if signal.time is not None]
    if len(clocks) == len(signals):
        times = np.concatenate(clocks)
        return np.array([times.min(), times.max()]) if len(times) else times
    lengths = {len(signal.values) for signal in signals.values()}
    if clocks or len(lengths) > 1:
        raise _refusal(
            sent,
            "time",
            "the signals are not sampled alike. Send the curve's `time`, and a `time` of its own "
            "with each signal that was sampled at other times.",
        )
    if any(0 < (at or 0) < 1 for at in (sent.landmarks or {}).values()):
        raise _refusal(
            sent,
            "landmarks",
            "without `time`, landmarks are sample numbers counted from 0. "
            "To give them in seconds or as a share of the movement, send `time` too.",
        )
    return np.arange(lengths.pop(), dtype=float)


def _refusal(sent: CurveInput, field: str, reason: str) -> InputError:
    return InputError(f"Curve {sent.id!r}: {reason}", curve=sent.id, field=field)


def warn_of_missing_groups(curves: Sequence[CurveInput]) -> list[Notice]:
    ungrouped = [curve.id for curve in curves if curve.group is None]
    if len(ungrouped) in (0, len(curves)):
        return []
    message = (
        f"Other curves have a group, but not {name_some(ungrouped)}. These form the group "
        f"{DEFAULT_GROUP!r}; give them a group if that is not what you meant."
    )
    return [Notice(code="missing_groups", message=message)]


def as_sent(curves: Sequence[Curve], rows: Iterable[int]) -> list[dict[str, Any]]:
    """Some of a dataset's curves, in the form that would create them."""
    named = any(
        name != DEFAULT_SIGNAL or signal.time is not None
        for curve in curves
        for name, signal in curve.signals.items()
    )
    return [_as_sent(curves[row], named) for row in rows]


def _as_sent(curve: Curve, named: bool) -> dict[str, Any]:
    signals = {
        name: values if time is None else {"time": time, "values": values}
        for name, (values, time) in curve.signals.items()
    }
    optional = {"covariates": curve.covariates, "incomplete": curve.incomplete}
    return {
        "id": curve.id,
        "time": curve.time,
        **({"signals": signals} if named else {"values": curve.values}),
        "group": curve.group,
        "subject": curve.subject,
        "landmarks": curve.landmarks,
        **{name: value for name, value in optional.items() if value},
    }
