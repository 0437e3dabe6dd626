"""OpenSim motion and storage files: free text, `endheader`, then a table that starts with time."""

import re
from itertools import islice

from service.reading.context import Context
from service.reading.errors import ReadError
from service.reading.lab.clocked import check_row_count, samples_of
from service.reading.recording import Recording, Samples
from service.reading.signals import Channel
from service.reading.text.columns import Columns
from service.reading.text.footer import data_rows
from service.reading.text.names import key
from service.reading.text.sheet import Sheet

_END_OF_HEADER = re.compile(rb'(?i)(?<![^\r\n])[ \t",;]*+endheader[ \t",;]*+(?![^\r\n])')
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
    columns = Columns(sheet, names, data_rows(rows, names, sheet, context), context)
    columns.refuse_cells_beyond(len(names))
    signals = [i for i, name in enumerate(columns.names) if name and i != clock]
    check_row_count(next((line[6:] for line in header if line[:6] == "nrows="), None), columns)
    time = columns.times(clock)

    def samples(position: int) -> Samples:
        column = signals[position]
        unit = _unit(columns.names[column], header)
        return samples_of(columns, time, columns.numbers(column), unit)

    return Recording("An OpenSim file", [Channel(columns.names[i]) for i in signals], samples, "s")


def _unit(name: str, header: list[str]) -> str | None:
    """OpenSim works in SI units, and `inDegrees` speaks of angles alone."""
    name, title = name.lower(), header[0]
    if re.search("speed|veloc|accel|power|activ|control", title):
        return None
    for pattern, unit in _UNITS.items():
        if re.search(pattern, name):
            return unit
    if not _ANGLE.search(name) or _NOT_ANGLE.search(name) or _NOT_ANGLE.search(title):
        return None
    return "deg" if "indegrees=yes" in header else "rad" if "indegrees=no" in header else None
