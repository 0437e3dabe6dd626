"""A matrix of curves as a table, with the times and labels that are saved beside it."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, zip_longest
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sampler.checks import MIN_SAMPLES
from service.reading.lab.converted.grid import Grid, Refusal, number_text
from service.reading.text.names import role_of

Vectors = dict[str, NDArray[Any]]
Curves = Sequence[NDArray[Any]] | NDArray[Any]
Rows = Iterable[list[str]]
_CLEARLY_ROUGHER = 4.0
_LABELS = ("curve", "id", "group", "subject", "qualifier", "signal")


def texts(values: NDArray[Any]) -> list[str]:
    """Through text, a 32-bit 0.1 stays 0.1."""
    exact = values.astype(str).astype(float) if values.dtype == np.float32 else values
    return [own.strip() if isinstance(own, str) else number_text(own) for own in exact.tolist()]


def side_by_side(columns: Iterable[Sequence[str]]) -> Iterator[list[str]]:
    yield from map(list, zip_longest(*columns, fillvalue=""))


def heading(name: str, values: NDArray[Any]) -> str:
    """A variable is often called `groups` or `labels`, where a column is called `group`."""
    single = name.removesuffix("es") if name.lower() == "classes" else name.removesuffix("s")
    name = single if role_of(single) and not role_of(name) else name
    repeats = len(set(values.tolist())) < len(values)
    return "group" if role_of(name) == "id" and name.lower() == "label" and repeats else name


def is_clock(name: str, values: NDArray[Any]) -> bool:
    named = role_of(name) in ("time", "maybe_time") and name.lower() != "age"
    return named and values.dtype != object and bool((np.diff(values.astype(float)) > 0).all())


def _is_label(name: str, values: NDArray[Any]) -> bool:
    few = len(set(values.tolist())) <= len(values) / 2
    return values.dtype == object or role_of(heading(name, values)) in _LABELS or few


def curves_of(matrix: NDArray[Any], beside: Vectors, layout: str | None) -> NDArray[Any] | None:
    """The matrix with a row per curve, if the option or the lengths of its companions tell."""
    if layout in ("rows", "wide", "trial"):
        return matrix if layout == "rows" else matrix.T
    for tells, axis in ((is_clock, 1), (_is_label, 0)):
        lengths = {len(values) for name, values in beside.items() if tells(name, values)}
        if len(fitting := [own for own in (matrix, matrix.T) if own.shape[axis] in lengths]) == 1:
            return fitting[0]
    return None


def bare(matrix: NDArray[Any]) -> Grid:
    """Read as it would be in a CSV file. It has no header, unless its first row may be times."""
    rising = matrix.shape[1] >= MIN_SAMPLES and (matrix[0, 2:] > matrix[0, 1:-1]).all()
    return Grid(None, map(texts, matrix), options=None if rising else {"header_row": 0})


def smoother_way(matrix: NDArray[Any], title: str) -> NDArray[Any]:
    """The matrix with a row per curve: movement is smooth in time, and jumps between trials."""
    corner = matrix[:200, :200].astype(float)
    bends = [np.abs(np.diff(corner, 2, axis)) for axis in (0, 1)]
    down, across = (np.nanmedian(bend) if bend.size else np.inf for bend in bends)
    if down > _CLEARLY_ROUGHER * across or across > _CLEARLY_ROUGHER * down:
        return matrix if down > across else matrix.T
    message = (
        f"It is not clear which way the curves of {title!r} run. Set `layout` to wide (a column "
        "per curve) or rows (a row per curve)."
    )
    raise Refusal(message, "layout", ["wide", "rows"])


def companions(curves: Curves, beside: Vectors) -> Vectors:
    """The curves' clock, if there is one, and whatever holds a value for each curve."""
    longest = max(map(len, curves))
    clocks = [n for n, own in beside.items() if len(own) == longest and is_clock(n, own)][:1]
    each = [n for n, own in beside.items() if len(own) == len(curves) and not is_clock(n, own)]
    return {name: beside[name] for name in (*clocks, *each)}


def labelled(signals: dict[str, Curves], beside: Vectors, layout: str | None) -> Grid:
    """`signals` has the one key "" unless they were named."""
    first = next(iter(signals.values()))
    clock = next((name for name, values in beside.items() if is_clock(name, values)), None)
    longest = max(len(curve) for curves in signals.values() for curve in curves)
    time = texts(beside[clock] if clock else np.arange(longest))
    labels = {heading(name, own): texts(own) for name, own in beside.items() if name != clock}
    ids = next((name for name in labels if _are_names(name, labels[name], len(labels))), None)
    names = labels.pop(ids) if ids else [f"curve_{n + 1}" for n in range(len(first))]
    if "" in signals and not labels and layout != "rows":
        # Names alone may be those of curves or of signals, as the headings of any table may.
        columns = ([name, *texts(curve)] for name, curve in zip(names, first, strict=True))
        return Grid(None, side_by_side(chain([[clock or "sample", *time]], columns)))

    def rows() -> Iterator[list[str]]:
        yield [*labels, *(["signal"] if any(signals) else []), "curve", *time]
        for signal, curves in signals.items():
            for at, curve in enumerate(curves):
                described = [values[at] for values in labels.values()]
                yield [*described, *([signal] if signal else []), names[at], *texts(curve)]

    return Grid(None, rows(), options={"layout": "rows"})


def _are_names(heading: str, values: list[str], labels: int) -> bool:
    worded = labels == 1 and not role_of(heading) and all(v[:1].isalpha() for v in values)
    return (worded or role_of(heading) in ("curve", "id")) and len(set(values)) == len(values)
