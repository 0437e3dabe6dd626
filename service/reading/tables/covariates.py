"""What else a table says of whole curves: numbers, factors, and where a curve is incomplete."""

import re
from collections.abc import Collection, Sequence
from itertools import islice

import numpy as np

from sampler.arrays import Indices
from sampler.checks import MAX_MAGNITUDE, MOST_COVARIATES, RESERVED_NAMES, TERM_MARKS
from sampler.curves import Incomplete
from sampler.notices import name_some
from service.reading.options import LONGEST_LABEL
from service.reading.series import Series
from service.reading.tables.roles import Roles
from service.reading.text import names
from service.reading.text.cells import is_number, is_word, label, quoted
from service.reading.text.columns import Columns

_PARTS: dict[str, Incomplete] = {"start": "start", "end": "end", "both": "both"}
_WHOLE = {"", "no", "none", "false", "0", "na", "nan", "complete"}
_ZERO_PADDED = re.compile(r"0\d+")
_LABEL_ROLES = ("curve", "id", "group", "subject", "qualifier")


def covariate_name(title: str, taken: Collection[str] = ()) -> str:
    """The heading without its unit, and without what the terms of `effects` are written with."""
    name = re.sub(rf"\s*[{TERM_MARKS}]\s*", "_", names.without_unit(title))[:60].strip()
    name = name or "label"
    spellings = (name, *(f"{name}_{number}" for number in range(2, len(taken) + 3)))
    return next(own for own in spellings if own not in taken and own not in RESERVED_NAMES)


def keep_columns(
    columns: Columns, roles: Roles, others: list[int], pieces: list[Indices], found: list[Series]
) -> None:
    """Keep the columns asked for, and any of `others` that never change within a curve.

    `pieces` are the rows of each of `found`.
    """
    options = columns.context.options
    # Of several columns that name the curves, those such as "shoe" say more than which it is.
    naming = [c for c in roles.curve if names.role_of(columns.names[c]) not in ("curve", "id")]
    naming = naming if len(roles.labels) > 1 else []
    grouping = roles.group if len(roles.group) > 1 else []
    cells: dict[str, list[str]] = {}
    for column in dict.fromkeys(
        [*roles.covariates, *roles.qualifiers, *grouping, *naming, *others]
    ):
        role = names.role_of(columns.names[column])
        asked = column in roles.covariates
        if not asked and (
            (role in RESERVED_NAMES and getattr(options, f"{role}_column") == "none")
            or column in roles.subject
            # A few more than a dataset takes, so that the surplus is noticed and named.
            or len(cells) >= 2 * MOST_COVARIATES
        ):
            continue
        own = _cell_of_each(columns, column, pieces, must=asked)
        if own is None:
            warn_if_labels(columns, column, len(pieces))
        else:
            title = roles.covariates.get(column) or columns.title(column)
            cells[title if title not in cells else f"{title} {names.column_letters(column)}"] = own
    keep(columns, cells, found, asked=roles.covariates.values())
    if roles.incomplete is not None:
        marks = _cell_of_each(columns, roles.incomplete, pieces, must=False)
        if marks is None:
            message = "`incomplete` changes within a curve, so every curve counts as whole."
            columns.context.warn("doubtful_labels", columns.sheet.name, message)
        else:
            mark_incomplete(columns, marks, found)


def _is_missing(cell: str) -> bool:
    """No orthosis is a level like any other, so "none" is a word here."""
    return not (is_word(cell) or is_number(cell) or cell.lower() == "none")


def _changes_within(columns: Columns, column: int, piece: Indices) -> bool:
    """A look at the top of the table, which spares reading a whole column of samples as labels."""
    top = list(islice(columns.cells(column), 500))
    cells = {label(top[row]) for row in piece[piece < len(top)]}
    return sum(not _is_missing(cell) for cell in cells) > 1


def _cell_of_each(
    columns: Columns, column: int, pieces: list[Indices], *, must: bool
) -> list[str] | None:
    """What each curve has in the column, be it in all its rows or in one. None if that changes."""
    if not must and _changes_within(columns, column, pieces[0]):
        return None
    codes, texts = columns.labels(column)
    says_something = np.array([not _is_missing(text) for text in texts])[codes]
    found = []
    for piece in pieces:
        stated = piece[says_something[piece]]
        if len(other := stated[codes[stated] != codes[stated[:1]]]):
            if not must:
                return None
            title = columns.title(column)
            message = (
                f"{title!r} is {quoted(texts[codes[other[0]]])} here, but "
                f"{quoted(texts[codes[stated[0]]])} in row {columns.row_numbers[stated[0]]} of the "
                "same curve. It takes one value a curve; one that changes is a signal."
            )
            raise columns.error(message, other[0], field="covariate_columns")
        found.append(texts[codes[stated[0]]] if len(stated) else "")
    return found


def warn_if_labels(columns: Columns, column: int, curves: int) -> None:
    if columns.is_numeric(column) or not columns.sample(column):
        return
    if 1 < len(columns.labels(column)[1]) <= max(columns.length / 4, curves):
        message = (
            f"No use was made of {columns.title(column)!r}, which changes within a curve. "
            "If it tells curves apart, add it to `curve_column`."
        )
        columns.context.warn("unused_labels", columns.sheet.name, message)


def keep(
    columns: Columns, cells: dict[str, list[str]], found: list[Series], asked: Collection[str] = ()
) -> None:
    """Make covariates of `cells`, which has a cell for each of `found` under each heading."""
    context, file = columns.context, columns.sheet.name
    kept: list[str] = []
    unasked: dict[str, int] = {}
    for title, own in cells.items():
        values = _typed(columns, title, own)
        levels = set(values) - {None}
        is_factor = any(isinstance(level, str) for level in levels)
        # One value throughout says nothing, unless other files may have another.
        telling = len(levels) > 1 or (context.several_sources and is_factor)
        too_long = any(len(cell) > LONGEST_LABEL for cell in own)
        declined = (context.options.covariate_columns or "").lower() == "none"
        if title not in asked and (too_long or declined or not telling):
            continue
        kept.append(name := covariate_name(title, kept))
        for series, value in zip(found, values, strict=True):
            if value is not None:
                series.covariates[name] = value
        if title not in asked:
            unasked[title] = len(levels)
    if kept:
        context.say(file, f"Covariates: {name_some(kept, 10)}.")
    ungrouped = not (context.options.group_column or any(series.group for series in found))
    if unasked and ungrouped:
        example = min(unasked, key=unasked.__getitem__)
        message = (
            f"There is no group here, and {name_some(list(unasked))} went into the covariates. To "
            f"compare groups by such a label, set `group_column`, as in group_column={example}."
        )
        if not any(series.subject for series in found):
            message += " If one names people, set `subject_column`."
        context.warn("unused_labels", file, message)


def _typed(columns: Columns, title: str, cells: list[str]) -> Sequence[float | str | None]:
    """Numbers if every cell is one, or else text. Session 2 and subject 007 are no amounts."""
    context = columns.context
    markers = names.split_list(context.options.missing)
    stated = {cell: cell for cell in cells if cell not in markers and not _is_missing(cell)}
    numbers = {cell: columns.number(cell) for cell in stated if is_number(cell)}
    is_label = names.role_of(title) in _LABEL_ROLES or any(map(_ZERO_PADDED.fullmatch, stated))
    usable = all(number is not None and abs(number) <= MAX_MAGNITUDE for number in numbers.values())
    if len(numbers) == len(stated) and usable and not is_label:
        return [numbers.get(cell) for cell in cells]
    if len(stated) > len(numbers) > len(stated) / 2 and not is_label:
        word = next(cell for cell in stated if cell not in numbers)
        message = (
            f"{title!r} is taken as a factor, since {quoted(word)} is not a number. Correct it "
            "or, if it marks a missing value, name it in `missing`."
        )
        context.warn("doubtful_labels", columns.sheet.name, message)
    return [stated.get(cell) for cell in cells]


def mark_incomplete(columns: Columns, cells: list[str], found: list[Series]) -> None:
    for series, cell in zip(found, cells, strict=True):
        series.incomplete = _PARTS.get(names.key(cell))
    if unknown := [cell for cell in cells if names.key(cell) not in {*_PARTS, *_WHOLE}]:
        message = (
            f"`incomplete` takes start, end, both or a blank, so curves marked "
            f"{quoted(unknown[0])} count as whole. Say which part they lack."
        )
        columns.context.warn("doubtful_labels", columns.sheet.name, message)
