"""Whether a table's curves run along its rows or down its columns."""

from contextlib import suppress

import numpy as np

from sampler.arrays import Floats
from sampler.checks import MIN_SAMPLES
from service.reading.errors import ReadError
from service.reading.tables import rows
from service.reading.tables.clocks import is_ramp
from service.reading.tables.left_out import starts_with_codes
from service.reading.tables.roles import Roles, starts_rising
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
    columns, options = table.columns, table.columns.context.options
    if _has_a_row_per_sample(table, roles):
        return False
    families = rows.sample_families(columns, roles.rest)
    if table.has_header:
        times = next((own for stem, own in families.items() if rows.numbers_samples(stem)), {})
        samples = list(times)
    else:
        times, samples = {}, [column for column in roles.rest if columns.is_numeric(column)]
    # Headings that repeat, as 0, 0, 1, 1 do, are no times.
    repeats = len(times) == len(columns.names) >= 2 * len(set(times.values()))
    if len(samples) < 4 or repeats:
        return False
    if any(not columns.is_numeric(column) for column in roles.labels) or roles.curve:
        return True
    others = sorted({*roles.rest, *roles.clocks} - set(samples))
    values = _corner(columns, samples)
    if not (options.signal or options.signals):
        by_labels = _way_by_labels(table, roles, others, list(times.values()), values)
        if by_labels is not None:
            return by_labels
    along_rows = True if columns.length < 4 else _runs_along_rows(values)
    if roles.labels or any(rows.names_rows(columns, column) for column in others):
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


def _has_a_row_per_sample(table: Table, roles: Roles) -> bool:
    """Whether the options, or a column of times or values, say so outright."""
    columns, options = table.columns, table.columns.context.options
    if options.cuts or options.time_column not in (None, "none"):
        return True
    if roles.value is not None or table.captions:
        return True
    # A "sample" is an instant to some and a curve to others, and times 1 and 2 are occasions.
    return any(
        role_of(name := columns.names[column]) == "time"
        and key(name) != "sample"
        and columns.is_numeric(column)
        and not (roles.labels and len(set(columns.sample(column, 10_000))) < MIN_SAMPLES)
        for column in roles.clocks
    )


def _way_by_labels(
    table: Table, roles: Roles, others: list[int], times: list[float], values: Floats | None
) -> bool | None:
    """Labels stand at the end of a curve, whichever way the numbers are smoother."""
    columns = table.columns
    stated = [column for column in others if columns.sample(column)]
    words = [column for column in stated if not columns.is_numeric(column)]
    # Curves are numbered in ones, so 0, 10, 20 are times, unless a column has the times.
    timed = len(times) > 4 and times[0] == 0 and times[1] != 1 and is_ramp(np.array(times))
    if timed and stated and not any(starts_rising(columns.sample(column)) for column in stated):
        return True
    if values is None:
        return None
    lying = values.shape[1] > columns.length
    named = bool(roles.labels or roles.covariates) and (lying or not table.has_header)
    if _are_coded_curves(values, named=named or (lying and bool(words))):
        return True
    return False if not table.has_header and _are_coded_curves(values.T, named=False) else None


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
    inner = np.nan_to_num(values[:, 2:-1])
    if not _is_smooth(inner):
        return False
    # Whole numbers that never repeat may be the times of a column per curve.
    only_this_way = len(inner) >= 4 and not _is_smooth((inner - inner.mean(axis=0)).T)
    return named or any(
        starts_with_codes(own) and (only_this_way or len(set(own[:, 0])) < len(own))
        for own in (values, values[:, 1:], values[:, ::-1])
    )


def _is_smooth(curves: Floats) -> bool:
    """Noise bends by about twice its SD from one sample to the next."""
    return bool(np.abs(np.diff(curves, 2)).mean() < curves.std(axis=1).mean())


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
