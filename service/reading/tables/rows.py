"""Tables with a row per curve, whose header gives the times or numbers the samples."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from sampler.arrays import Floats, Indices
from service.reading.series import Series, without_padding
from service.reading.signals import Channel
from service.reading.tables.covariates import keep_columns
from service.reading.tables.labels import (
    Labels,
    choose_signals,
    rows_of_signals,
    without_empty_signals,
)
from service.reading.tables.left_out import refuse_code_columns
from service.reading.tables.people import find_people
from service.reading.tables.pieces import add_telling_columns
from service.reading.tables.roles import Roles, describe
from service.reading.tables.table import Table
from service.reading.text import names
from service.reading.text.cells import quoted, to_number
from service.reading.text.columns import Columns

_NUMBERED = re.compile(r"(.*?)((?<![^\W_])-)?(\d++(?:[.,]\d++)?(?:[eE][-+]\d++)?)(\D*+)")
_TIME_LIKE = ("time", "maybe_time")

# Sample columns and their times, under the text that surrounds the number in their names.
Families = dict[tuple[str, str], dict[int, float]]


class _Block(NamedTuple):
    """One signal's columns, with their times."""

    signal: str | None
    times: dict[int, float]
    time_unit: str | None


def sample_families(columns: Columns, candidates: list[int]) -> Families:
    """Runs of names such as 0, 0.5, 1 or t1, t2, t3 or knee_0%, knee_1%."""
    families: Families = {}
    for column in candidates:
        name = columns.names[column]
        number = to_number(name)
        if number is not None and np.isfinite(number):
            families.setdefault(("", ""), {})[column] = number
        elif len(name) < 80 and (match := _NUMBERED.fullmatch(name)):
            before, minus, digits, after = match.groups("")
            families.setdefault((before, after), {})[column] = to_number(minus + digits) or 0.0
    for (before, after), own in list(families.items()):
        # In t-2, t-1, t0 the hyphen is a minus sign; in knee-1, knee-2 it is not.
        if before.endswith("-") and (before[:-1], after) in families:
            families[before[:-1], after] |= {column: -time for column, time in own.items()}
            del families[before, after]
    return {stem: own for stem, own in families.items() if len(own) >= 4}


def numbers_samples(stem: tuple[str, str]) -> bool:
    """trial1, trial2 and so on are curves, not samples."""
    return names.role_of(stem[0].strip("_ .-")) in (None, "value", *_TIME_LIKE)


def read(table: Table, roles: Roles) -> list[Series]:
    columns, context = table.columns, table.columns.context
    stacks: dict[str | None, Indices] = {None: np.arange(columns.length)}
    if roles.signal is not None:
        stacks = rows_of_signals(columns, roles.signal)
    context.require("curves", max(map(len, stacks.values())), columns.sheet.name)
    blocks = _samples(table, roles)
    timed = {c for own in sample_families(columns, roles.rest).values() for c in own}
    timed |= {column for block in blocks for column in block.times}
    others = sorted({*roles.clocks, *roles.rest, *roles.spare} - timed)
    if not roles.curve and not roles.subject and context.options.curve_column is None:
        first = next(iter(stacks.values()))
        roles.curve = [column for column in others if names_rows(columns, column, first)][:1]
    add_telling_columns(columns, roles, others, row_per_curve=True)
    find_people(columns, roles, [column for column in others if column not in roles.labels])
    unused = [column for column in others if column not in roles.labels]
    longest = max(len(block.times) for block in blocks)
    describe(columns, f"A row per curve, of up to {longest} samples", roles, unused=unused)

    labels = Labels(columns, roles)
    name_of = _row_names(labels, list(stacks.values()))
    placed = []
    for block in blocks:
        order, time = _in_order(columns, block.times)
        values = np.column_stack([columns.numbers(column) for column in order])
        refuse_code_columns(table, roles, order, values)
        for signal, rows in stacks.items():
            for row in rows:
                series = labels.series(name_of[row], np.array([row]), time, values[row])
                series.signal, series.time_unit = signal or block.signal, block.time_unit
                stated = names.standard_unit(table.units.get(order[0], ""))
                series.value_unit = stated or labels.unit(row)
                placed.append((row, without_padding(series, columns)))
    placed.sort(key=lambda pair: pair[0])
    found = [series for _, series in placed]
    keep_columns(columns, roles, unused, [np.array([row]) for row, _ in placed], found)
    return without_empty_signals(found)


def _in_order(columns: Columns, times: dict[int, float]) -> tuple[list[int], Floats]:
    order = sorted(times, key=times.__getitem__)
    time = np.array([times[column] for column in order])
    if len(repeats := np.flatnonzero(np.diff(time) == 0)):
        title = columns.title(order[repeats[0] + 1])
        raise columns.error(f"The header has the time {title!r} twice.", field="time")
    return order, time


def names_rows(columns: Columns, column: int, rows: Indices | None = None) -> bool:
    """Whether a column is text that differs in every row."""
    if columns.is_numeric(column) or not columns.sample(column):
        return False
    codes = columns.labels(column)[0][slice(None) if rows is None else rows]
    return len(np.unique(codes)) == len(codes)


def _samples(table: Table, roles: Roles) -> list[_Block]:
    columns, context = table.columns, table.columns.context
    if families := sample_families(columns, roles.rest):
        stems = list(families)
        chosen: dict[str | None, int] = {None: 0}
        asked = context.options.signal or context.options.signals
        if len(stems) > 1 or (asked and roles.signal is None):
            channels = [Channel("".join(stem).strip("_ .-%") or "value") for stem in stems]
            chosen = choose_signals(channels, columns)
        context.say(columns.sheet.name, "Times are the numbers in the header.")
        blocks = []
        for signal, position in chosen.items():
            before, after = stems[position]
            _refuse_untimed(columns, roles, families, families[before, after])
            unit = names.standard_unit(after) if after.strip() in ("%", "s", "ms") else None
            unit = unit or names.time_unit_in(before.strip("_ .-"))
            blocks.append(_Block(signal, families[before, after], unit))
        return blocks
    numeric = [column for column in roles.rest if columns.is_numeric(column)]
    if not numeric:
        raise columns.error("There is no column of numbers to read.")
    if not table.has_header and numeric[0] == 0 and len(numeric) > 1 and _counts_rows(columns):
        roles.curve = roles.curve or [0]
        numeric = numeric[1:]
    context.say(columns.sheet.name, "Samples are evenly spaced in the order of the columns.")
    labels = {*roles.labels, *roles.covariates}
    span = [column for column in range(numeric[0], numeric[-1] + 1) if column not in labels]
    return [_Block(None, {column: float(place) for place, column in enumerate(span)}, None)]


def _counts_rows(columns: Columns) -> bool:
    numbers = columns.numbers(0)
    return columns.length > 2 and numbers[0] % 1 == 0 and bool((np.diff(numbers) == 1).all())


def _refuse_untimed(
    columns: Columns, roles: Roles, families: Families, samples: dict[int, float]
) -> None:
    """A column of samples whose heading is spoilt must not pass for a covariate such as age."""
    first, last = min(samples), max(samples)
    timed = {column for own in families.values() for column in own}
    for column in roles.rest:
        name = columns.names[column]
        spoilt = to_number(name) is not None or name.lower() == "inf" or any(map(str.isdigit, name))
        among = first < column < last or (spoilt and column > 0 and column in (first - 1, last + 1))
        if among and column not in timed and columns.is_numeric(column):
            message = (
                f"Column {names.column_letters(column)} lies among the samples, but its heading, "
                f"{quoted(name)}, is not a time like the others. Correct it or remove the column."
            )
            raise columns.error(message, field="time")


def _row_names(labels: Labels, stacks: list[Indices]) -> dict[int, str]:
    """A subject's trials are numbered, but an id that is there twice is a mistake."""
    rows = [int(row) for own in stacks for row in own]
    columns, stated = labels.columns, dict(zip(rows, labels.names(rows), strict=True))
    counts = [Counter(stated[row] for row in own) for own in stacks]
    found = {}
    for own in stacks:
        seen = Counter[str | None]()
        for row in own:
            name = stated[row]
            seen[name] += 1
            if seen[name] > 1 and labels.roles.curve:
                message = (
                    f"The id {name!r} is used twice. Set `curve_column` to what tells rows apart."
                )
                raise columns.error(message, row, field="curve_column", curve=name)
            totals = {count[name] for count in counts} - {0}
            if len(totals) > 1:
                message = (
                    f"The signals of {name or 'the table'!r} have unlike numbers of rows, so it is "
                    "not clear which belong together. Add a column that names the trials."
                )
                raise columns.error(message, row, field="curve_column", curve=name)
            found[row] = name if name and totals == {1} else f"{name or 'curve'}_{seen[name]}"
    return found
