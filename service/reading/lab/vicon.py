"""Vicon Nexus CSV: sections, each a title, a rate, signal names, components, units and frames."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import groupby, islice, takewhile

import numpy as np

from sampler.arrays import Floats
from service.reading.context import Context
from service.reading.errors import ReadError
from service.reading.lab.clocked import rate_in, samples_of
from service.reading.recording import Event, Recording, Samples
from service.reading.signals import Channel
from service.reading.text.cells import is_number, label, to_number
from service.reading.text.columns import Columns
from service.reading.text.footer import data_rows
from service.reading.text.names import filled_forward, key, standard_unit
from service.reading.text.sheet import Row, Sheet

MOST_EVENTS = 100_000
_TITLES = {"devices", "events", "joints", "modeloutputs", "segments", "trajectories"}


@dataclass(frozen=True, eq=False)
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


def read(sheet: Sheet, context: Context) -> Recording:
    parts = list(_sections(sheet))
    sections = [found for rows in parts if (found := _header(sheet, rows))]
    if not sections:
        message = (
            "Expected Nexus's rows of signal names and of 'Frame, Sub Frame' below the rate. "
            "Export the trial again, or set `header_row` to read it as a plain table."
        )
        raise ReadError(message, file=sheet.name, field="header_row")
    places = [(section, column) for section in sections for column in section.channels]

    @cache
    def body(section: _Section) -> tuple[Columns, Floats, Floats]:
        below = (row for row in sheet.rows() if row[0] > section.last_header_row)
        rows = data_rows(_until_title(below), [], sheet, context)
        columns = Columns(sheet, section.components, rows, context)
        columns.refuse_cells_beyond(len(section.components))
        frames = columns.times(0)
        counted = _is_frame_row(section.components) and not columns.is_blank(1)
        sub_frames = np.nan_to_num(columns.times(1)) if counted else _places_in_frame(frames)
        per_frame = max(sub_frames.max(), 0) + 1
        return columns, ((frames - 1) * per_frame + sub_frames) / section.rate, frames

    def samples(position: int) -> Samples:
        section, column = places[position]
        columns, time, frames = body(section)
        unit = standard_unit(section.units.get(column, ""))
        return samples_of(columns, time, columns.numbers(column), unit, frames)

    rates = " and ".join(f"{rate:g}" for rate in sorted({section.rate for section in sections}))
    return Recording(
        f"A Vicon Nexus export at {rates} Hz, with frame 1 at 0 s",
        [section.channels[column] for section, column in places],
        samples,
        "s",
        sorted(event for rows in parts for event in _events(rows)),
    )


def _places_in_frame(frames: Floats) -> Floats:
    """Without Sub Frame, a frame's rows are its samples. The first frame may lack its start."""
    starts = np.flatnonzero(np.diff(frames, prepend=np.nan) != 0)
    sizes = np.diff(starts, append=len(frames))
    places = np.arange(len(frames), dtype=float) - np.repeat(starts, sizes)
    places[: sizes[0]] += sizes.max() - sizes[0]
    return places


def _events(rows: list[Row]) -> Iterator[Event]:
    """From the section whose columns are Subject, Context, Name and Time (s)."""
    keys: list[str] = []
    for _, cells in rows:
        named = dict(zip(keys, map(label, cells), strict=False))
        if is_number(named.get("times", "")):
            yield Event(to_number(named["times"]) or 0.0, named.get("name", ""), named["context"])
        elif not keys and [key(cell) for cell in cells[1:4]] == ["context", "name", "times"]:
            keys = [key(cell) for cell in cells]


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
    """The first rows below each title, and all those of the events."""
    title = ""
    for is_title, rows in groupby(sheet.rows(), lambda row: _is_title(row[1])):
        if is_title:
            title = key(list(rows)[-1][1][0])
        else:
            yield list(islice(rows, MOST_EVENTS if title == "events" else 20))


def _header(sheet: Sheet, rows: list[Row]) -> _Section | None:
    at = next((i for i, (_, cells) in enumerate(rows) if i >= 2 and key(cells[0]) == "frame"), None)
    if at is None:
        return None
    (rate_row, rate_cells), (_, names), (last, components) = rows[at - 2 : at + 1]
    rate = rate_in(rate_cells[0], "," if sheet.delimiter == "," else "")
    if rate is None:
        raise ReadError("Expected the sampling rate here.", file=sheet.name, row=rate_row)
    units: dict[int, str] = {}
    for number, cells in takewhile(lambda row: not any(map(is_number, row[1])), rows[at + 1 :]):
        last, units = number, dict(enumerate(cells))
    padded = [*map(label, names), *[""] * len(components)][: len(components)]
    channels = {
        column: Channel.prefixed(name, label(components[column]))
        for column, name in enumerate(filled_forward(padded))
        if column > _is_frame_row(components) and name and components[column].strip()
    }
    return _Section(last, rate, components, channels, units)
