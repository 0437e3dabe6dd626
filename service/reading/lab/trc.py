"""TRC marker files, of Cortex and OpenSim: settings, a row of names, a row of axes, then frames."""

import re
from collections.abc import Iterator
from itertools import dropwhile

import numpy as np

from sampler.arrays import Floats
from service.reading.context import Context
from service.reading.errors import ReadError
from service.reading.lab.clocked import check_row_count, rate_in, samples_of, split_as_after
from service.reading.recording import Recording, Samples
from service.reading.signals import Channel
from service.reading.text.cells import label
from service.reading.text.columns import Columns
from service.reading.text.footer import data_rows
from service.reading.text.names import key, standard_unit
from service.reading.text.sheet import Row, Sheet

_START = re.compile(rb'(?im)(?:^|\r)[ \t",;]*+PathFileType')
_AXIS = re.compile(r"[XYZxyz]\d*")


def recognises(sheet: Sheet) -> bool:
    return bool(_START.search(sheet.text, 0, 2**12))


def read(sheet: Sheet, context: Context) -> Recording:
    sheet = split_as_after("DataRate", sheet, context)
    rows = sheet.rows()
    settings, names, left = _header(rows, sheet)
    body: Iterator[Row]
    body = dropwhile(lambda row: any(_AXIS.fullmatch(cell.strip()) for cell in row[1]), rows)
    if sheet.delimiter == " ":
        body = _whole_rows(body, 2 + 3 * len(names), sheet)
    titles = ["Frame#", "Time", *(f"{name}:{axis}" for name in names for axis in "XYZ")]
    columns = Columns(sheet, [""] * left + titles, data_rows(body, [], sheet, context), context)
    if not all(map(columns.is_blank, range(left + len(titles), len(columns.names)))):
        # If the times have no point, the spare cells may be the halves of decimal commas.
        if sheet.delimiter == "," and not any("." in cell for cell in columns.sample(left + 1)):
            columns.refuse_cells_beyond(left + len(titles))
        context.say(sheet.name, "Markers that have no name were left out.")
    check_row_count(settings.get("numframes"), columns)
    frames = columns.times(left)
    if (broken := np.nan_to_num(frames) % 1 != 0).any():
        message = "Expected a frame number. The columns are not in the order of their names."
        raise columns.error(message, int(broken.argmax()))
    time = _clock(columns.times(left + 1), frames, rate_in(settings.get("datarate", "")), columns)

    def samples(position: int) -> Samples:
        marker, axis = divmod(position, 3)
        place = np.array([columns.numbers(left + 2 + 3 * marker + i) for i in range(3)])
        lost = (place == 0).all(axis=0)
        if lost.any() and np.nan_to_num(place).any(axis=1).all():
            place[:, lost] = np.nan
            context.say(sheet.name, "Frames in which X, Y and Z are all 0 are missing samples.")
        unit = standard_unit(settings.get("units", "").lower())
        return samples_of(columns, time, place[axis], unit, frames)

    channels = [Channel.prefixed(name, axis) for name in names for axis in "XYZ"]
    return Recording("A TRC file", channels, samples, "s")


def _header(rows: Iterator[Row], sheet: Sheet) -> tuple[dict[str, str], list[str], int]:
    """The settings, the markers' names, and the column of frame numbers."""
    settings: dict[str, str] = {}
    above: list[str] = []
    for number, cells in rows:
        keys = [key(cell) for cell in cells]
        if "datarate" in above:
            settings = dict(zip(above, map(label, cells), strict=False))
        left = next((i for i, cell in enumerate(cells) if cell.strip()), 0)
        if keys[left] == "frame" and keys[left + 1 : left + 2] in (["time"], ["times"]):
            names = [label(cell) for cell in cells[left + 2 :]]
            return settings, _marker_names(names, settings, sheet, number), left
        if number > 50:
            break
        above = keys
    raise ReadError("A TRC file needs a row of 'Frame#', 'Time' and names.", file=sheet.name)


def _marker_names(cells: list[str], settings: dict[str, str], sheet: Sheet, row: int) -> list[str]:
    """A name stands over the first of its three columns, unless the gaps have been closed."""
    while cells and not cells[-1]:
        cells.pop()
    triples = [set(cells[at : at + 3]) - {""} for at in range(0, len(cells), 3)]
    if all(len(triple) < 2 for triple in triples):
        return ["".join(triple) or f"Point {i}" for i, triple in enumerate(triples, 1)]
    names = list(filter(None, cells))
    if rate_in(settings.get("nummarkers", "")) != len(names):
        message = "The markers' names do not fit their columns or NumMarkers. Export it again."
        raise ReadError(message, file=sheet.name, row=row)
    return names


def _whole_rows(rows: Iterator[Row], width: int, sheet: Sheet) -> Iterator[Row]:
    for number, cells in rows:
        if 2 < len(cells) < width:
            message = "Spaces do not show which marker is missing here. Save the file with tabs."
            raise ReadError(message, file=sheet.name, row=number)
        yield number, cells


def _clock(time: Floats, frames: Floats, rate: float | None, columns: Columns) -> Floats:
    """Times have three decimals, which is too few for fast cameras."""
    if rate and not (np.diff(time) != 0).all() and (np.diff(frames) > 0).all():
        columns.context.say(columns.sheet.name, "Times repeat, so they come from the frames.")
        return time[0] + (frames - frames[0]) / rate
    return time
