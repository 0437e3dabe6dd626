"""Results as long tables that are safe to open in a spreadsheet.

The tables are made from the JSON bodies, so the two forms cannot disagree.
"""

import codecs
import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import repeat
from typing import Any

MEDIA_TYPE = "text/csv; charset=utf-8"

Body = Mapping[str, Any]

# A spreadsheet that splits on semicolons or tabs ignores our quotes, so a cell may start there too.
_FORMULA_START = re.compile(r"""(^|[;\t\r\n])(?=[\s"]*[=+\-@])|^(?=[\t\r])""")
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?")
_COLUMN_OF_FIELD = {"id": "curve", "name": "group", "values": "value"}
_LABELS = ("id", "name", "group")


def write_rows(header: Sequence[str], rows: Iterable[Iterable[Any]]) -> bytes:
    """Any table. None and NaN become empty cells, and text cannot become a formula."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(header)
    writer.writerows(map(_cell, row) for row in rows)
    content = text.getvalue()
    # Excel needs the mark to read UTF-8; other readers are spared it where it changes nothing.
    return (b"" if content.isascii() else codecs.BOM_UTF8) + content.encode(errors="replace")


def write_result(body: Body) -> bytes:
    """The body of `aligned`, `apply`, `smoothed`, `warps`, `templates` or `contrasts`.

    There is a row for each item and grid point. Series may be lists or arrays.
    """
    if "contrasts" in body:
        header = ["group_a", "group_b", "kind", "time", "mean", "lower", "upper", "in_region"]
        return write_rows(header, _contrast_rows(body))
    items = body["curves"] if "curves" in body else body["groups"]
    fields = list(items[0]) if items else ["id", "group"]
    labels = [field for field in fields if field in _LABELS]
    numbers = [field for field in fields if field not in _LABELS]
    # Series come before per-curve numbers, such as a warp's start and end.
    numbers.sort(key=lambda field: not _is_series(items[0][field]))
    header = [_COLUMN_OF_FIELD.get(field, field) for field in (*labels, "time", *numbers)]
    rows = (
        row
        for item in items
        for row in _along_grid(
            *(item[field] for field in labels), body["grid"], *(item[field] for field in numbers)
        )
    )
    return write_rows(header, rows)


def write_regions(contrasts: Body) -> bytes:
    """The body of `contrasts`, as a row for each region whose band excludes zero."""
    fields = ["start", "end", "peak", "peak_time"]
    rows = (
        [*contrast["groups"], contrast["kind"], *(region.get(field) for field in fields)]
        for contrast in contrasts["contrasts"]
        for region in contrast["regions"]
    )
    return write_rows(["group_a", "group_b", "kind", *fields], rows)


def write_scores(summary: Body) -> bytes:
    """The body of `summary`, as a row for each curve."""
    flagged = {
        "unusual_timing": set(summary["unusual_curves"]["timing"]),
        "unusual_shape": set(summary["unusual_curves"]["shape"]),
        "ambiguous": set(summary["diagnostics"]["ambiguous_curves"]),
    }
    rows = (
        [score["id"], score["group"], score["residual"], score["warping"]]
        + [score["id"] in ids for ids in flagged.values()]
        for score in summary["scores"]["curves"]
    )
    return write_rows(["curve", "group", "residual", "warping", *flagged], rows)


def _contrast_rows(body: Body) -> Iterator[tuple[Any, ...]]:
    for contrast in body["contrasts"]:
        spans = [(region["start"], region["end"]) for region in contrast["regions"]]
        inside = [any(a - 1e-9 <= time <= b + 1e-9 for a, b in spans) for time in body["grid"]]
        yield from _along_grid(
            *contrast["groups"],
            contrast["kind"],
            body["grid"],
            *(contrast[field] for field in ("mean", "lower", "upper")),
            None if contrast["lower"] is None else inside,
        )


def _along_grid(*columns: Any) -> Iterator[tuple[Any, ...]]:
    """Rows from series, with each single value repeated down its column."""
    return zip(*(each if _is_series(each) else repeat(each) for each in columns), strict=False)


def _is_series(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return value if _NEGATIVE_NUMBER.fullmatch(value) else _FORMULA_START.sub(r"\1'", value)
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    return "" if value is None or not math.isfinite(value) else value
