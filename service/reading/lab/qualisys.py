"""Qualisys TSV: lines of KEY and values, perhaps a row of column names, then the samples."""

import re
from itertools import chain

import numpy as np

from service.reading.context import Context
from service.reading.errors import ReadError
from service.reading.lab.clocked import check_row_count, rate_in, samples_of
from service.reading.recording import Event, Recording, Samples
from service.reading.signals import Channel
from service.reading.text.cells import is_number, label, to_number
from service.reading.text.columns import Columns
from service.reading.text.footer import data_rows
from service.reading.text.names import key
from service.reading.text.sheet import Sheet

_COUNTERS = ("frame", "sample")
_AXES = ("X", "Y", "Z")
_COMPONENT = re.compile("(.+)[ _]([XYZxyz])")
_KEY = re.compile("EVENT|DESCRIPTION|(MARKER|CHANNEL|BODY)_[A-Z]{2,}")


def recognises(sheet: Sheet) -> bool:
    keys = {cells[0].upper() for _, cells in sheet.head(20, 1)}
    return "FREQUENCY" in keys and bool(keys & {"NO_OF_FRAMES", "NO_OF_SAMPLES"})


def read(sheet: Sheet, context: Context) -> Recording:
    settings, events, columns = _parts(sheet, context)
    keys = [key(name) for name in columns.names]
    kind = "".join(settings.get("DATA_INCLUDED", [])).upper()
    channels = _channels(columns.names, rigid_bodies=kind.startswith("6D"))
    counter = next((i for i, name in enumerate(keys) if name in _COUNTERS), None)
    frames = np.arange(1.0, columns.length + 1) if counter is None else columns.times(counter)
    if "time" in keys:
        time = columns.times(keys.index("time"))
    elif rate := rate_in("".join(settings.get("FREQUENCY", [])[:1])):
        time = (frames - 1) / rate
    else:
        raise columns.error("There is no Time column, and FREQUENCY is not a rate.")
    check_row_count("".join(settings.get("NO_OF_FRAMES", [])[:1]), columns)

    def samples(position: int) -> Samples:
        column, channel = list(channels.items())[position]
        values = columns.numbers(column)
        axes = [i for i, c in channels.items() if c.name == channel.name and c.component in _AXES]
        tracked = kind.startswith(("3D", "6D")) and len(axes) == 3
        if tracked and (lost := np.all([columns.numbers(i) == 0 for i in axes], axis=0)).any():
            values[lost] = np.nan
            context.say(sheet.name, "Frames in which X, Y and Z are all 0 are missing samples.")
        unit = "mm" if tracked and column in axes else None
        if kind == "FORCE":
            unit = {"force": "N", "moment": "Nm", "cop": "mm"}.get(key(channel.name))
        return samples_of(columns, time, values, unit, frames)

    return Recording("A Qualisys export", list(channels.values()), samples, "s", sorted(events))


def _parts(sheet: Sheet, context: Context) -> tuple[dict[str, list[str]], list[Event], Columns]:
    events: list[Event] = []
    rows = sheet.rows()
    settings: dict[str, list[str]] = {}
    names: list[str] = []
    for number, cells in rows:
        first = cells[0].strip()
        if is_number(first) or first.upper() in ("NULL", "NAN", ""):
            names = names or _names_from(settings, cells, sheet, number)
            body = data_rows(chain([(number, cells)], rows), names, sheet, context)
            columns = Columns(sheet, names, body, context)
            columns.refuse_cells_beyond(len(names))
            return settings, events, columns
        axes = sum(bool(_COMPONENT.fullmatch(cell.strip())) for cell in cells)
        has_time = any(key(cell) in (*_COUNTERS, "time") for cell in cells)
        if (axes >= 3 or has_time) and not _KEY.fullmatch(first.upper()):
            names = cells
        elif first.upper() == "EVENT" and len(cells) > 3 and is_number(cells[3]):
            events.append(Event(to_number(cells[3]) or 0.0, label(cells[1])))
        else:
            settings[first.upper()] = [label(cell) for cell in cells[1:] if cell.strip()]
    raise ReadError("There are no rows of data below the header.", file=sheet.name)


def _names_from(
    settings: dict[str, list[str]], cells: list[str], sheet: Sheet, number: int
) -> list[str]:
    """Column names are optional in an export, and so are the frame and time columns."""
    names = [f"{marker} {axis}" for marker in settings.get("MARKER_NAMES", []) for axis in _AXES]
    names = names or settings.get("CHANNEL_NAMES", [])
    if not names and "".join(settings.get("DATA_INCLUDED", [])).upper() == "FORCE":
        names = [f"{name}_{axis}" for name in ("Force", "Moment", "COP") for axis in _AXES]
    width = max(i for i, cell in enumerate(cells, 1) if cell.strip())
    if not names or width - len(names) not in (0, 2):
        message = "The columns cannot be told apart. Export again with the column header."
        raise ReadError(message, file=sheet.name, row=number)
    return names if width == len(names) else ["Frame", "Time", *names]


def _channels(names: list[str], *, rigid_bodies: bool) -> dict[int, Channel]:
    channels, body = {}, ""
    for column, name in enumerate(names):
        if not name or key(name) in (*_COUNTERS, "time"):
            continue
        if match := _COMPONENT.fullmatch(name):
            body = match[1]
            channels[column] = Channel(body, match[2].upper())
        else:
            # A rigid body's name stands over its first column only.
            channels[column] = Channel(body, name) if rigid_bodies and body else Channel(name)
    return channels
