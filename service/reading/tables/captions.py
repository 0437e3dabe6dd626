"""What the rows of labels beside the header say of each column's curve."""

import re

from service.reading.errors import ReadError
from service.reading.series import Series
from service.reading.tables.covariates import keep, mark_incomplete
from service.reading.tables.roles import row_called
from service.reading.tables.table import UNNAMED_ROW, Table
from service.reading.text import names
from service.reading.text.cells import is_number, is_word, to_number

# pandas makes repeated names unique in this way.
_COPY_NUMBER = re.compile(r"(?<=[^\d.])\.\d+$")


def padded(cells: list[str], width: int) -> list[str]:
    return cells + [""] * (width - len(cells))


def labels_over(table: Table, cells: list[str], curves: list[int]) -> list[str]:
    """A merged heading spans the blanks to its right. A blank among measures is missing."""
    cells = padded(cells, len(table.columns.names))
    stated = [cells[column] for column in curves if cells[column]]
    repeats = any(cells[c] and cells[c] == cells[c - 1] for c in curves if c)
    spans = not repeats and not all(map(is_number, stated))
    cells = names.filled_forward(cells) if spans else cells
    return [cells[column] for column in curves]


def apply_captions(table: Table, curves: list[int], found: list[Series]) -> None:
    """The rows that begin with group, subject, incomplete or landmark_NAME."""
    columns, options = table.columns, table.columns.context.options
    for caption, (row, stated) in table.captions.items():
        if caption == "curve" or getattr(options, f"{caption}_column", None):
            continue
        cells = padded(stated, len(columns.names))
        if caption == "incomplete":
            mark_incomplete(columns, [cells[column] for column in curves], found)
            continue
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
    if all(sum(map(bool, cells)) == 1 for _, cells in table.captions.values()):
        apply_captions(table, [len(table.columns.names) - 1], [series])


def apply_label_rows(
    table: Table, curves: list[int], headings: list[str], found: list[Series]
) -> None:
    """Any other row of labels, and `headings` that repeat, give groups, subjects or covariates."""
    columns, context = table.columns, table.columns.context
    rows = {name: labels_over(table, row[1], curves) for name, row in table.label_rows.items()}
    unnamed = [name for name in rows if name.startswith(UNNAMED_ROW)]
    headings = [_COPY_NUMBER.sub("", heading) for heading in headings]
    repeated = 1 < len(set(headings)) < len({series.name for series in found})
    if repeated and not (rows and names.kind_of_names(headings) == "curve"):
        rows[table.free_row_name()] = headings
    titled = {
        title: labels_over(table, table.captions[caption][1], curves)
        for title, caption in table.caption_titles.items()
    }
    used = _give_named_roles(table, {**titled, **rows}, found)
    asked = {
        name: {**titled, **rows}[row]
        for name in names.split_list(context.options.covariate_columns)
        if (row := row_called(name, [*titled, *rows]))
    }
    if asked:
        context.used.add("covariate_columns")
    rows = {
        name: cells
        for name, cells in rows.items()
        if name not in used and not row_called(name, asked) and _are_labels(table, name, cells)
    }
    people = next((n for n, own in rows.items() if names.kind_of_names(own) == "subject"), None)
    if people and not context.options.subject_column and "subject" not in table.captions:
        context.say(columns.sheet.name, "Headings such as S1 that repeat are the subjects.")
        for series, subject in zip(found, rows.pop(people), strict=True):
            series.subject = subject
    # Above T1, T2, T1, T2 there may as well be people as groups.
    distinct = not repeated or names.kind_of_names(headings) == "subject"
    bands = [name for name in unnamed if name in rows]
    if len(bands) == 1 and distinct and _guess_groups(table, bands[0], rows[bands[0]], found):
        del rows[bands[0]]
    keep(columns, {**asked, **rows}, found, asked)


def _are_labels(table: Table, name: str, cells: list[str]) -> bool:
    """Above the header, words that all differ are more likely details of the export."""
    row = table.label_rows.get(name)
    if row is None or row[0] > table.header_row or name.startswith(UNNAMED_ROW):
        return True
    return len(set(cells)) < len(cells) or not any(map(is_word, cells))


def _give_named_roles(table: Table, rows: dict[str, list[str]], found: list[Series]) -> set[str]:
    context, used = table.columns.context, set()
    for role in ("group", "subject"):
        option = f"{role}_column"
        wanted = names.split_list(getattr(context.options, option))
        chosen = [row for name in wanted if (row := row_called(name, rows))]
        if len(chosen) < len(wanted) and any(row_called(n, table.row_names) for n in wanted):
            message = (
                f"`{option}` must name rows of labels. There are: {', '.join(rows) or 'none'}."
            )
            raise table.columns.error(message, field=option, choices=list(rows))
        if chosen:
            context.used.add(option)
            used |= set(chosen) if len(chosen) == 1 else set()
            for place, series in enumerate(found):
                setattr(
                    series, role, "_".join(filter(None, (rows[r][place] for r in chosen))) or None
                )
    return used


def _guess_groups(table: Table, name: str, cells: list[str], found: list[Series]) -> bool:
    context = table.columns.context
    free = not (context.options.group_column or "group" in table.captions)
    shared = all(cells) and 1 < len(set(cells)) < len({series.name for series in found})
    if not (free and shared) or context.several_sources:
        return False
    for series, group in zip(found, cells, strict=True):
        series.group = group
    message = (
        f"The headings in row {table.label_rows[name][0]} are taken as groups. If they are people, "
        f"set `subject_column` to {name}; if neither, set `group_column` to none."
    )
    context.warn("guessed_layout", table.columns.sheet.name, message)
    return True
