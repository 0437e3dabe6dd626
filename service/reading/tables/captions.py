"""Rows of labels beside the header, which describe the columns."""

from service.reading.errors import ReadError
from service.reading.series import Series
from service.reading.tables.table import Table
from service.reading.text import names
from service.reading.text.cells import is_number, to_number


def padded(cells: list[str], width: int) -> list[str]:
    return cells + [""] * (width - len(cells))


def apply_captions(table: Table, curves: list[int], found: list[Series]) -> None:
    columns, options = table.columns, table.columns.context.options
    for caption, (row, stated) in table.captions.items():
        if caption == "curve" or getattr(options, f"{caption}_column", None):
            continue
        cells = padded(["", *stated[1:]], len(columns.names))
        columns.context.say(columns.sheet.name, f"Row {row} gives each curve's {caption}.")
        labels = names.filled_forward(cells)
        for column, series in zip(curves, found, strict=True):
            if caption in ("group", "subject"):
                setattr(series, caption, labels[column] or None)
            elif is_number(cells[column]):
                moment = to_number(cells[column]) or 0.0
                series.landmarks[caption.removeprefix("landmark_")] = moment
            elif to_number(cells[column]) is None:
                message = f"The landmark of {series.name!r} is not a number."
                raise ReadError(message, file=columns.sheet.name, row=row, field="landmarks")


def describe_recording(table: Table, series: Series) -> None:
    """A line such as "Subject,S01" above the header speaks of the whole recording."""
    if all(sum(map(bool, cells)) == 2 for _, cells in table.captions.values()):
        apply_captions(table, [len(table.columns.names) - 1], [series])
