"""Vectors, cells and arrays of structs, where it is plain what table they stand for."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sampler.checks import MIN_SAMPLES
from service.reading.lab.converted.grid import Grid
from service.reading.lab.converted.matrices import (
    Rows,
    Vectors,
    bare,
    heading,
    is_clock,
    side_by_side,
    texts,
)
from service.reading.lab.converted.variables import Variables
from service.reading.text.names import role_of


def _is_line(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.size > 1 and value.size == max(value.shape)


def _scalar(value: Any) -> str | None:
    """The text of one number or word; "" for what is empty, and None for anything larger."""
    if isinstance(value, str):
        return value
    if not isinstance(value, np.ndarray) or value.size > 1:
        return None
    return (
        _scalar(value.item())
        if value.size and value.dtype == object
        else "".join(texts(value.ravel()))
    )


def _samples(value: Any) -> NDArray[Any] | None:
    fits = _is_line(value) and value.dtype != object and value.size >= MIN_SAMPLES
    return value.ravel() if fits else None


def _is_empty(value: Any) -> bool:
    return isinstance(value, np.ndarray) and not value.size


def vector(value: Any) -> NDArray[Any] | None:
    """A row or column of numbers, or of words."""
    if not _is_line(value):
        return None
    if value.dtype != object:
        return np.ravel(value)
    words = [_scalar(item) for item in value.flat]
    return None if None in words else np.array(words, object)


def curves_in(cell: NDArray[Any]) -> list[NDArray[Any]] | None:
    """A row or column of cells, each a curve of its own length."""
    if not _is_line(cell) or all(map(_is_empty, cell.flat)):
        return None
    curves = [np.empty(0) if _is_empty(item) else _samples(item) for item in cell.flat]
    found = [curve for curve in curves if curve is not None]
    return found if len(found) == len(curves) else None


def columns_among(vectors: Vectors, outer_clocks: Vectors) -> Vectors:
    """With a clock, the vectors that are as long as it. Without, all that could be curves."""
    numbers = {name: own for name, own in vectors.items() if _samples(own) is not None}
    clocks = {name: own for name, own in numbers.items() if role_of(name) == "time"}
    if len(clocks) == len(numbers):
        return {}
    lengths = {len(own) for own in numbers.values()}
    clocks = clocks or {name: own for name, own in outer_clocks.items() if len(own) in lengths}
    if len(clocks) != 1 and len(lengths) > 1:
        return numbers
    length = len(next(iter((clocks or numbers).values())))
    return {name: own for name, own in (clocks | vectors).items() if len(own) == length}


def of_columns(columns: Vectors) -> Grid:
    """A lone vector has no heading, so that its curve is named after the file."""
    if len(columns) == 1:
        return bare(next(iter(columns.values()))[:, None])
    named = ([heading(name, values), *texts(values)] for name, values in columns.items())
    return Grid(None, side_by_side(named))


def of_scalars(cell: NDArray[Any]) -> Rows | None:
    """A spreadsheet that was read into a cell."""
    if cell.ndim != 2 or cell.size < MIN_SAMPLES:
        return None
    rows = [[_scalar(item) for item in row] for row in cell]
    return None if any(None in row for row in rows) else [list(map(str, row)) for row in rows]


def of_structs(cell: NDArray[Any]) -> Rows | None:
    """A struct per trial: its vectors are signals, and its words and single numbers are labels."""
    if not all(isinstance(item, dict) for item in cell.flat):
        return None
    trials = [_flat(item) for item in cell.flatten("F")]
    fields = list(dict.fromkeys(name for trial in trials for name in trial))
    signals = [n for n in fields if any(_samples(trial.get(n)) is not None for trial in trials)]
    labels = [name for name in fields if name not in signals]
    for trial in trials:
        own = [trial[name] for name in signals if name in trial and not _is_empty(trial[name])]
        if any(_samples(values) is None for values in own) or len({v.size for v in own}) != 1:
            return None
        if any(_scalar(trial.get(name, "")) is None for name in labels):
            return None
    return _long(trials, labels, signals)


def _flat(struct: Variables, prefix: str = "") -> Variables:
    found: Variables = {}
    for name, value in struct.items():
        found |= (
            _flat(value, f"{prefix}{name}.") if isinstance(value, dict) else {prefix + name: value}
        )
    return found


def _long(trials: list[Variables], labels: list[str], signals: list[str]) -> Iterator[list[str]]:
    named = any(role_of(name) in ("curve", "id") for name in labels)
    first = {name: np.ravel(trials[0].get(name, [])) for name in signals}
    timed = any(is_clock(name, values) for name, values in first.items())
    yield [*["curve"] * (not named), *labels, *["sample"] * (not timed), *signals]
    for number, trial in enumerate(trials, 1):
        start = [f"curve_{number}"] * (not named) + [
            _scalar(trial.get(n, "")) or "" for n in labels
        ]
        columns = (texts(np.ravel(trial.get(name, []))) for name in signals)
        for sample, values in enumerate(side_by_side(columns)):
            yield [*start, *[str(sample)] * (not timed), *values]
