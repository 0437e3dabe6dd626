"""Whether a table's curves run along its rows or down its columns."""

from contextlib import suppress

import numpy as np

from sampler.arrays import Floats
from service.reading.errors import ReadError
from service.reading.tables import rows
from service.reading.tables.left_out import starts_with_codes
from service.reading.tables.roles import Roles
from service.reading.tables.table import Table
from service.reading.text.columns import Columns
from service.reading.text.names import key, role_of

# How much rougher one direction must be for the other to be taken as time.
CLEARLY_ROUGHER = 4.0
# Fewer numbers in a row are as likely a few signals as a curve.
LONG_ENOUGH = 10
# With nothing else to go by, c1, S1 and P1 are a curve, a subject and a participant.
_CURVE_LETTERS = {"c", "s", "p"}


def has_a_row_per_curve(table: Table, roles: Roles) -> bool:
    columns = table.columns
    options = columns.context.options
    clocks = [column for column in roles.clocks if role_of(columns.names[column]) == "time"]
    if options.cuts:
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
    # Headings that repeat, as 0, 0, 1, 1 do, are no times.
    repeats = len({columns.names[column] for column in samples}) <= len(samples) / 2
    if len(samples) < 4 or (table.has_header and repeats and len(samples) == len(columns.names)):
        return False
    if any(not columns.is_numeric(column) for column in roles.labels) or roles.curve:
        return True
    others = sorted({*roles.rest, *roles.clocks} - set(samples))
    labelled = bool(roles.labels) or any(rows.names_rows(columns, c) for c in others)
    values = _corner(columns, samples)
    if values is not None and not (options.signal or options.signals):
        named = bool(roles.labels or roles.covariates)
        named = named and (not table.has_header or len(samples) > columns.length)
        if _are_coded_curves(values, named=named):
            return True
        if not table.has_header and _are_coded_curves(values.T, named=False):
            return False
    along_rows = True if columns.length < 4 else _runs_along_rows(values)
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


def _corner(columns: Columns, samples: list[int]) -> Floats | None:
    """The top left of the numbers. A bad cell is left for the layout's reader to report."""
    with suppress(ReadError):
        return np.column_stack([columns.numbers(column)[:200] for column in samples[:200]])
    return None


def _are_coded_curves(values: Floats, *, named: bool) -> bool:
    """Smooth rows that each begin or end with a code are curves, however alike they are.

    `named` says that the codes are known, and not among `values`.
    """
    if values.shape[1] < LONG_ENOUGH:
        return False
    inner = np.nan_to_num(values[:, 1:-1])
    smooth = np.abs(np.diff(inner, 2)).mean() < 0.5 * inner.std(axis=1).mean()
    # Whole numbers that never repeat may be the times of a column per curve.
    repeating = [own for own in (values, values[:, ::-1]) if len(set(own[:, 0])) < len(own)]
    return bool(smooth) and (named or any(map(starts_with_codes, repeating)))


def _runs_along_rows(values: Floats | None) -> bool | None:
    """Movement is smooth in time, and jumps from one trial to the next. None if in doubt."""
    if values is None:
        return None
    bends = [np.abs(np.diff(values, 2, axis)) for axis in (0, 1)]
    bends = [bend[np.isfinite(bend)] for bend in bends]
    if all(map(len, bends)):
        down, across = (float(np.median(bend)) for bend in bends)
        if max(down, across) > CLEARLY_ROUGHER * min(down, across):
            return down > across
    return None
