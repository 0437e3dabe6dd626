"""Excel's workbooks. Both libraries give a cell's number format, and so ids as they are shown."""

import io
from collections.abc import Iterator
from datetime import timedelta
from typing import Any

from service.reading.lab.converted.grid import Grid, number_text


def xlsx_grids(content: bytes) -> Iterator[Grid]:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    for sheet in book.worksheets:
        # The size that a sheet declares is often wrong.
        sheet.reset_dimensions()
        rows = (
            ["" if cell.value is None else _text(cell.value, cell.number_format) for cell in row]
            for row in sheet.iter_rows()
        )
        yield Grid(sheet.title, rows, sheet.sheet_state == "visible")


def xls_grids(content: bytes) -> Iterator[Grid]:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, formatting_info=True, ragged_rows=True)
    formats = {key: own.format_str for key, own in book.format_map.items()}

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return str(bool(cell.value))
        shown = formats.get(book.xf_list[cell.xf_index].format_key) or ""
        if cell.ctype != xlrd.XL_CELL_DATE:
            return _text(cell.value, shown)
        if cell.value < 1 or "[h" in shown.lower():
            return _text(timedelta(days=cell.value), shown)
        return str(xlrd.xldate_as_datetime(cell.value, book.datemode))

    for sheet in book.sheets():
        rows = ([text(cell) for cell in row] for row in sheet.get_rows())
        yield Grid(sheet.name, rows, not sheet.visibility)


def _text(value: object, shown: str) -> str:
    if isinstance(value, timedelta):
        return number_text(value.total_seconds())
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    return number_text(value, len(shown) if set(shown) == {"0"} else 0)
