"""What the text formats share: columns of numbers beside one clock."""

import re
from dataclasses import replace

from sampler.arrays import Floats
from service.reading.context import Context
from service.reading.recording import Samples
from service.reading.series import in_time_order
from service.reading.text.cells import to_number
from service.reading.text.columns import Columns
from service.reading.text.sheet import Sheet


def split_as_after(word: str, sheet: Sheet, context: Context) -> Sheet:
    """Split by the mark that follows a word at the start of a header's line.

    That is surer than a guess from the numbers, which may be blank, or hold commas of their own.
    """
    pattern = rb'(?i)(?<![^\r\n])[ \t",;]*+%b"? *?([\t,;|]| (?=[\w"]))' % word.encode()
    match = re.compile(pattern).search(sheet.text, 0, 2**17)
    if not match or context.options.delimiter or sheet.title is not None:
        return sheet
    return replace(sheet, delimiter=match[1].decode())


def samples_of(
    columns: Columns, time: Floats, values: Floats, unit: str | None, frames: Floats | None = None
) -> Samples:
    order = in_time_order(columns, time, values)
    return Samples(time[order], values[order], unit, None if frames is None else frames[order])


def rate_in(cell: str, thousands: str = "") -> float | None:
    rate = to_number(cell, thousands)
    return rate if rate is not None and 1e-9 < rate < 1e9 else None


def check_row_count(stated: str | None, columns: Columns) -> None:
    if stated and to_number(stated, ",") != columns.length:
        message = "The number of rows is not the one in the header. Check that none are lost."
        columns.context.warn("row_count", columns.sheet.name, message)
