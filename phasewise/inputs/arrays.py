"""Curves from a matrix, a list of unequal arrays, or one of these for each signal."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from sampler.arrays import Floats
from sampler.curves import DEFAULT_SIGNAL, Curve, Signal
from sampler.notices import InputError, Notice, name_some
from service.reading.options import ReadOptions, listed_names

# A signal's values in each trial, or None where the trial lacks it.
Rows = list[Floats | None]

_SHAPES = (
    "Give a matrix of (curves, points), a list with an array for each curve, a dict of these for "
    "several signals, an array of (curves, points, signals), a table, or paths."
)


def default_ids(count: int) -> list[str]:
    """Curves are fitted in the order of their ids, and the zeros make that the rows' order."""
    return [f"curve_{row + 1:0{len(str(count))}}" for row in range(count)]


def doubts(curves: list[Curve]) -> list[Notice]:
    """A matrix with a column for each curve is far smoother down than along its rows."""
    rows = [next(iter(curve.signals.values())).values for curve in curves]
    if len(rows) < 10 or len({len(row) for row in rows}) > 1:
        return []
    bends = (np.abs(np.diff(np.array(rows), 2, axis=axis)) for axis in (0, 1))
    down, along = (bend[np.isfinite(bend)] for bend in bends)
    if not (down.size and along.size and 0 < 3 * down.mean() < along.mean()):
        return []
    message = (
        f"The matrix was read as {len(rows)} curves of {len(rows[0])} points, but its columns look "
        "more like curves than its rows do. If they are the curves, transpose it."
    )
    return [Notice(code="transposed", message=message)]


def to_curves(source: Any, time: Any, options: ReadOptions) -> list[Curve]:
    signals = _signals(source, listed_names(options.signals or options.signal or ""))
    counts = {name: len(rows) for name, rows in signals.items()}
    if len(set(counts.values())) > 1:
        message = f"The signals have different numbers of curves: {counts}. Put None for a gap."
        raise InputError(message, field="signals")
    count = max(counts.values(), default=0)
    if time is not None and options.rate:
        raise InputError("Give `time` or `rate`, not both.", field="time")
    clocks = _clocks(time, list(signals), count)
    ids = default_ids(count)
    return [
        _curve(
            ids[row],
            {name: (rows[row], clocks[name][row]) for name, rows in signals.items()},
            options.rate,
        )
        for row in range(count)
    ]


def _curve(
    curve_id: str, parts: dict[str, tuple[Floats | None, Floats | None]], rate: float | None
) -> Curve:
    signals = {}
    for name, (values, time) in parts.items():
        if values is not None and (len(parts) == 1 or not np.isnan(values).all()):
            own = np.arange(len(values)) / (rate or 1.0) if time is None else time
            signals[name] = Signal(values, own)
            first = next(iter(signals))
            if time is None and len(values) != len(signals[first].values):
                raise InputError(
                    f"Curve {curve_id!r}: {first!r} and {name!r} differ in length. Give `time` as "
                    "a dict, with each signal's times.",
                    curve=curve_id,
                    field="time",
                )
    if not signals:
        raise InputError(f"Curve {curve_id!r} has no values.", curve=curve_id, field="values")
    clock = next(iter(signals.values())).time
    assert clock is not None
    shared = {
        name: Signal(signal.values)
        for name, signal in signals.items()
        if signal.time is clock or np.array_equal(np.asarray(signal.time), clock)
    }
    return Curve(curve_id, clock, signals | shared)


def _signals(source: Any, names: list[str]) -> dict[str, Rows]:
    """`names` choose among a dict's signals, or name the last axis of an array."""
    if isinstance(source, Mapping):
        by_name = {str(name): rows for name, rows in source.items()}
        if unknown := [name for name in names if name not in by_name]:
            message = f"There is no signal {name_some(unknown)}. There are {name_some([*by_name])}."
            raise InputError(message, field="signals")
        return {name: _rows(by_name[name], f"signal {name!r}") for name in names or by_name}
    trials = _rows(source, "the data", dimensions=(1, 2))
    widths = {trial.shape[1:] for trial in trials if trial is not None}
    if len(widths) > 1:
        raise InputError("Every trial needs the same number of signals, as its columns.")
    (width,) = next(iter(widths), ()) or (1,)
    if names and len(names) != width:
        raise InputError(
            f"`signals` has {len(names)} names, and the data has {width}. Signals are the last "
            "axis: (curves, points, signals).",
            field="signals",
        )
    if not names and width > max((len(t) for t in trials if t is not None), default=width):
        message = f"There are more signals ({width}) than points. Use (curves, points, signals)."
        raise InputError(message, field="signals")
    names = names or ([f"signal_{n + 1}" for n in range(width)] if width > 1 else [DEFAULT_SIGNAL])
    return {
        name: [None if t is None else t.reshape(len(t), width)[:, column].copy() for t in trials]
        for column, name in enumerate(names)
    }


def _rows(source: Any, what: str, dimensions: tuple[int, ...] = (1,)) -> Rows:
    if hasattr(source, "to_numpy"):
        source = source.to_numpy()
    if isinstance(source, np.matrix):
        source = np.asarray(source)
    try:
        items = list(source)
    except TypeError:
        raise InputError(f"A {type(source).__name__} cannot be {what}. {_SHAPES}") from None
    rows: Rows = []
    for number, item in enumerate(items, start=1):
        row = None if item is None else _numbers(item, f"Row {number} of {what}")
        if row is not None and row.ndim not in dimensions:
            found = "a single number" if row.ndim == 0 else f"of the shape {row.shape}"
            raise InputError(f"Row {number} of {what} is {found}. {_SHAPES}")
        rows.append(row)
    return rows


def _numbers(item: Any, what: str) -> Floats:
    """A copy, in which masked samples and None are NaN."""
    try:
        array = np.asanyarray(item)
        if array.dtype.kind in "fiubO":
            return np.array(np.ma.filled(array.astype(float), np.nan))
    except (TypeError, ValueError):
        pass
    raise InputError(f"{what} is not an array of real numbers. Use NaN for a missing sample.")


def _clocks(time: Any, names: list[str], count: int) -> dict[str, Rows]:
    if not isinstance(time, Mapping):
        return dict.fromkeys(names, _times(time, count))
    if set(time) != set(names):
        message = f"As a dict, `time` needs an entry for each signal: {name_some(names)}."
        raise InputError(message, field="time")
    return {name: _times(time[name], count) for name in names}


def _times(time: Any, count: int) -> Rows:
    if time is None:
        return [None] * count
    if np.iterable(time) and isinstance(next(iter(time), None), Real):
        return [_numbers(time, "`time`")] * count
    if (
        isinstance(time, str)
        or not np.iterable(time)
        or len(rows := _rows(time, "`time`")) != count
    ):
        message = f"`time` must be one array of times, or one for each of the {count} curves."
        raise InputError(message, field="time")
    return rows
