"""Plain tables: finds out which way the curves run, and hands over to that layout's reader."""

from dataclasses import replace

import numpy as np

from service.reading.context import Context
from service.reading.recording import Recording
from service.reading.series import Series
from service.reading.tables import long, rows, trial, wide
from service.reading.tables.clocks import curve_columns
from service.reading.tables.left_out import drop_summary_rows
from service.reading.tables.loading import load_table
from service.reading.tables.orientation import has_a_row_per_curve
from service.reading.tables.people import find_people
from service.reading.tables.pieces import add_telling_columns
from service.reading.tables.roles import Roles, find_roles, require_columns
from service.reading.tables.table import Table
from service.reading.tables.wide_signals import parts_of
from service.reading.text.columns import Columns
from service.reading.text.names import role_of
from service.reading.text.sheet import DELIMITERS, Sheet
from service.reading.text.summaries import summaries_among


def read(sheet: Sheet, context: Context) -> Recording | list[Series]:
    if sheet.title is None:
        separator = next(name for name, mark in DELIMITERS.items() if mark == sheet.delimiter)
        context.say(sheet.name, f"Cells are separated by {separator}s.")
    table = load_table(sheet, context)
    roles, options = find_roles(table.columns, table.row_names), context.options
    context.used.add("layout")
    layout = options.layout or ("rows" if has_a_row_per_curve(table, roles) else None)
    if layout == "rows":
        drop_summary_rows(table, roles, row_per_curve=True)
        return rows.read(table, _with_columns_only(table, roles))
    if not table.has_header and not options.value_column and layout != "wide":
        _refuse_unnamed_labels(table.columns)
    if layout in (None, "long"):
        _guess_curve_column(table.columns, roles)
        add_telling_columns(table.columns, roles, [*roles.rest, *roles.spare])
    if layout == "trial":
        roles = replace(roles, curve=[], qualifiers=[])
    elif roles.labels or roles.signal is not None or layout == "long":
        drop_summary_rows(table, roles, row_per_curve=False)
        find_people(table.columns, roles)
        if not options.cuts:
            return long.read(table, _with_columns_only(table, roles))
    elif not options.cuts and (found := _read_if_wide(table, roles)):
        return found
    return trial.read(table, _with_columns_only(table, roles))


def _with_columns_only(table: Table, roles: Roles) -> Roles:
    """Unless each column is a curve, an option cannot mean a row of labels."""
    require_columns(table.columns, table.row_names)
    return roles


def _read_if_wide(table: Table, roles: Roles) -> list[Series] | None:
    context, options = table.columns.context, table.columns.context.options
    curves = curve_columns(table, roles)
    asked = (options.signal or options.signals) and not options.sides
    if asked and (parts := parts_of(table, curves)):
        return wide.read(table, roles, curves, parts)
    if options.layout != "wide" or options.signals or not curves:
        if len(curves) < 2 or options.signal or options.signals or roles.value is not None:
            return None
        # Among many files, time,hip,knee is one trial; choosing between its signals will say so.
        if context.several_sources and not _look_like_trials(table, curves):
            return None
    return wide.read(table, roles, curves, None)


def _guess_curve_column(columns: Columns, roles: Roles) -> None:
    """A lone column of repeated words names the curves, unless time runs on through it."""
    context = columns.context
    if roles.curve or roles.subject or context.options.curve_column:
        return
    texts = [c for c in roles.rest if columns.sample(c) and not columns.is_numeric(c)]
    labels = {column: columns.labels(column)[1] for column in texts}
    texts = [c for c, own in labels.items() if 2 <= len(own) <= columns.length / 4 and all(own)]
    distinct_times = len(np.unique(columns.times(roles.clocks[0]))) if roles.clocks and texts else 0
    if len(texts) == 1 and distinct_times < columns.length:
        roles.curve = texts
        roles.rest.remove(texts[0])


def _look_like_trials(table: Table, curves: list[int]) -> bool:
    """Signals have the same names in every file. So may trials, but then they say what they are."""
    columns = table.columns
    titles = [columns.names[column] for column in curves]
    summaries = summaries_among(titles)
    titles = [title for place, title in enumerate(titles) if place not in summaries][:5]
    stems = {"".join(filter(str.isalpha, title)) for title in titles}
    if not table.has_header:
        return False
    if all(role_of(stem) in ("curve", "subject") for stem in stems):
        return True
    openings = columns.context.openings
    others = [text for text in openings if not columns.sheet.text.startswith(text)]
    shared = any(title.encode() in text for title in titles for text in others)
    return bool(others) and not shared


def _refuse_unnamed_labels(columns: Columns) -> None:
    letters = [columns.title(column) for column in range(len(columns.names))]
    if any(columns.sample(c) and not columns.is_numeric(c) for c in range(len(letters))):
        message = (
            "No row of column names was found. Add one, such as curve,group,time,value, or set "
            "`header_row`, or give `curve_column`, `time_column` and `value_column` as letters."
        )
        raise columns.error(message, field="header_row")
