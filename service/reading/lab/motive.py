"""OptiTrack Motive CSV: a row of settings, rows that describe each column, then the frames."""

import re
from collections import Counter
from itertools import islice, pairwise, zip_longest

from service.reading.context import Context
from service.reading.errors import ReadError
from service.reading.lab.clocked import check_row_count, samples_of, split_as_after
from service.reading.recording import Recording, Samples
from service.reading.signals import Channel
from service.reading.text.cells import label
from service.reading.text.columns import Columns
from service.reading.text.footer import data_rows
from service.reading.text.names import key
from service.reading.text.sheet import Sheet

_START = re.compile(rb"(?i)Format\W{1,2}Version.{1,40}(Take\W{1,2}Name|Capture\W{1,2}Frame)")
_LENGTHS = {"meters": "m", "centimeters": "cm", "millimeters": "mm"}


def recognises(sheet: Sheet) -> bool:
    return bool(_START.search(sheet.text, 0, 2**12))


def read(sheet: Sheet, context: Context) -> Recording:
    sheet = split_as_after("Format Version", sheet, context)
    rows, header = sheet.rows(), list[list[str]]()
    for _, cells in islice(rows, 30):
        keys = [key(cell) for cell in cells]
        header = [] if "formatversion" in keys else header
        header.append([label(cell) for cell in cells])
        if len(header) > 3 and "frame" in keys and any(own[:4] == "time" for own in keys):
            break
    else:
        message = (
            "Expected Motive's rows of types and names, and then 'Frame, Time'. Export the take "
            "again with its header, or set `header_row` to read it as a plain table."
        )
        raise ReadError(message, file=sheet.name, field="header_row")
    settings = {key(name): value for name, value in pairwise(header[0])}
    counter = keys.index("frame")
    clock = next(i for i, own in enumerate(keys) if own[:4] == "time")
    # Rows of ids and parents may stand between the names and the quantities.
    described = zip_longest(header[1], header[2], header[-2], header[-1], fillvalue="")
    signals = {i: own for i, own in enumerate(described) if i > max(clock, counter) and own[1]}
    names = header[-1] + [""] * (len(header[2]) - len(header[-1]))
    columns = Columns(sheet, names, data_rows(rows, names, sheet, context), context)
    columns.refuse_cells_beyond(len(names))
    check_row_count(settings.get("totalexportedframes"), columns)
    time, frames = columns.times(clock), columns.times(counter)

    def samples(position: int) -> Samples:
        column, (_, _, quantity, _) = list(signals.items())[position]
        unit = _unit(key(quantity), settings)
        return samples_of(columns, time, columns.numbers(column), unit, frames)

    return Recording("A Motive export", _channels(list(signals.values())), samples, "s")


def _channels(described: list[tuple[str, str, str, str]]) -> list[Channel]:
    """A marker may stand twice: as it was seen, and as its rigid body or bone places it."""
    totals = Counter(own[1:] for own in described)
    channels = []
    for kind, name, quantity, axis in described:
        twice = totals[name, quantity, axis] > 1 and key(kind) != "marker"
        prefix = {"position": "", "rotation": "R"}.get(key(quantity), f"{quantity} ")
        component = (prefix + axis.upper()).strip()
        channels.append(Channel.prefixed(f"{name} ({kind})" if twice else name, component))
    return channels


def _unit(quantity: str, settings: dict[str, str]) -> str | None:
    if quantity == "position":
        return _LENGTHS.get(key(settings.get("lengthunits", "")))
    euler = sorted(key(settings.get("rotationtype", ""))) == ["x", "y", "z"]
    return "deg" if quantity == "rotation" and euler else None
