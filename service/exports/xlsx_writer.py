"""Tables as the sheets of a workbook. Text is never read as a formula, number or link."""

import io
import math
import tempfile
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from service.errors import OverLimit
from service.exports.names import sheet_names
from service.exports.tables import Table

if TYPE_CHECKING:
    from xlsxwriter.format import Format
    from xlsxwriter.worksheet import Worksheet

MEDIA_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
MOST_ROWS = 1_048_576
MOST_COLUMNS = 16_384
LONGEST_TEXT = 32_767
WIDEST_COLUMN = 100
ROWS_MEASURED = 200


def write_sheets(sheets: Iterable[tuple[str, Table]]) -> bytes:
    """Raises OverLimit, before any cell is written, for a table that Excel cannot hold."""
    import xlsxwriter

    titles, tables = zip(*((title, _checked(title, table)) for title, table in sheets), strict=True)
    content = io.BytesIO()
    # Rows go through a file: held in memory, a cell takes hundreds of bytes.
    with (
        tempfile.TemporaryDirectory(prefix="phasewise-xlsx-") as folder,
        xlsxwriter.Workbook(content, {"constant_memory": True, "tmpdir": folder}) as book,
    ):
        # The prefix keeps a cell text when someone edits it, too.
        text = book.add_format({"quote_prefix": True})
        bold = book.add_format({"quote_prefix": True, "bold": True})
        for name, rows in zip(sheet_names(titles), tables, strict=True):
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            _fit_columns(sheet, rows[:ROWS_MEASURED])
            for number, row in enumerate(rows):
                _write_row(sheet, number, row, text if number else bold)
    return content.getvalue()


def _checked(title: str, table: Table) -> list[Sequence[Any]]:
    if len(table.header) > MOST_COLUMNS:
        raise OverLimit(
            f"The table {title!r} would have {len(table.header):,} columns, and Excel holds "
            f"{MOST_COLUMNS:,}. Ask for fewer `points`, the long layout, or CSV.",
            field="format",
        )
    rows: list[Sequence[Any]] = [table.header]
    for row in table.rows:
        rows.append(tuple(row))
        if len(rows) > MOST_ROWS:
            raise OverLimit(
                f"The table {title!r} would have more than the {MOST_ROWS:,} rows that Excel "
                "holds. Ask for `layout=wide`, fewer curves or `points`, or CSV.",
                field="format",
            )
    return rows


def _fit_columns(sheet: "Worksheet", rows: Sequence[Sequence[Any]]) -> None:
    for column, cells in enumerate(zip(*rows, strict=False)):
        longest = max(len(cell) if isinstance(cell, str) else 0 for cell in cells)
        if longest > 8:
            sheet.set_column(column, column, min(longest + 2, WIDEST_COLUMN))


def _write_row(sheet: "Worksheet", number: int, row: Sequence[Any], text: "Format") -> None:
    for column, value in enumerate(row):
        if isinstance(value, str):
            if sheet.write_string(number, column, value, text):
                message = f"A cell would pass Excel's {LONGEST_TEXT:,} characters. Ask for CSV."
                raise OverLimit(message, field="format")
        elif isinstance(value, bool):
            sheet.write_boolean(number, column, value)
        elif value is not None and math.isfinite(value):
            sheet.write_number(number, column, value)
