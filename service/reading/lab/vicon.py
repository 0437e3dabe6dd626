"""Vicon Nexus CSV: sections, each a title, a rate, signal names, components, units and frames."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, islice, takewhile

import numpy as np

from service.reading.context import Context
from service.reading.errors import ReadError
from service.reading.series import Series, in_time_order
from service.reading.signals import Channel, choose
from service.reading.text.cells import is_number, label, to_number
from service.reading.text.columns import Columns
from service.reading.text.footer import data_rows
from service.reading.text.names import filled_forward, key, standard_unit
from service.reading.text.sheet import Row, Sheet

_TITLES = {"devices", "events", "joints", "modeloutputs", "segments", "trajectories"}


@dataclass(frozen=True)
class _Section:
    last_header_row: int
    rate: float
    components: list[str]
    channels: dict[int, Channel]
    units: dict[int, str]


def recognises(sheet: Sheet) -> bool:
    """By a rate below a section's title, or two rows above `Frame, Sub Frame`."""
    rows = [cells for _, cells in sheet.head(20, 3)]
    return any(
        is_number(cells[0])
        and not any(cells[1:])
        and (any(map(_is_title, rows[:at][-1:])) or any(map(_is_frame_row, rows[at + 2 : at + 3])))
        for at, cells in enumerate(rows)
    )


def read(sheet: Sheet, context: Context) -> list[Series]:
    sections = [found for rows in _sections(sheet) if (found := _header(sheet, rows))]
    if not sections:
        message = (
            "Expected Nexus's rows of signal names and of 'Frame, Sub Frame' below the rate. "
            "Export the trial again, or set `header_row` to read it as a plain table."
        )
        raise ReadError(message, file=sheet.name, field="header_row")
    places = [(section, column) for section in sections for column in section.channels]
    chosen = choose([section.channels[column] for section, column in places], sheet.name, context)
    section, column = places[chosen]
    below = (row for row in sheet.rows() if row[0] > section.last_header_row)
    rows = data_rows(_until_title(below), [], sheet, context)
    columns = Columns(sheet, section.components, rows, context)
    columns.refuse_cells_beyond(len(section.components))

    frames, sub_frames = columns.times(0), np.nan_to_num(columns.times(1))
    per_frame = max(sub_frames.max(), 0) + 1
    time = ((frames - 1) * per_frame + sub_frames) / section.rate
    values = columns.numbers(column)
    order = in_time_order(columns, time, values)
    context.say(
        sheet.name,
        f"A Vicon Nexus export at {section.rate:g} Hz, with frame 1 at 0 s; "
        f"the signal is {section.channels[column].short!r}.",
    )
    unit = standard_unit(section.units.get(column, ""))
    return [
        Series(time[order], values[order], time_unit="s", value_unit=unit, frames=frames[order])
    ]


def _is_frame_row(cells: list[str]) -> bool:
    return [key(cell) for cell in cells[:2]] == ["frame", "subframe"]


def _is_title(cells: list[str]) -> bool:
    first = cells[0].strip()
    return first[:1].isalpha() and key(first) in _TITLES and not "".join(cells[1:]).strip()


def _until_title(rows: Iterator[Row]) -> Iterator[Row]:
    for row in rows:
        if _is_title(row[1]):
            return
        yield row


def _sections(sheet: Sheet) -> Iterator[list[Row]]:
    """The first rows below each title."""
    for is_title, rows in groupby(sheet.rows(), lambda row: _is_title(row[1])):
        if not is_title:
            yield list(islice(rows, 20))


def _header(sheet: Sheet, rows: list[Row]) -> _Section | None:
    at = next((i for i, (_, cells) in enumerate(rows) if i >= 2 and _is_frame_row(cells)), None)
    if at is None:
        return None
    (rate_row, rate_cells), (_, names), (last, components) = rows[at - 2 : at + 1]
    rate = to_number(rate_cells[0], "," if sheet.delimiter == "," else "")
    if rate is None or not 1e-9 < rate < 1e9:
        raise ReadError("Expected the sampling rate here.", file=sheet.name, row=rate_row)
    units: dict[int, str] = {}
    for number, cells in takewhile(lambda row: not any(map(is_number, row[1])), rows[at + 1 :]):
        last, units = number, dict(enumerate(cells))
    padded = [*map(label, names), *[""] * len(components)][: len(components)]
    channels = {
        column: Channel.prefixed(name, label(components[column]))
        for column, name in enumerate(filled_forward(padded))
        if column >= 2 and name and components[column].strip()
    }
    return _Section(last, rate, components, channels, units)
