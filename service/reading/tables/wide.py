"""Tables with a column per curve."""

from collections import Counter

import numpy as np

from sampler.arrays import Floats
from sampler.notices import name_some
from service.reading.series import Series, in_time_order, without_padding
from service.reading.tables.captions import apply_captions, apply_label_rows, labels_over, padded
from service.reading.tables.clocks import advice_on_frames, clocks_by_block, rises
from service.reading.tables.covariates import warn_if_labels
from service.reading.tables.left_out import refuse_code_row, without_summary_columns
from service.reading.tables.roles import Roles, describe
from service.reading.tables.table import Table
from service.reading.tables.wide_signals import Part
from service.reading.text import names
from service.reading.text.cells import quoted


def read(table: Table, roles: Roles, numeric: list[int], parts: list[Part] | None) -> list[Series]:
    """`parts` are the columns to read where the table holds several signals."""
    columns, context = table.columns, table.columns.context
    file = columns.sheet.name
    if table.corner in numeric:
        table.take_leads_for_labels()
    parts = parts or [Part(c, None, names.without_unit(columns.title(c))) for c in numeric]
    headings = {part.column: part.heading for part in parts}
    if "curve" in table.captions or not any(headings.values()):
        stated = _stated_names(table, list(headings))
        headings = {c: name or headings[c] for c, name in zip(headings, stated, strict=True)}
    curves = without_summary_columns(columns, headings)
    signal_of = {part.column: part.signal for part in parts}
    parts = [Part(column, signal_of[column], headings[column]) for column in curves]
    context.require("curves", max(Counter(part.signal for part in parts).values()), file)
    refuse_code_row(table, curves)
    _warn_of_other_columns(table, roles, numeric)
    clock_of = clocks_by_block(columns, roles.clocks, numeric)
    clock_of = {column: clock_of[column] for column in curves if column in clock_of}
    clocks = sorted(set(clock_of.values()))
    unused = sorted({*roles.rest, *roles.spare, *roles.clocks} - {*curves, *clocks})
    describe(columns, "A column per curve", Roles(), time=clocks, unused=unused)
    if not clocks:
        context.say(
            file, "With no time column, samples are evenly spaced in the order of the rows."
        )

    times = {clock: columns.times(clock) for clock in clocks}
    units = {clock: table.time_unit(clock) for clock in clocks}
    advice = "If the table holds trials one below the other, set `curve_column` to their column."
    advice = (advice_on_frames(columns, clocks[0]) if clocks else "") or advice
    found = []
    for (column, signal, _), name in zip(parts, _curve_names(table, parts), strict=True):
        values, clock = columns.numbers(column), clock_of.get(column, -1)
        time: Floats = times[clock] if clocks else np.arange(columns.length, dtype=float)
        order = in_time_order(columns, time, values, advice=advice)
        series = Series(time[order], values[order], name, time_unit=units.get(clock))
        series.signal, series.value_unit = signal, table.unit(column)
        found.append(without_padding(series, columns))
    apply_captions(table, curves, found)
    # A heading that is merged over several columns leaves the others blank.
    stated = [
        ""
        if p.heading == names.column_letters(p.column) and not columns.names[p.column]
        else p.heading
        for p in parts
    ]
    apply_label_rows(table, curves, names.filled_forward(stated), found)
    return found


def _warn_of_other_columns(table: Table, roles: Roles, curves: list[int]) -> None:
    columns, context = table.columns, table.columns.context
    file = columns.sheet.name
    others = sorted(set(roles.rest) - set(curves))
    if empty := [columns.title(column) for column in others if not columns.sample(column)]:
        context.warn("empty_curves", file, f"{name_some(empty)}: no values, so left out.")
    for column in others:
        warn_if_labels(columns, column, 1)
        sample = "".join(columns.sample(column, 1)).strip()
        if sample.lstrip("-")[:1].isdigit() and not columns.is_numeric(column):
            message = f"{columns.title(column)!r} was left out: {quoted(sample)} is not a number."
            context.warn("no_data", file, message)
    untimed = not roles.clocks and not context.options.time_column
    if untimed and [rises(columns, column) for column in curves[:2]] == [True, False]:
        title = columns.title(curves[0])
        message = f"{title!r} was read as a curve. If it is the time, set `time_column`."
        context.warn("no_time_column", file, message)


def _stated_names(table: Table, curves: list[int]) -> list[str]:
    """Where the header names signals, a row beside it names the curves."""
    rows = [table.captions[role] for role in ("curve", "subject") if role in table.captions]
    if not rows and table.label_rows:
        nearest = min(
            table.label_rows, key=lambda n: abs(table.label_rows[n][0] - table.header_row)
        )
        rows = [table.label_rows.pop(nearest)]
    if not rows:
        return [""] * len(curves)
    if "curve" in table.captions and not table.columns.context.options.signals:
        cells = padded(rows[0][1], len(table.columns.names))
        return [cells[column] for column in curves]
    return labels_over(table, rows[0][1], curves)


def _curve_names(table: Table, parts: list[Part]) -> list[str]:
    """Names that repeat are qualified by the rows above them, and at last by their column."""
    width = len(table.columns.names)
    signals = [part.signal for part in parts]
    own = [part.heading for part in parts]
    upper = [table.captions[role][1] for role in ("subject", "group") if role in table.captions]
    for cells in [*upper, table.band, *(row[1] for row in table.label_rows.values())]:
        prefixes = names.filled_forward(padded(cells, width))
        longer = [
            "_".join(filter(None, [prefixes[part.column], name]))
            for part, name in zip(parts, own, strict=True)
        ]
        more = len(set(zip(longer, signals, strict=True))) > len(
            set(zip(own, signals, strict=True))
        )
        own = longer if more else own
    counts = Counter(zip(own, signals, strict=True))
    doubled = {name for (name, _), count in counts.items() if count > 1 or not name}
    # The second hip and the second knee are one curve, which goes by the first of its columns.
    seen, first_column = Counter[tuple[str, str | None]](), dict[tuple[str, int], int]()
    found = []
    for part, name in zip(parts, own, strict=True):
        seen[name, part.signal] += 1
        column = first_column.setdefault((name, seen[name, part.signal]), part.column)
        found.append(
            f"{name or 'curve'}_{names.column_letters(column)}" if name in doubled else name
        )
    return found
