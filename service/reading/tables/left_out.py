"""Columns and rows of numbers that are no samples: summaries, and codes with no heading."""

import numpy as np

from sampler.arrays import Floats
from sampler.notices import name_some
from service.reading.tables.roles import Roles
from service.reading.tables.table import Table
from service.reading.text.columns import Columns
from service.reading.text.summaries import has_mean_and_spread, summaries_among

# How many times a curve's first step the step from a code to the first sample must be.
CLEAR_JUMP = 4.0


def without_summary_columns(columns: Columns, headings: dict[int, str]) -> list[int]:
    titles = list(headings.values())
    left_out = summaries_among(titles)
    _warn(columns, [titles[place] for place in sorted(left_out)])
    return [column for place, column in enumerate(headings) if place not in left_out]


def drop_summary_rows(table: Table, roles: Roles, *, row_per_curve: bool) -> None:
    """Such rows stand anywhere, as after each group, and are named in any column of labels."""
    columns = table.columns
    naming = {*roles.curve, *roles.subject}
    others = {*roles.labels}
    if row_per_curve:
        words = [c for c in [*roles.rest, *roles.spare, *roles.clocks] if not columns.is_numeric(c)]
        naming = naming or set(sorted(words)[:1])
        others |= set(words)
    unnamed = np.full(columns.length, bool(naming))
    for column in naming:
        codes, texts = columns.labels(column)
        unnamed &= np.array([not text for text in texts])[codes]
    dropped = np.zeros(columns.length, bool)
    for column in sorted(naming | others):
        codes, texts = columns.labels(column)
        stated = [code for code, text in enumerate(texts) if text]
        found = [stated[place] for place in summaries_among([texts[code] for code in stated])]
        rows = np.isin(codes, found)
        # A group may be called "average", and so may a curve that has a row per sample.
        if not (has_mean_and_spread(texts) or (row_per_curve and column in naming)):
            rows &= unnamed
        _warn(columns, [texts[code] for code in np.unique(codes[rows])])
        dropped |= rows
    if dropped.any():
        table.columns = columns.only_rows(~dropped)


def _warn(columns: Columns, left_out: list[str]) -> None:
    if left_out:
        message = f"Left out as summaries: {name_some(left_out)}. Rename them if they are curves."
        columns.context.warn("summary_left_out", columns.sheet.name, message)


def starts_with_codes(values: Floats, *, by_jump_only: bool = False) -> bool:
    """Whether the first of each curve's numbers is a code, such as 0 or 1 for its group.

    `values` has a row per curve. Codes are whole, and do not lead on to the samples.
    """
    values = values[~np.isnan(values[:, 0]), :6]
    if values.shape[1] < 5 or (values[:, 0] % 1).any() or len(np.unique(values[:, 0])) < 2:
        return False
    steps = np.abs(np.diff(np.nan_to_num(values), axis=1)).mean(axis=0)
    jumps = steps[0] > CLEAR_JUMP * steps[1] and steps[0] > 1.5 * steps[2]
    fractions = np.mean(np.nan_to_num(values[:, 1:]) % 1 != 0) > 0.7 and len(values) >= 4
    return bool(jumps or (fractions and steps[0] > steps[1] and not by_jump_only))


def refuse_code_columns(table: Table, roles: Roles, order: list[int], values: Floats) -> None:
    """With a row per curve, and no heading or one such as V1, a code looks like a sample."""
    columns, options = table.columns, table.columns.context.options
    if "none" in ((options.group_column or "").lower(), (options.subject_column or "").lower()):
        return
    for column, inwards in ((order[0], values), (order[-1], values[:, ::-1])):
        if not starts_with_codes(inwards, by_jump_only=table.has_header):
            continue
        title = columns.title(column)
        fault = f"Column {title} holds whole numbers that look like labels, not samples."
        if roles.group and roles.subject:
            advice = "If they are, name it in `covariate_columns`."
            columns.context.warn("guessed_layout", columns.sheet.name, f"{fault} {advice}")
            continue
        option = "subject_column" if roles.group else "group_column"
        message = (
            f"{fault} Set `group_column`, `subject_column`, `curve_column` or `covariate_columns` "
            f"to {title}. If they are samples, set `{option}` to none."
        )
        raise columns.error(message, field=option, choices=[title, "none"])


def refuse_code_row(table: Table, curves: list[int]) -> None:
    """The same with a column per curve, where the codes are the first row."""
    columns = table.columns
    if table.has_header or columns.context.options.header_row is not None:
        return
    if starts_with_codes(np.array([columns.numbers(column)[:6] for column in curves[:200]])):
        row = int(columns.row_numbers[0])
        message = (
            f"The row holds whole numbers that look like labels, not samples. Set `header_row` to "
            f"{row} if they are labels, or to 0 if they are samples."
        )
        raise columns.error(message, 0, field="header_row", choices=[str(row), "0"])
