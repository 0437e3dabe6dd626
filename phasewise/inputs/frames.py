"""A pandas or Polars table as CSV, so that it is understood exactly as its file would be."""

import csv
import io
from collections.abc import Mapping
from numbers import Real
from typing import Any

from phasewise.inputs.arrays import default_ids
from sampler.notices import InputError, name_some

OPTIONS = {"delimiter": "comma", "decimal": "point", "encoding": "utf-8", "header_row": 1}


def as_files(source: Any) -> list[tuple[str, bytes]]:
    """A table, or a list with a table for each trial. Empty for anything else."""
    if isinstance(source, Mapping):
        for name, table in source.items():
            if (frame := _as_frame(table)) is not None and not _has_times_as_columns(table):
                raise InputError(
                    f"{name!r} is a table of {name_some(frame.columns, 3)}, and a dict holds a "
                    "matrix of (curves, points) for each signal. For a table for each trial, give "
                    "a list, and name the trials with `ids`."
                )
    if not isinstance(source, list | tuple):
        frame = _as_frame(source)
        return [] if frame is None else [("table", _as_csv(frame))]
    frames = [_as_frame(item) for item in source]
    if all(frame is None for frame in frames):
        return []
    if any(frame is None for frame in frames):
        raise InputError("Some items of the list are tables with named columns, and some are not.")
    names = default_ids(len(frames))
    return [(f"{name}.csv", _as_csv(frame)) for name, frame in zip(names, frames, strict=True)]


def _has_times_as_columns(table: Any) -> bool:
    return all(isinstance(name, Real) for name in table.columns)


def _as_frame(source: Any) -> Any:
    """A narwhals frame, or None for anything else, such as a bare matrix wrapped in a table."""
    if not any(hasattr(source, name) for name in ("collect_schema", "columns")):
        return None
    import narwhals as nw

    if nw.dependencies.is_pandas_like_dataframe(source):
        if _is_matrix(source, list(source.columns)) and not any(source.index.names):
            return None
        source = _with_plain_columns(source)
    frame = nw.from_native(source, pass_through=True)
    if isinstance(frame, nw.LazyFrame):
        frame = frame.collect()
    if not isinstance(frame, nw.DataFrame):
        return None
    return None if _is_matrix(source, frame.columns, "column_") else frame


def _is_matrix(source: Any, names: list[Any], prefix: str | None = None) -> bool:
    """Whether the columns have the names that pandas, or Polars with its prefix, makes up."""
    numbers = range(len(names))
    if prefix:
        return hasattr(source, "to_numpy") and names == [f"{prefix}{n}" for n in numbers]
    return names == list(numbers) and source.index.dtype.kind == "i"


def _with_plain_columns(table: Any) -> Any:
    """An index that says something, such as times or ids, becomes a column."""
    if table.columns.nlevels > 1:
        raise InputError("The table's columns have several levels. Give each column one name.")
    table = table.rename(columns=str)
    if repeated := list(table.columns[table.columns.duplicated()]):
        raise InputError(f"The table has several columns called {repeated[0]!r}.")
    index = table.index
    if index.nlevels == 1 and index.name is None:
        name = "time" if index.dtype.kind == "f" else "curve"
        if index.dtype.kind in "iu" or name in table.columns:
            return table
        return table.rename_axis(name).reset_index()
    kept = [name for name in index.names if name is not None and name not in table.columns]
    return table.reset_index(kept).rename(columns=str) if kept else table


def _as_csv(frame: Any) -> bytes:
    import narwhals as nw

    if not len(frame):
        raise InputError("The table has no rows.")
    columns = []
    for column in frame.iter_columns():
        if column.dtype == nw.Duration:
            column = column.dt.total_nanoseconds() / 1e9
        cells = zip(column.to_list(), column.is_null().to_list(), strict=True)
        columns.append([None if absent or cell != cell else cell for cell, absent in cells])
    text = io.StringIO()
    csv.writer(text).writerows([frame.columns, *zip(*columns, strict=True)])
    return text.getvalue().encode(errors="replace")
