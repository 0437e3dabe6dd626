"""Tables as CSV that is safe to open in a spreadsheet."""

import codecs
import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

from service.exports import tables
from service.exports.tables import Body

MEDIA_TYPE = "text/csv; charset=utf-8"

# A spreadsheet that splits on semicolons or tabs ignores our quotes, so a cell may start there too.
_FORMULA_START = re.compile(r"""(^|[;\t\r\n])(?=[\s"]*[=+\-@])|^(?=[\t\r])""")
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?")


def write_rows(header: Sequence[str], rows: Iterable[Iterable[Any]]) -> bytes:
    """Any table. None and NaN become empty cells, and text cannot become a formula."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, header))
    writer.writerows(map(_cell, row) for row in rows)
    content = text.getvalue()
    # Excel needs the mark to read UTF-8; other readers are spared it where it changes nothing.
    return (b"" if content.isascii() else codecs.BOM_UTF8) + content.encode(errors="replace")


def write_result(body: Body) -> bytes:
    """The body of `aligned`, `apply`, `smoothed`, `warps`, `templates` or `contrasts`, long."""
    return write_rows(*(tables.contrasts if "contrasts" in body else tables.long_series)(body))


def write_regions(contrasts: Body) -> bytes:
    return write_rows(*tables.regions(contrasts))


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return value if _NEGATIVE_NUMBER.fullmatch(value) else _FORMULA_START.sub(r"\1'", value)
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    return "" if value is None or not math.isfinite(value) else value
