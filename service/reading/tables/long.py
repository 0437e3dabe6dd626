"""Tables with a row per sample. A file of one trial is such a table with no label columns."""

import numpy as np

from sampler.arrays import Floats, Indices
from sampler.checks import MIN_SAMPLES
from sampler.notices import name_some
from service.reading.series import Series, in_time_order
from service.reading.signals import choose
from service.reading.tables.header import Table
from service.reading.tables.labels import Labels, rows_of_signal
from service.reading.tables.roles import Roles, describe
from service.reading.text.columns import Columns
from service.reading.text.names import without_unit


def read(table: Table, roles: Roles) -> list[Series]:
    columns, context = table.columns, table.columns.context
    rows = _rows_of_signal(columns, roles)
    labels = Labels(columns, roles)
    pieces = _pieces(labels, rows)
    value_columns = _value_columns(table, roles, pieces)
    clock = roles.clocks[:1]
    unused = [c for c in [*roles.rest, *roles.spare, *roles.clocks[1:]] if c not in value_columns]
    shape = "A row per sample" if roles.labels else "One trial, a row per sample"
    describe(columns, shape, roles, time=clock, value=value_columns, unused=sorted(unused))

    time = columns.times(clock[0]) if clock else None
    if time is None:
        _say_evenly_spaced(columns, [column for column in unused if column in roles.rest])
    elif len(pieces) > 1:
        _refuse_changing_labels(labels, pieces, time)
    context.require("curves", len(pieces) * len(value_columns), columns.sheet.name)
    curve_names = labels.names([piece[0] for piece in pieces])
    advice = _advice_on_repeats(columns, unused)
    time_unit = table.time_unit(clock[0]) if clock else None
    found = []
    for column in value_columns:
        values = columns.numbers(column)
        for name, piece in zip(curve_names, pieces, strict=True):
            if time is None:
                order, own_time = piece, np.arange(len(piece), dtype=float)
            else:
                order = in_time_order(columns, time, values, piece, curve=name, advice=advice)
                own_time = time[order]
            if len(value_columns) > 1:
                name = "_".join(filter(None, [name, without_unit(columns.title(column))]))
            series = labels.series(name, piece, own_time, values[order])
            series.time_unit, series.value_unit = time_unit, table.unit(column)
            found.append(series)
    return found


def _rows_of_signal(columns: Columns, roles: Roles) -> Indices:
    if roles.signal is None:
        return np.arange(columns.length)
    context = columns.context
    if not (roles.curve or roles.subject or context.options.signal or context.several_sources):
        # Melting a wide table puts the curves' names in a column called "variable".
        roles.curve, roles.signal = [roles.signal], None
        return np.arange(columns.length)
    return rows_of_signal(columns, roles.signal)


def _pieces(labels: Labels, rows: Indices) -> list[Indices]:
    """The rows of each curve, in order of first appearance. Every label has a say."""
    if not labels.codes:
        return [rows]
    order = rows[np.lexsort([codes[rows] for codes in labels.codes.values()])]
    changes = np.any([np.diff(codes[order]) != 0 for codes in labels.codes.values()], axis=0)
    starts = np.flatnonzero(changes) + 1
    labels.columns.context.require("curves", len(starts) + 1, labels.columns.sheet.name)
    return sorted(np.split(order, starts), key=lambda piece: piece[0])


def _value_columns(table: Table, roles: Roles, pieces: list[Indices]) -> list[int]:
    columns, options = table.columns, table.columns.context.options
    wants_column = options.signal and roles.signal is None and not options.value_column
    if roles.value is not None and not wants_column:
        return [roles.value]
    numeric = [column for column in roles.rest if columns.is_numeric(column)]
    numeric = [c for c in numeric if columns.names[c]] or numeric
    if roles.value is not None:
        numeric.insert(0, roles.value)
    elif options.layout == "wide" and numeric:
        return numeric
    elif len(numeric) > 1 and len(pieces) > 1 and not wants_column:
        # Age and mass stay the same throughout a curve.
        numeric = [c for c in numeric if _varies(columns, c, pieces[:3])] or numeric
    if roles.signal is not None and len(numeric) > 1:
        titles = [columns.title(column) for column in numeric]
        message = (
            f"Several columns hold numbers. Set `value_column` to one of: {name_some(titles)}."
        )
        raise columns.error(message, field="value_column", choices=titles)
    if roles.signal is not None and numeric:
        return numeric
    if not numeric:
        titles = [columns.title(column) for column in range(len(columns.names))]
        message = (
            f"No column of values was found among {name_some(titles, 30)}. Set `value_column`, "
            "or `header_row` or `delimiter` if these are not the columns."
        )
        raise columns.error(message, field="value_column", choices=titles)
    advice = "If each of these columns is a curve, set `layout` to wide."
    if not roles.clocks:
        advice += " If one of them is the time, set `time_column`."
    channels = [table.channel(column) for column in numeric]
    chosen = numeric[choose(channels, columns.sheet.name, columns.context, advice)]
    return [chosen]


def _varies(columns: Columns, column: int, pieces: list[Indices]) -> bool:
    codes, _ = columns.labels(column)
    return any(np.ptp(codes[piece]) for piece in pieces)


def _say_evenly_spaced(columns: Columns, unused: list[int]) -> None:
    context, file = columns.context, columns.sheet.name
    context.say(file, "With no time column, samples are evenly spaced in the order of the rows.")
    numeric = [columns.names[c] for c in unused if columns.names[c] and columns.is_numeric(c)]
    if numeric and not context.options.time_column:
        message = f"No time was found. If it is among {name_some(numeric)}, set `time_column`."
        context.warn("no_time_column", file, message)


def _advice_on_repeats(columns: Columns, unused: list[int]) -> str:
    advice = "Remove doubled rows, or set `curve_column` to the columns that tell trials apart"
    if unused:
        advice += f" (not yet used: {name_some([columns.title(c) for c in unused], 10)})"
    return advice + "."


def _refuse_changing_labels(labels: Labels, pieces: list[Indices], time: Floats) -> None:
    """One trial number under two subjects is two curves. One curve with a mistyped label is not."""
    roles, columns = labels.roles, labels.columns
    if not roles.curve:
        return
    namesakes: dict[tuple[int, ...], list[Indices]] = {}
    for piece in pieces:
        name = tuple(labels.codes[column][piece[0]] for column in roles.curve)
        namesakes.setdefault(name, []).append(piece)
    for own in namesakes.values():
        if len(own) > 1 and _are_one_recording([time[piece] for piece in own]):
            odd, usual = min(own[::-1], key=len)[0], max(own, key=len)[0]
            column = next(c for c, codes in labels.codes.items() if codes[odd] != codes[usual])
            curve, title = labels.text(roles.curve, odd), columns.title(column)
            message = (
                f"Curve {curve!r} has {title} {labels.text([column], odd) or ''!r} here, but "
                f"{labels.text([column], usual) or ''!r} in row {columns.row_numbers[usual]}. "
                f"Correct it or, if these are separate curves, add {title!r} to `curve_column`."
            )
            raise columns.error(message, odd, field=title, curve=curve)


def _are_one_recording(times: list[Floats]) -> bool:
    """Whether the parts fill each other's holes, or each goes on where the last one stops."""
    merged = np.concatenate(times)
    order = np.argsort(merged)
    steps = np.diff(merged[order])
    if not (steps > 0).all():
        return False
    if min(map(len, times)) < MIN_SAMPLES:
        return True
    owners = np.repeat(np.arange(len(times)), list(map(len, times)))[order]
    handovers = np.diff(owners) != 0
    seamless = steps[handovers].max() <= 1.5 * np.median(steps)
    return bool(seamless and handovers.sum() <= len(times))
