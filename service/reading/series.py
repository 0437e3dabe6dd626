"""What every reader returns: a curve as its file gives it, before it has an id."""

from dataclasses import dataclass, field

import numpy as np

from sampler.arrays import Floats, Indices
from sampler.curves import Incomplete
from service.reading.text.columns import Columns


@dataclass(eq=False)
class Series:
    """`name` is None where the file is the curve. `frames` are the file's own frame numbers."""

    time: Floats
    values: Floats
    name: str | None = None
    group: str | None = None
    subject: str | None = None
    landmarks: dict[str, float] = field(default_factory=dict)
    time_unit: str | None = None
    value_unit: str | None = None
    frames: Floats | None = None
    path: str = ""
    sheet: str | None = None
    # Series that differ only in `signal` are signals of one curve. None without `signals`.
    signal: str | None = None
    covariates: dict[str, float | str] = field(default_factory=dict)
    incomplete: Incomplete | None = None


def in_time_order(
    columns: Columns,
    time: Floats,
    values: Floats,
    rows: Indices | None = None,
    *,
    curve: str | None = None,
    advice: str = "Each sample needs a time of its own.",
) -> Indices:
    """Sort a curve's rows by time. Rows with neither a time nor a value are padding."""
    rows = np.arange(len(time)) if rows is None else rows
    untimed = np.isnan(time[rows])
    if (orphans := untimed & ~np.isnan(values[rows])).any():
        message = "There is a value but no time. Fill in the time or remove the row."
        raise columns.error(message, rows[orphans.argmax()], field="time", curve=curve)
    rows = rows[~untimed]
    own = time[rows]
    if (own[1:] > own[:-1]).all():
        return rows
    restarts = np.flatnonzero(own[1:] < own[:-1]) + 1
    order = np.argsort(own, kind="stable")
    rows, own = rows[order], own[order]
    if (repeats := own[1:] == own[:-1]).any():
        first = int(repeats.argmax())
        of_curve = f" of curve {curve!r}" if curve else ""
        message = f"The time{of_curve} repeats that of row {columns.row_numbers[rows[first]]}. "
        raise columns.error(message + advice, rows[first + 1], field="time", curve=curve)
    name = columns.sheet.name
    columns.context.say(name, "Rows were put in order of time.")
    runs = np.diff([0, *restarts, len(rows)])
    if runs.min() >= 4 and np.count_nonzero(np.diff(order) != 1) > len(rows) / 2:
        message = f"Time starts over within a curve, as if it held several trials. {advice}"
        columns.context.warn("time_restarts", name, message)
    return rows


def without_padding(series: Series, columns: Columns) -> Series:
    """Side by side, a short curve ends in empty cells, which are not missing samples."""
    present = np.flatnonzero(~np.isnan(series.values))
    if len(present) and (end := present[-1] + 1) < len(series.values):
        series.time, series.values = series.time[:end], series.values[:end]
        if series.frames is not None:
            series.frames = series.frames[:end]
        columns.context.say(columns.sheet.name, "Each curve ends at its last value.")
    return series
