"""The rows around a table's header: units, and labels that describe the columns."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

from service.reading.options import ReadOptions
from service.reading.tables.roles import row_called
from service.reading.tables.table import AXIS, UNNAMED_ROW, Table
from service.reading.text import names
from service.reading.text.cells import is_number, is_word, label
from service.reading.text.sheet import Row

MOST_ROWS = 20
# Under the header, a row of numbers that begins with one of these is no sample.
_MEASURES = {"age", "mass", "weight", "height", "speed", "sex", "bodymass", "bodyweight", "bmi"}


@dataclass(frozen=True)
class Body:
    """Where the numbers are. A table may stand away from the sheet's left edge, at `corner`."""

    numeric: set[int]
    corner: int

    @classmethod
    def of(cls, head: list[Row]) -> "Body":
        with_numbers = [cells for _, cells in head if any(map(is_number, cells))]
        votes: dict[int, int] = {}
        for cells in with_numbers[len(with_numbers) // 2 :][-10:]:
            for column, cell in enumerate(cells):
                votes[column] = votes.get(column, 0) + is_number(cell) - is_word(cell)
        numeric = {column for column, vote in votes.items() if vote > 0}
        starts = [next(i for i, cell in enumerate(cells) if cell) for cells in with_numbers[-50:]]
        return cls(numeric, sorted(starts)[len(starts) // 10] if starts else 0)

    def lead(self, cells: list[str]) -> str:
        """The cell that says what a row is."""
        return label(cells[self.corner]) if self.corner < len(cells) else ""

    @property
    def starts_with_numbers(self) -> bool:
        return self.corner in self.numeric


def is_units(cells: list[str]) -> bool:
    filled = [cell.strip() for cell in cells if cell.strip() not in ("", "-")]
    known = sum(names.is_unit(cell) or cell[0] + cell[-1] in ("()", "[]") for cell in filled)
    return 2 * known >= len(filled) > 0


def caption_of(lead: str) -> str | None:
    if event := names.landmark_in(lead):
        return f"landmark_{event}"
    role = names.role_of(lead)
    return role if role in ("curve", "group", "subject", "incomplete") else None


def _names_labels(lead: str, options: ReadOptions) -> bool:
    given = (options.covariate_columns, options.group_column, options.subject_column)
    known = [*_MEASURES, *(name for text in given for name in names.split_list(text))]
    return is_word(lead) and bool(
        caption_of(lead) or names.role_of(lead) == "qualifier" or row_called(lead, known)
    )


def rows_before_data(
    rows: Iterator[Row], body: Body, options: ReadOptions
) -> tuple[list[Row], Iterator[Row]]:
    """Rows of units and the like. They hold no sample, so setting them apart loses none."""
    below: list[Row] = []
    for row in rows:
        cells, lead = [row[1][i] for i in body.numeric if i < len(row[1])], body.lead(row[1])
        # A dash is "no unit" here, unless the row has a label or a time that makes it a sample.
        dashes = set("".join(row[1]).replace(" ", "")) == {"-"}
        wordy = dashes or (any(map(is_word, cells)) and not any(map(is_number, cells)))
        named = _names_labels(lead, options)
        if len(below) == MOST_ROWS or not (wordy or (body.starts_with_numbers and named)):
            return below, chain([row], rows)
        below.append(row)
    return below, rows


def annotate(table: Table, above: list[Row], header: Row, below: list[Row], body: Body) -> None:
    columns, corner = table.columns, body.corner
    context, file = columns.context, columns.sheet.name
    width = max(i for i, name in enumerate(["first", *columns.names[corner:]]) if name)
    # Only the rows that stand on top of the header, or a blank row above it, are part of it.
    attached = {row[0] for gap, row in enumerate(reversed(above), 1) if row[0] == header[0] - gap}
    if above and above[-1][0] == header[0] - 2 and not body.lead(above[-1][1]):
        attached.add(above[-1][0])
    for number, raw in [*above, *below]:
        cells, under = [label(cell) for cell in raw], number > header[0]
        filled, lead, place = sum(map(bool, cells)), body.lead(cells), corner
        # Beside a column of row numbers, the name of a row stands over the times.
        if not lead and names.role_of("".join(columns.names[corner + 1 : corner + 2])) == "time":
            lead, place = "".join(cells[corner + 1 : corner + 2]), corner + 1
        labels = [""] * (place + 1) + cells[place + 1 :]
        caption = caption_of(lead) if body.starts_with_numbers and filled > 1 else None
        # Export details also begin with such words: "Trial,3" or "Subject,S01,Mass,70".
        details = not under and filled < width and all(cells[corner : corner + filled])
        if caption and not (details and (filled > 2 or caption == "curve")):
            if caption in table.captions:
                # There is both a group and a condition.
                table.add_label_row(lead, (number, labels))
            else:
                table.captions[caption], table.caption_titles[lead] = (number, labels), caption
        elif under and (
            (
                is_units([cell for column, cell in enumerate(cells) if column in body.numeric])
                and not _names_labels(lead, context.options)
            )
            or names.key(lead) in ("unit", "units")
        ):
            table.units = {i: cell for i, cell in enumerate(cells) if "unit" not in cell.lower()}
            context.say(file, f"Row {number} holds the units.")
        elif under:
            context.say(file, f"Row {number} holds no samples.")
            table.band = table.band or ([] if lead or AXIS.fullmatch(cells[-1]) else cells)
            table.add_label_row(lead, (number, labels))
        elif number in attached and not details and any(cells[corner + 1 :]):
            table.band = cells if number == header[0] - 1 else table.band
            if names.role_of(lead) == "time" and not columns.names[place]:
                columns.names[place], lead = lead, ""
            table.add_label_row(lead, (number, labels))
    _take_names_from_below(table, body)
    if any(row[0] > header[0] or len(row[1]) >= width for row in table.captions.values()):
        lead = body.lead(header[1])
        own = caption_of(lead)
        if own and not any(map(names.role_of, columns.names[corner + 1 :])):
            table.captions[own] = header[0], [""] * (corner + 1) + columns.names[corner + 1 :]
            table.caption_titles[lead], columns.names[corner] = own, "time"


def _take_names_from_below(table: Table, body: Body) -> None:
    """Where the upper of two rows has the time's heading, it may still be the one that spans."""
    columns, options = table.columns, table.columns.context.options
    number, cells = table.label_rows.get(UNNAMED_ROW, (0, []))
    own = range(body.corner + 1, len(cells))
    upper, lower = columns.names[own.start : own.stop], cells[own.start :]
    if number < table.header_row or options.signal or options.signals or options.cuts:
        return
    if len(upper) < len(lower) or not all(lower) or all(map(AXIS.fullmatch, lower)):
        return
    if not all(upper) or len(set(upper)) < len(set(lower)) == len(lower):
        table.band = [""] * own.start + upper
        table.label_rows[UNNAMED_ROW] = table.header_row, table.band
        columns.names[own.start : own.stop] = lower
