"""Plain tables: finds out which way the curves run, and hands over to that layout's reader."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from service.reading.context import Context
from service.reading.errors import ReadError
from service.reading.recording import Recording
from service.reading.series import Series
from service.reading.tables import long, rows, trial, wide
from service.reading.tables.clocks import curve_columns
from service.reading.tables.header import load_table
from service.reading.tables.pieces import add_telling_columns
from service.reading.tables.roles import Roles, find_roles
from service.reading.tables.table import Table
from service.reading.text.columns import Columns
from service.reading.text.names import key, role_of
from service.reading.text.sheet import DELIMITERS, Sheet

# How much rougher one direction must be for the other to be taken as time.
CLEARLY_ROUGHER = 4.0
# With nothing else to go by, c1, S1 and P1 are a curve, a subject and a participant.
_CURVE_LETTERS = {"c", "s", "p"}


def read(sheet: Sheet, context: Context) -> Recording | list[Series]:
    if sheet.title is None:
        separator = next(name for name, mark in DELIMITERS.items() if mark == sheet.delimiter)
        context.say(sheet.name, f"Cells are separated by {separator}s.")
    table = load_table(sheet, context)
    roles, options = find_roles(table.columns), context.options
    context.used.add("layout")
    layout = options.layout or ("rows" if _has_a_row_per_curve(table, roles) else None)
    if layout == "rows":
        return rows.read(table, roles)
    if not table.has_header and not options.value_column and layout != "wide":
        _refuse_unnamed_labels(table.columns)
    if layout in (None, "long"):
        _guess_curve_column(table.columns, roles)
        add_telling_columns(table.columns, roles)
    if layout == "trial":
        return trial.read(table, replace(roles, curve=[], qualifiers=[]))
    if table.is_to_be_cut:
        return trial.read(table, roles)
    if layout == "long" or roles.labels or roles.signal is not None:
        return long.read(table, roles)

    curves = curve_columns(table, roles)
    if layout == "wide" and curves:
        return wide.read(table, roles, curves)
    if len(curves) < 2 or options.signal or options.signals or roles.value is not None:
        return trial.read(table, roles)
    if context.several_sources and not _look_like_trials(table, curves):
        # Among many files, time,hip,knee is one trial; choosing between its signals will say so.
        return trial.read(table, roles)
    return wide.read(table, roles, curves)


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
    titles = [columns.names[column] for column in curves[:5]]
    stems = {"".join(filter(str.isalpha, title)) for title in titles}
    if not table.has_header:
        return False
    if all(role_of(stem) in ("curve", "subject") for stem in stems):
        return True
    openings = columns.context.openings
    others = [text for text in openings if not columns.sheet.text.startswith(text)]
    shared = any(title.encode() in text for title in titles for text in others)
    return bool(others) and not shared


def _has_a_row_per_curve(table: Table, roles: Roles) -> bool:
    columns = table.columns
    options = columns.context.options
    clocks = [column for column in roles.clocks if role_of(columns.names[column]) == "time"]
    if table.is_to_be_cut:
        return False
    if roles.value is not None or options.time_column not in (None, "none") or table.captions:
        return False
    clocks = list(filter(columns.is_numeric, clocks))
    # A "sample" is an instant to some and a curve to others.
    if any(key(columns.names[column]) != "sample" for column in clocks):
        return False
    families = rows.sample_families(columns, roles.rest)
    if table.has_header:
        samples = next(
            (list(own) for stem, own in families.items() if rows.numbers_samples(stem)), []
        )
    else:
        samples = [column for column in roles.rest if columns.is_numeric(column)]
    if len(samples) < 4:
        return False
    if any(not columns.is_numeric(column) for column in roles.labels) or roles.curve:
        return True
    others = sorted({*roles.rest, *roles.clocks} - set(samples))
    labelled = bool(roles.labels) or any(rows.names_rows(columns, c) for c in others)
    along_rows = _runs_along_rows(columns, samples)
    if labelled:
        return along_rows is not False
    if {before.lower() for before, _ in families} & _CURVE_LETTERS:
        return False
    if along_rows is None and (not table.has_header or ("", "") in families):
        if any(columns.names[c] for c in others if columns.is_numeric(c)):
            return False
        message = (
            "It is not clear which way the curves run. Set `layout` to wide (a column per curve) "
            "or rows (a row per curve)."
        )
        raise columns.error(message, field="layout", choices=["wide", "rows"])
    if along_rows or not table.has_header:
        way = "row" if along_rows else "column"
        message = (
            f"Each {way} is taken as a curve, being smoother that way. If wrong, set `layout`."
        )
        columns.context.warn("guessed_layout", columns.sheet.name, message)
    return bool(along_rows)


def _runs_along_rows(columns: Columns, samples: list[int]) -> bool | None:
    """Movement is smooth in time, and jumps from one trial to the next. None if in doubt."""
    if columns.length < 4:
        return True
    with suppress(ReadError), np.errstate(all="ignore"):
        values = np.column_stack([columns.numbers(column) for column in samples[:200]])[:200]
        bends = [np.abs(np.diff(values, 2, axis)) for axis in (0, 1)]
        bends = [bend[np.isfinite(bend)] for bend in bends]
        if all(map(len, bends)):
            down, across = (float(np.median(bend)) for bend in bends)
            if max(down, across) > CLEARLY_ROUGHER * min(down, across):
                return down > across
    return None


def _refuse_unnamed_labels(columns: Columns) -> None:
    letters = [columns.title(column) for column in range(len(columns.names))]
    if any(columns.sample(c) and not columns.is_numeric(c) for c in range(len(letters))):
        message = (
            "No row of column names was found. Add one, such as curve,group,time,value, or set "
            "`header_row`, or give `curve_column`, `time_column` and `value_column` as letters."
        )
        raise columns.error(message, field="header_row")
