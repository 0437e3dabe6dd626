"""From a sheet to a table: its columns under their names, without titles and remarks."""

from collections import deque
from collections.abc import Iterator
from itertools import dropwhile, takewhile

from service.reading.context import Context
from service.reading.errors import ReadError
from service.reading.tables.header import find_header
from service.reading.tables.headings import MOST_ROWS, Body, annotate, rows_before_data
from service.reading.tables.table import AXIS, Table
from service.reading.text import names
from service.reading.text.cells import label
from service.reading.text.columns import Columns
from service.reading.text.footer import data_rows
from service.reading.text.sheet import Row, Sheet

HEAD_COLUMNS = 60


def load_table(sheet: Sheet, context: Context) -> Table:
    head = sheet.head(100, HEAD_COLUMNS)
    body = Body.of(head)
    header_row = context.options.header_row
    if header_row is None:
        header_row, start = find_header(head, body, context)
    else:
        start = header_row or 1
    above = list(deque(takewhile(lambda row: row[0] < start, sheet.rows()), maxlen=MOST_ROWS))
    rows: Iterator[Row] = dropwhile(lambda row: row[0] < start, sheet.rows())
    if above:
        context.say(sheet.name, f"The table starts in row {start}.")
    if not header_row:
        context.say(sheet.name, "There is no header, so columns go by letter: A, B, C.")
        if context.options.header_row is None and context.options.layout is None:
            message = f"Row {start} is taken as data. If it holds names or times, set `header_row`."
            context.warn("guessed_layout", sheet.name, message)
        return Table(Columns(sheet, [], data_rows(rows, [], sheet, context), context), 0)

    number, raw_names = next(rows, (0, []))
    if number != header_row:
        raise ReadError("This row is empty.", file=sheet.name, row=header_row, field="header_row")
    below, rows = rows_before_data(rows, body, context.options)
    titles = _titles(raw_names, below, head, sheet)
    columns = Columns(sheet, titles, data_rows(rows, raw_names, sheet, context), context)
    moved = _line_up(columns, (number, raw_names), head)
    if not moved:
        columns.refuse_cells_beyond(len(titles))
    table = Table(columns, number, body.corner)
    annotate(table, above, (number, raw_names), [_lined_up(row, moved) for row in below], body)
    return table


def _line_up(columns: Columns, header: Row, head: list[Row]) -> dict[int, int]:
    """Separators are doubled to make names stand over their numbers. Says where each name went."""
    named = [column for column, name in enumerate(columns.names) if name]
    blank = set(filter(columns.is_blank, range(len(columns.names))))
    filled = [column for column in range(len(columns.names)) if column not in blank]
    nameless = [column for column in filled if not columns.names[column]]
    if not (nameless and blank.intersection(named)) or columns.sheet.title is not None:
        return {}
    # Rows that stop short of the header's last name were not written by the same hand.
    short = all(len(cells) <= named[-1] for number, cells in head[-3:] if number > header[0])
    short = short and max(len(cells) for _, cells in head[-3:]) < HEAD_COLUMNS
    if nameless == [0]:
        # A column of row numbers has no name, and the last curve may be empty.
        if not short or columns.sample(0, 3) in (["0", "1", "2"], ["1", "2", "3"]):
            return {}
    elif not short and columns.sheet.delimiter != "\t":
        return {}
    if len(named) != len(filled):
        if not short or nameless == [0]:
            return {}
        message = (
            f"There are {len(named)} names with blanks between them, above {len(filled)} columns. "
            "Give each column one name, with one separator between names."
        )
        raise ReadError(message, file=columns.sheet.name, row=header[0], field="header_row")
    title_of = {column: columns.names[old] for old, column in zip(named, filled, strict=True)}
    columns.names = [title_of.get(column, "") for column in range(len(columns.names))]
    message = "Names and numbers did not line up, so the names were given to the columns in order."
    columns.context.warn("guessed_layout", columns.sheet.name, message)
    return dict(zip(named, filled, strict=True))


def _lined_up(row: Row, moved: dict[int, int]) -> Row:
    """A row of units is spaced like the names or like the numbers."""
    stated = {column: cell for column, cell in enumerate(row[1]) if cell.strip()}
    if not moved or not set(stated) <= set(moved):
        return row
    cells = {moved[column]: cell for column, cell in stated.items()}
    return row[0], [cells.get(column, "") for column in range(max(cells) + 1)]


def _titles(raw_names: list[str], below: list[Row], head: list[Row], sheet: Sheet) -> list[str]:
    titles = [label(name) for name in raw_names]
    if sheet.delimiter == " " and titles[0] in ("#", "%"):
        return titles[1:]
    titles[0] = titles[0].removeprefix("# ")
    if below:
        axes = [label(cell) for cell in below[0][1]]
        if all(AXIS.fullmatch(axis) for axis in axes if axis):
            titles = names.filled_forward(titles + [""] * (len(axes) - len(titles)))
            axes += [""] * (len(titles) - len(axes))
            return [f"{t}:{axis[0]}" if axis else t for t, axis in zip(titles, axes, strict=True)]
    # R's write.table numbers the rows, and gives that column no place in the header.
    last = [cells for _, cells in head[-4:]]
    longer = sheet.delimiter != "," and all(len(c) == len(titles) + 1 and c[-1] for c in last)
    counted = [int(c[0]) for c in last if c[0].isascii() and c[0].isdigit() and len(c[0]) < 9]
    if (
        longer
        and counted == list(range(len(head) - 4, len(head)))
        and names.time_unit_in(titles[0]) != "frame"
    ):
        return ["", *titles]
    return titles
