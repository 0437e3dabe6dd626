"""Tables with a column per curve."""

from collections import Counter

import numpy as np

from sampler.arrays import Floats
from sampler.notices import name_some
from service.reading.series import Series, in_time_order, without_padding
from service.reading.tables.captions import apply_captions, padded
from service.reading.tables.clocks import clocks_by_block, rises
from service.reading.tables.covariates import warn_if_labels
from service.reading.tables.roles import Roles, describe
from service.reading.tables.table import Table
from service.reading.text import names
from service.reading.text.cells import quoted


def read(table: Table, roles: Roles, curves: list[int]) -> list[Series]:
    columns, context = table.columns, table.columns.context
    file = columns.sheet.name
    if summaries := names.trailing_summaries([columns.names[column] for column in curves]):
        left_out = name_some([columns.names[column] for column in curves[-summaries:]])
        message = f"The last columns, {left_out}, were left out. Rename them if they are curves."
        context.warn("summary_left_out", file, message)
        curves = curves[:-summaries]
    context.require("curves", len(curves), file)
    _warn_of_other_columns(table, roles, curves)
    clock_of = clocks_by_block(columns, roles.clocks, curves)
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
    found = []
    for column, name in zip(curves, _curve_names(table, curves), strict=True):
        values, clock = columns.numbers(column), clock_of.get(column, -1)
        time: Floats = times[clock] if clocks else np.arange(columns.length, dtype=float)
        order = in_time_order(columns, time, values, advice=advice)
        series = Series(time[order], values[order], name, time_unit=units.get(clock))
        series.value_unit = table.unit(column)
        found.append(without_padding(series, columns))
    apply_captions(table, curves, found)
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
    if table.band and "group" not in table.captions:
        message = "A second row of headings gives groups only if its first cell says 'group'."
        context.warn("unused_labels", file, message)


def _curve_names(table: Table, curves: list[int]) -> list[str]:
    """Names that repeat are qualified by the rows above them, and at last by their column."""
    columns = table.columns
    width = len(columns.names)
    own = [names.without_unit(columns.title(column)) for column in curves]
    if "curve" in table.captions:
        stated = padded(table.captions["curve"][1], width)
        own = [stated[column] or name for column, name in zip(curves, own, strict=True)]
    upper = [table.captions[role][1] for role in ("subject", "group") if role in table.captions]
    for cells in [*upper, table.band]:
        prefixes = names.filled_forward(padded(cells, width))
        longer = [
            "_".join(filter(None, [prefixes[c], n])) for c, n in zip(curves, own, strict=True)
        ]
        own = longer if len(set(longer)) > len(set(own)) else own
    counts = Counter(own)
    return [
        name if counts[name] == 1 else f"{name}_{names.column_letters(column)}"
        for column, name in zip(curves, own, strict=True)
    ]
