"""Where a table's names and data are, among titles, units and totals."""

from collections import deque
from collections.abc import Iterator
from itertools import chain, dropwhile, takewhile
from typing import NamedTuple

import numpy as np

from service.reading.context import Context
from service.reading.errors import ReadError
from service.reading.tables.clocks import is_ramp
from service.reading.tables.table import AXIS, Table
from service.reading.text import names
from service.reading.text.cells import is_number, is_word, label, to_number
from service.reading.text.columns import Columns
from service.reading.text.footer import data_rows
from service.reading.text.sheet import Row, Sheet

_ROLE_WEIGHTS = {"time": 3, "value": 3, "curve": 2}


class _Merit(NamedTuple):
    """How much a row looks like a header: it spans the table, with known and different names."""

    full: bool
    weight: int
    distinct: int


def load_table(sheet: Sheet, context: Context) -> Table:
    head = sheet.head(100)
    numeric = _numeric_columns(head)
    header_row = context.options.header_row
    if header_row is None:
        header_row, start = _find_header(head, numeric, context)
    else:
        start = header_row or 1
    above = list(deque(takewhile(lambda row: row[0] < start, sheet.rows()), maxlen=20))
    rows: Iterator[Row] = dropwhile(lambda row: row[0] < start, sheet.rows())
    if above:
        context.say(sheet.name, f"The table starts in row {start}.")
    if not header_row:
        context.say(sheet.name, "There is no header, so columns go by letter: A, B, C.")
        if context.options.header_row is None and context.options.layout is None:
            message = f"Row {start} is taken as data. If it holds names or times, set `header_row`."
            context.warn("guessed_layout", sheet.name, message)
        return Table(Columns(sheet, [], data_rows(rows, [], sheet, context), context), False)

    number, raw_names = next(rows, (0, []))
    if number != header_row:
        raise ReadError("This row is empty.", file=sheet.name, row=header_row, field="header_row")
    below, rows = _rows_before_data(rows, numeric)
    titles = _titles(raw_names, below, head, sheet)
    columns = Columns(sheet, titles, data_rows(rows, raw_names, sheet, context), context)
    columns.refuse_cells_beyond(len(titles))
    table = Table(columns, True)
    _annotate(table, above, (number, raw_names), below, numeric)
    return table


def _numeric_columns(head: list[Row]) -> set[int]:
    with_numbers = [cells for _, cells in head if any(map(is_number, cells))]
    body = with_numbers[len(with_numbers) // 2 :][-10:]
    votes: dict[int, int] = {}
    for cells in body:
        for column, cell in enumerate(cells):
            votes[column] = votes.get(column, 0) + is_number(cell) - is_word(cell)
    return {column for column, vote in votes.items() if vote > 0}


def _find_header(head: list[Row], numeric: set[int], context: Context) -> tuple[int, int]:
    """The header's row (0 if there is none) and the table's first row."""
    widths = sorted(sum(map(bool, cells)) for _, cells in head[len(head) // 2 :])
    width = widths[len(widths) // 2] if widths else 0
    options = context.options
    given = (options.time_column, options.value_column, options.curve_column, options.signal)
    asked = {names.key(name) for name in given if name and len(name) > 1}

    best: _Merit | None = None
    best_row = 0
    first_full: Row | None = None
    data_run = 0
    for number, cells in head:
        filled = [cell for cell in cells if cell]
        over_numbers = [cells[i] for i in numeric if i < len(cells) and cells[i]]
        words = sum(map(is_word, over_numbers))
        full = len(filled) >= width - (not cells[0] and width > 1)
        if 2 * words <= len(over_numbers):
            if numeric and (full or 2 * len(over_numbers) > len(numeric)):
                first_full, data_run = first_full or (number, cells), data_run + 1
            if numeric:
                continue
        roles = {names.role_of(cell) for cell in filled} - {None}
        weight = sum(_ROLE_WEIGHTS.get(str(role), 1) for role in roles)
        weight += 3 * sum(names.key(cell) in asked for cell in filled)
        too_late = data_run >= 3 and (weight < 3 or not full or any(map(is_number, filled)))
        if too_late or (best and _is_units(cells)) or (len(filled) == 1 < width and weight < 3):
            continue
        merit = _Merit(full, weight, len(set(filled)))
        # Above a lone column a title looks like a name; the nearer one is the name.
        if best is None or merit > best or (merit == best and width == 1 and not data_run):
            best, best_row = merit, number
    body = [cells for number, cells in head if first_full and number > first_full[0]][:5]
    if first_full and (
        _is_numbered_header(first_full[1], numeric) or _stands_out(first_full[1], body)
    ):
        labelled = best and _caption_of(next(c for n, c in head if n == best_row))
        if not best or not best.full or best.weight == 0 or (labelled and best.weight < 3):
            return first_full[0], first_full[0]
    # Names that are too few for the rows below are still names, and the mismatch is reported.
    if best and (best.full or not first_full or best.distinct > 1):
        return best_row, best_row
    return 0, first_full[0] if first_full else 1


def _is_numbered_header(cells: list[str], numeric: set[int]) -> bool:
    """As in `time,1,2,3` or `id,0,0.5,1,1.5`."""
    numbers = np.array([to_number(cell, "") or 0.0 for cell in cells if is_number(cell)])
    roles = [names.role_of(cell) for cell in cells if is_word(cell)]
    named_numbers = [
        names.role_of(cells[i]) for i in numeric if i < len(cells) and is_word(cells[i])
    ]
    rising = len(numbers) >= 4 and bool((np.diff(numbers) > 0).all())
    unnamed_index = not cells[0] and 0 in numeric and rising
    # "trial" and "id" are headings, whereas "run" and "patient" may be labels.
    plain = any(role and rank < 2 for role, rank in map(names.ranked_role, cells))
    return (
        plain or any(named_numbers) or is_ramp(numbers) or unnamed_index or (rising and any(roles))
    )


def _stands_out(first: list[str], body: list[list[str]]) -> bool:
    """Ids are whole numbers above fractions; uneven times rise where the curves below do not."""
    top, *below = (
        np.array([to_number(c) or 0.0 for c in row if is_number(c)]) for row in [first, *body]
    )
    if len(top) < 2 or len(below) < 2 or len(set(top)) < len(top):
        return False
    if not any(mark in cell for cell in first for mark in ".,"):
        return all(2 * np.count_nonzero(row % 1) > len(row) for row in below)
    rising = [bool((np.diff(row) > 0).all()) for row in [top, *below]]
    return len(top) >= 4 and any(map(is_word, first)) and rising[0] and not any(rising[1:])


def _is_units(cells: list[str]) -> bool:
    filled = [cell.strip() for cell in cells if cell.strip() not in ("", "-")]
    known = sum(names.is_unit(cell) or cell[0] + cell[-1] in ("()", "[]") for cell in filled)
    return 2 * known >= len(filled) > 0


def _caption_of(cells: list[str]) -> str | None:
    first = label(cells[0])
    if event := names.landmark_in(first):
        return f"landmark_{event}"
    role = names.role_of(first)
    return role if role in ("curve", "group", "subject") else None


def _rows_before_data(rows: Iterator[Row], numeric: set[int]) -> tuple[list[Row], Iterator[Row]]:
    """Rows of units and the like. They hold no sample, so setting them apart loses none."""
    below: list[Row] = []
    for row in rows:
        cells = [row[1][i] for i in numeric if i < len(row[1])]
        # A dash is "no unit" here, unless the row has a label or a time that makes it a sample.
        dashes = set("".join(row[1]).replace(" ", "")) == {"-"}
        wordy = dashes or (any(map(is_word, cells)) and not any(map(is_number, cells)))
        if len(below) == 20 or not (wordy or (0 in numeric and _caption_of(row[1]))):
            return below, chain([row], rows)
        below.append(row)
    return below, rows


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


def _annotate(
    table: Table, above: list[Row], header: Row, below: list[Row], numeric: set[int]
) -> None:
    columns = table.columns
    width = max(i for i, name in enumerate(["first", *columns.names]) if name)
    for row in [*above, *below]:
        cells = [label(cell) for cell in row[1]]
        filled = sum(map(bool, cells))
        caption = _caption_of(cells) if 0 in numeric and filled > 1 else None
        # Export details also begin with such words: "Trial,3" or "Subject,S01,Mass,70".
        details = row[0] < header[0] and filled < width and all(cells[:filled])
        if caption and not (details and (filled > 2 or caption == "curve")):
            table.captions[caption] = row[0], cells
        elif row[0] > header[0] and (
            _is_units([cell for column, cell in enumerate(cells) if column in numeric])
            or names.key(cells[0]) in ("unit", "units")
        ):
            table.units = {i: cell for i, cell in enumerate(cells) if "unit" not in cell.lower()}
            columns.context.say(columns.sheet.name, f"Row {row[0]} holds the units.")
        elif row[0] > header[0]:
            columns.context.say(columns.sheet.name, f"Row {row[0]} has no numbers and was skipped.")
            table.band = table.band or ([] if cells[0] or AXIS.fullmatch(cells[-1]) else cells)
        elif row[0] == header[0] - 1 and not details and any(cells[1:]):
            table.band = cells
    if any(row[0] > header[0] or len(row[1]) >= width for row in table.captions.values()):
        own = _caption_of(header[1])
        if own and not any(map(names.role_of, columns.names[1:])):
            table.captions[own] = header[0], list(columns.names)
            columns.names[0] = "time"
