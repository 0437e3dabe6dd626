"""Tables with a row per sample. A file of one trial is such a table with no label columns."""

from functools import cache

import numpy as np

from sampler.arrays import Indices
from sampler.notices import name_some
from service.reading.series import Series, in_time_order
from service.reading.tables.clocks import advice_on_frames, own_clocks
from service.reading.tables.covariates import keep_columns
from service.reading.tables.labels import (
    Labels,
    choose_signals,
    rows_of_signals,
    without_empty_signals,
)
from service.reading.tables.left_out import without_summary_columns
from service.reading.tables.pieces import pieces_of, refuse_changing_labels
from service.reading.tables.roles import Roles, describe
from service.reading.tables.table import Table
from service.reading.text.columns import Columns
from service.reading.text.names import without_unit


def read(table: Table, roles: Roles) -> list[Series]:
    columns, context = table.columns, table.columns.context
    stacks = _stacked_signals(columns, roles)
    labels = Labels(columns, roles)
    pieces = pieces_of(labels, np.sort(np.concatenate(list(stacks.values()))))
    clock_of = own_clocks(columns, roles, number_columns(columns, roles))
    values = _value_columns(table, roles, pieces, set(clock_of.values()))
    side_by_side = len(values) > 1 and not context.options.signals
    clocks = sorted({clock_of[column] for _, column in values if column in clock_of})
    used = [column for _, column in values]
    unused = sorted({*roles.rest, *roles.spare, *roles.clocks} - {*used, *clocks})
    shape = "A row per sample" if roles.labels else "One trial, a row per sample"
    describe(columns, shape, roles, time=clocks, value=used, unused=unused)

    times = cache(columns.times)
    if not clocks:
        say_evenly_spaced(columns, [column for column in unused if column in roles.rest])
    elif len(pieces) > 1:
        refuse_changing_labels(labels, pieces, times(clocks[0]))
    context.require(
        "curves", len(pieces) * (len(values) if side_by_side else 1), columns.sheet.name
    )
    curve_names = labels.names([piece[0] for piece in pieces])
    found, rows_of_found = [], []
    for side_signal, column in values:
        numbers, clock = columns.numbers(column), clock_of.get(column)
        time_unit = None if clock is None else table.time_unit(clock)
        advice = advice_on_repeats(columns, clock, unused)
        for name, whole in zip(curve_names, pieces, strict=True):
            if side_by_side:
                name = "_".join(filter(None, [name, without_unit(columns.title(column))]))
            for signal, rows in stacks.items():
                piece = whole if len(stacks) == 1 else _among(whole, rows)
                if not len(piece):
                    continue
                if clock is None:
                    order, time = piece, np.arange(len(piece), dtype=float)
                else:
                    time = times(clock)
                    order = in_time_order(columns, time, numbers, piece, curve=name, advice=advice)
                    time = time[order]
                series = labels.series(name, whole, time, numbers[order])
                series.signal, series.time_unit = signal or side_signal, time_unit
                series.value_unit = table.unit(column) or labels.unit(piece[0])
                found.append(series)
                rows_of_found.append(whole)
    keep_columns(columns, roles, unused, rows_of_found, found)
    # Curves stay in the table's order, even where the first of them lacks the first signal.
    if not side_by_side:
        found = [found[i] for i in np.argsort([r[0] for r in rows_of_found], kind="stable")]
    return without_empty_signals(found)


def _among(rows: Indices, ordered: Indices) -> Indices:
    places = np.searchsorted(ordered, rows).clip(max=len(ordered) - 1)
    return rows[ordered[places] == rows]


def _stacked_signals(columns: Columns, roles: Roles) -> dict[str | None, Indices]:
    context, options = columns.context, columns.context.options
    chosen = options.signal or options.signals or context.several_sources
    if roles.signal is not None and not (roles.curve or roles.subject or chosen):
        # Melting a wide table puts the curves' names in a column called "variable".
        roles.curve, roles.signal = [roles.signal], None
    if roles.signal is None:
        return {None: np.arange(columns.length)}
    return rows_of_signals(columns, roles.signal)


def number_columns(columns: Columns, roles: Roles) -> list[int]:
    """Those that may hold samples, in the table's order. Row numbers have no name."""
    numeric = [column for column in roles.rest if columns.is_numeric(column)]
    numeric = [column for column in numeric if columns.names[column]] or numeric
    return sorted({*numeric, *([] if roles.value is None else [roles.value])})


def _value_columns(
    table: Table, roles: Roles, pieces: list[Indices], clocks: set[int]
) -> list[tuple[str | None, int]]:
    """The columns to read, each with its name among `signals`."""
    columns, options = table.columns, table.columns.context.options
    wants_column = roles.signal is None and (
        options.signals or (options.signal and not options.value_column)
    )
    if roles.value is not None and not wants_column:
        return [(None, roles.value)]
    numeric = [column for column in number_columns(columns, roles) if column not in clocks]
    if options.layout == "wide" and numeric and roles.value is None and not options.signals:
        curves = without_summary_columns(columns, {c: columns.names[c] for c in numeric})
        return [(None, column) for column in curves]
    if len(numeric) > 1 and len(pieces) > 1 and not wants_column:
        # Age and mass stay the same throughout a curve.
        numeric = [c for c in numeric if _varies(columns, c, pieces[:3])] or numeric
    if roles.signal is not None and len(numeric) > 1:
        titles = [columns.title(column) for column in numeric]
        message = (
            f"Several columns hold numbers. Set `value_column` to one of: {name_some(titles)}."
        )
        raise columns.error(message, field="value_column", choices=titles)
    if roles.signal is not None and numeric:
        return [(None, numeric[0])]
    require_values(columns, numeric)
    channels = [table.channel(column) for column in numeric]
    chosen = choose_signals(channels, columns, advice_on_columns(roles))
    return [(signal, numeric[position]) for signal, position in chosen.items()]


def require_values(columns: Columns, numeric: list[int]) -> None:
    if not numeric:
        titles = [columns.title(column) for column in range(len(columns.names))]
        message = (
            f"No column of values was found among {name_some(titles, 30)}. Set `value_column`, "
            "or `header_row` or `delimiter` if these are not the columns."
        )
        raise columns.error(message, field="value_column", choices=titles)


def advice_on_columns(roles: Roles) -> str:
    advice = "If each of these columns is a curve, set `layout` to wide."
    return advice if roles.clocks else f"{advice} If one of them is the time, set `time_column`."


def _varies(columns: Columns, column: int, pieces: list[Indices]) -> bool:
    codes, _ = columns.labels(column)
    return any(np.ptp(codes[piece]) for piece in pieces)


def say_evenly_spaced(columns: Columns, unused: list[int]) -> None:
    context, file = columns.context, columns.sheet.name
    context.say(file, "With no time column, samples are evenly spaced in the order of the rows.")
    numeric = [columns.names[c] for c in unused if columns.names[c] and columns.is_numeric(c)]
    if numeric and not context.options.time_column:
        message = f"No time was found. If it is among {name_some(numeric)}, set `time_column`."
        context.warn("no_time_column", file, message)


def advice_on_repeats(columns: Columns, clock: int | None, unused: list[int]) -> str:
    if clock is not None and (advice := advice_on_frames(columns, clock)):
        return advice
    advice = "Remove doubled rows, or set `curve_column` to the columns that tell trials apart"
    if unused:
        advice += f" (not yet used: {name_some([columns.title(c) for c in unused], 10)})"
    return advice + "."
