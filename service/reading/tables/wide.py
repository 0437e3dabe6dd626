"""Tables with a column per curve."""

import re
from bisect import bisect
from collections import Counter

import numpy as np

from sampler.arrays import Floats
from sampler.notices import name_some
from service.reading.errors import ReadError
from service.reading.series import Series, in_time_order, without_padding
from service.reading.tables.header import Table, is_ramp
from service.reading.tables.roles import Roles, describe
from service.reading.text import names
from service.reading.text.cells import is_number, quoted, to_number
from service.reading.text.columns import Columns

_OWN_TIME = re.compile(r"(?i)(?<![a-z])(?:time|zeit|temps|tiempo|tempo)(?![a-z])")


def curve_columns(table: Table, roles: Roles) -> list[int]:
    """The columns of numbers that are not an axis. Axes that it finds join `roles.clocks`."""
    columns = table.columns
    for clock in roles.clocks[1:]:
        numeric_clock = columns.is_numeric(clock)
        if numeric_clock and not (
            _rises(columns, clock) or _rises_with(columns, clock, roles.clocks[0])
        ):
            roles.clocks.remove(clock)
            roles.rest.append(clock)
    rest = sorted([*roles.rest, *([] if roles.value is None else [roles.value])])
    numeric = [column for column in rest if columns.is_numeric(column)]
    guessing = columns.context.options.time_column is None
    if guessing:
        own = {c for c in numeric if _OWN_TIME.search(columns.names[c]) and _rises(columns, c)}
        roles.clocks += sorted(own)
        numeric = [column for column in numeric if column not in own]
    # A row index, or an axis under an unknown name, stands at an edge and rises evenly.
    named_clock = bool(roles.clocks)
    for edge in (0, 0, -1):
        if len(numeric) < 2 or (named_clock and columns.names[numeric[edge]]):
            continue
        if _is_axis(table, numeric[edge], first=edge == 0):
            roles.spare.append(numeric.pop(edge))
            if guessing and not named_clock:
                roles.clocks = roles.spare[-1:]
    roles.spare = [column for column in roles.spare if column not in roles.clocks]
    axes = {*roles.clocks, *roles.spare}
    roles.rest = [column for column in roles.rest if column not in axes]
    return numeric


def _rises(columns: Columns, column: int) -> bool:
    times = columns.times(column)
    return bool((np.diff(times[~np.isnan(times)]) > 0).all())


def _rises_with(columns: Columns, column: int, clock: int) -> bool:
    """Rows may be out of order."""
    return not (np.diff(columns.times(column)[np.argsort(columns.times(clock))]) < 0).any()


def _is_axis(table: Table, column: int, *, first: bool) -> bool:
    columns = table.columns
    if first and table.has_header and not columns.names[column] and _rises(columns, column):
        return True
    # "c1" beside "c2" is a curve, however straight.
    stems = [re.sub(r"\d+", "0", name) for name in columns.names]
    if stems[column] and stems.count(stems[column]) > 1:
        return False
    numbers = columns.numbers(column)
    return is_ramp(numbers) or (bool(columns.names[column]) and _is_shuffled_ramp(numbers))


def _is_shuffled_ramp(numbers: Floats) -> bool:
    return len(numbers) >= 10 and is_ramp(np.sort(numbers))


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
    clock_of = _clocks(columns, roles.clocks, curves)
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
        sample = "".join(columns.sample(column, 1)).strip()
        if sample.lstrip("-")[:1].isdigit() and not columns.is_numeric(column):
            message = f"{columns.title(column)!r} was left out: {quoted(sample)} is not a number."
            context.warn("no_data", file, message)
    untimed = not roles.clocks and not context.options.time_column
    if untimed and [_rises(columns, column) for column in curves[:2]] == [True, False]:
        title = columns.title(curves[0])
        message = f"{title!r} was read as a curve. If it is the time, set `time_column`."
        context.warn("no_time_column", file, message)
    if table.band and "group" not in table.captions:
        message = "A second row of headings gives groups only if its first cell says 'group'."
        context.warn("unused_labels", file, message)


def _clocks(columns: Columns, clocks: list[int], curves: list[int]) -> dict[int, int]:
    """Each curve's time column: one for all, or the one that heads its block of columns."""
    blocks: dict[int, int] = {}
    for clock in clocks:
        blocks.setdefault(bisect(curves, clock), clock)
    kinds = {names.time_unit_in(columns.names[clock]) for clock in blocks.values()}
    if len(blocks) < 2 or (set(blocks) == {0, len(curves)} and len(kinds) > 1):
        return dict.fromkeys(curves, clocks[0]) if clocks else {}
    starts = sorted(blocks)
    shift = 1 if starts[0] == 0 else 0
    return {
        column: blocks[starts[min(bisect(starts, place) - shift, len(starts) - 1)]]
        for place, column in enumerate(curves)
    }


def _curve_names(table: Table, curves: list[int]) -> list[str]:
    """Names that repeat are qualified by the rows above them, and at last by their column."""
    columns = table.columns
    width = len(columns.names)
    own = [names.without_unit(columns.title(column)) for column in curves]
    if "curve" in table.captions:
        stated = _padded(table.captions["curve"][1], width)
        own = [stated[column] or name for column, name in zip(curves, own, strict=True)]
    upper = [table.captions[role][1] for role in ("subject", "group") if role in table.captions]
    for cells in [*upper, table.band]:
        prefixes = names.filled_forward(_padded(cells, width))
        longer = [
            "_".join(filter(None, [prefixes[c], n])) for c, n in zip(curves, own, strict=True)
        ]
        own = longer if len(set(longer)) > len(set(own)) else own
    counts = Counter(own)
    return [
        name if counts[name] == 1 else f"{name}_{names.column_letters(column)}"
        for column, name in zip(curves, own, strict=True)
    ]


def _padded(cells: list[str], width: int) -> list[str]:
    return cells + [""] * (width - len(cells))


def apply_captions(table: Table, curves: list[int], found: list[Series]) -> None:
    columns, options = table.columns, table.columns.context.options
    for caption, (row, stated) in table.captions.items():
        if caption == "curve" or getattr(options, f"{caption}_column", None):
            continue
        cells = _padded(["", *stated[1:]], len(columns.names))
        columns.context.say(columns.sheet.name, f"Row {row} gives each curve's {caption}.")
        labels = names.filled_forward(cells)
        for column, series in zip(curves, found, strict=True):
            if caption in ("group", "subject"):
                setattr(series, caption, labels[column] or None)
            elif is_number(cells[column]):
                moment = to_number(cells[column]) or 0.0
                series.landmarks[caption.removeprefix("landmark_")] = moment
            elif to_number(cells[column]) is None:
                message = f"The landmark of {series.name!r} is not a number."
                raise ReadError(message, file=columns.sheet.name, row=row, field="landmarks")
