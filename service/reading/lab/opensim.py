"""OpenSim motion and storage files: free text, `endheader`, then a table that starts with time."""

import re
from collections.abc import Iterator
from itertools import islice

import numpy as np

from sampler.arrays import Floats
from service.reading.context import Context
from service.reading.errors import ReadError
from service.reading.lab.clocked import check_row_count, samples_of, split_as_after
from service.reading.recording import Recording, Samples
from service.reading.signals import Channel
from service.reading.text.cells import is_number, label, quoted
from service.reading.text.columns import Columns
from service.reading.text.footer import data_rows
from service.reading.text.names import key, standard_unit
from service.reading.text.sheet import Row, Sheet

_END_OF_HEADER = re.compile(rb'(?i)(?<![^\r\n])[ \t",;]*+endheader[ \t",;]*+(?![^\r\n])')
_DATA_TYPE = re.compile(rb"(?i)DataType *= *(Vec[1-9]\d?|UnitVec3|Quaternion|SpatialVec)\b")
_COMPONENTS = {
    "vec3": [*"XYZ"],
    "unitvec3": [*"XYZ"],
    "quaternion": [*"WXYZ"],
    "spatialvec": ["RX", "RY", "RZ", *"XYZ"],
}
_NO_BRACKETS = str.maketrans("", "", "~[]()")
_UNITS = {
    r"(_moment|torque(_[a-z]+)?_?[xyz])$": "Nm",
    r"(_force|force(_?[a-z0-9]+)?_v[xyz])$": "N",
    r"(_t[xyz]|_t[xyz]/value|force(_?[a-z0-9]+)?_p[xyz])$": "m",
}
_ANGLE = re.compile(r"angle|flex|extension|duction|rot|tilt|list|bending|pro_sup")
_NOT_ANGLE = re.compile(r"speed|veloc|accel|force|moment|power|activ|reserve|beta|_u$|_vel")


def recognises(sheet: Sheet) -> bool:
    return bool(_END_OF_HEADER.search(sheet.text, 0, 2**16))


def read(sheet: Sheet, context: Context) -> Recording:
    components = _components(sheet)
    if len(components) > 1:
        sheet = split_as_after("time", sheet, context)
    rows, header = sheet.rows(), []
    for _, cells in rows:
        header.append("".join(cells).strip().lower())
        if key(header[-1]) == "endheader":
            break
    split = (cells[0].split() if len(cells) == 1 else cells for _, cells in islice(rows, 10))
    names = next((cells for cells in split if "time" in map(key, cells)), None)
    if names is None:
        message = "An OpenSim file needs column names, with time among them, below 'endheader'."
        raise ReadError(message, file=sheet.name)
    clock = list(map(key, names)).index("time")
    body = data_rows(rows, names, sheet, context)
    channels = [Channel(label(name)) for name in names]
    if len(components) > 1:
        vectors = [label(name) for name in names[clock + 1 :]]
        # Commas pad the names of components that stand apart, where other marks keep a column.
        vectors = list(filter(None, vectors)) if sheet.delimiter == "," else vectors
        channels[clock + 1 :] = [Channel(name, part) for name in vectors for part in components]
        body = _unpacked(body, clock + 1, len(components), len(channels), sheet)
    columns = Columns(sheet, [channel.short for channel in channels], body, context)
    columns.refuse_cells_beyond(len(channels))
    signals = [i for i, channel in enumerate(channels) if channel.name and i != clock]
    check_row_count(next((line[6:] for line in header if line[:6] == "nrows="), None), columns)
    time = columns.times(clock)

    def samples(position: int) -> Samples:
        column = signals[position]
        own_time, values = _without_repeats(time, columns.numbers(column), columns)
        return samples_of(columns, own_time, values, _unit(channels[column], header))

    return Recording("An OpenSim file", [channels[i] for i in signals], samples, "s")


def _components(sheet: Sheet) -> list[str]:
    """What each cell holds, by the header's DataType."""
    match = _DATA_TYPE.search(sheet.text, 0, 2**16)
    kind = match[1].decode().lower() if match else ""
    if kind in _COMPONENTS:
        return _COMPONENTS[kind]
    return [str(n + 1) for n in range(int(kind[3:]))] if kind else [""]


def _unpacked(
    rows: Iterator[Row], first: int, size: int, width: int, sheet: Sheet
) -> Iterator[Row]:
    """A cell such as 1.0,2.0,3.0 or ~[1.0,2.0,3.0] becomes a cell for each component."""
    for number, cells in rows:
        flat = cells[:first]
        for cell in cells[first:]:
            parts = cell.translate(_NO_BRACKETS).split(",")
            # In a file that is split by commas, the components may be apart already.
            if len(parts) == 1 and sheet.delimiter != "," and not is_number(cell):
                parts *= size
            if len(parts) != size and (len(parts) > 1 or sheet.delimiter != ","):
                message = f"Expected {size} numbers with commas between them, not {quoted(cell)}."
                raise ReadError(message, file=sheet.name, row=number)
            flat += parts
        if sheet.delimiter == "," and len(flat) < width:
            raise ReadError("The row lacks some components.", file=sheet.name, row=number)
        yield number, flat


def _without_repeats(time: Floats, values: Floats, columns: Columns) -> tuple[Floats, Floats]:
    """OpenSim writes a time again where an integration ends. Its last row is the one that counts.

    Many repeats with other values are a clock with too few decimals, and are left to be refused.
    """
    stale = np.append(time[1:] == time[:-1], False)
    changed = np.count_nonzero(np.abs(np.diff(values))[stale[:-1]] > 0)
    if not stale.any() or changed > max(1, len(time) // 50):
        return time, values
    message = "A time stands in more than one row. The last of those rows was kept."
    columns.context.warn("repeated_time", columns.sheet.name, message)
    return np.where(stale, np.nan, time), np.where(stale, np.nan, values)


def _unit(channel: Channel, header: list[str]) -> str | None:
    """OpenSim works in SI units, and `inDegrees` speaks of angles alone."""
    if channel.component:
        return next((standard_unit(line[6:]) for line in header if line[:6] == "units="), None)
    name, title = channel.name.lower(), header[0]
    if re.search("speed|veloc|accel|power|activ|control", title):
        return None
    for pattern, unit in _UNITS.items():
        if re.search(pattern, name):
            return unit
    if not _ANGLE.search(name) or _NOT_ANGLE.search(name) or _NOT_ANGLE.search(title):
        return None
    return "deg" if "indegrees=yes" in header else "rad" if "indegrees=no" in header else None
