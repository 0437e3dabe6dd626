"""ANC analog files of Cortex: settings, rows of names, rates and ranges, then the samples."""

import re
from itertools import dropwhile, islice

from service.reading.context import Context
from service.reading.errors import ReadError
from service.reading.lab.clocked import samples_of, split_as_after
from service.reading.recording import Recording, Samples
from service.reading.signals import Channel
from service.reading.text.columns import Columns
from service.reading.text.footer import data_rows
from service.reading.text.names import key
from service.reading.text.sheet import Sheet

_START = re.compile(rb"(?i)Analog\W{1,3}R/C\W{1,3}ASCII|File_Type:(?s:.*)[\r\n]\W*Range\W")


def recognises(sheet: Sheet) -> bool:
    return bool(_START.search(sheet.text, 0, 2**12))


def read(sheet: Sheet, context: Context) -> Recording:
    sheet = split_as_after("Name", sheet, context)
    rows = sheet.rows()
    names = next((cells for _, cells in islice(rows, 50) if _first_word(cells) == "name"), None)
    if names is None:
        raise ReadError("An ANC file needs a row that begins with 'Name'.", file=sheet.name)
    body = dropwhile(lambda row: _first_word(row[1]) in ("rate", "range"), rows)
    columns = Columns(sheet, names, data_rows(body, names, sheet, context), context)
    columns.refuse_cells_beyond(len(names))
    clock, *named = (i for i, name in enumerate(columns.names) if name)
    if sheet.delimiter == " " and named and columns.is_blank(named[-1]):
        raise columns.error("Spaces do not show where each name ends. Save the file with tabs.")
    time = columns.times(clock)

    def samples(position: int) -> Samples:
        return samples_of(columns, time, columns.numbers(named[position]), "counts")

    description = "An ANC file, whose values are the converter's counts, not calibrated"
    return Recording(description, [Channel(columns.names[i]) for i in named], samples, "s")


def _first_word(cells: list[str]) -> str:
    return key(next(filter(str.strip, cells)))
