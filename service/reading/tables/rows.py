"""Tables with a row per curve, whose header gives the times or numbers the samples."""

import re
from collections import Counter

import numpy as np

from service.reading.series import Series, without_padding
from service.reading.signals import Channel, choose
from service.reading.tables.header import Table
from service.reading.tables.labels import Labels, rows_of_signal
from service.reading.tables.roles import Roles, describe
from service.reading.text import names
from service.reading.text.cells import quoted, to_number
from service.reading.text.columns import Columns

_NUMBERED = re.compile(r"(.*?)((?<![^\W_])-)?(\d++(?:[.,]\d++)?(?:[eE][-+]\d++)?)(\D*+)")
_TIME_LIKE = ("time", "maybe_time")

# Sample columns and their times, under the text that surrounds the number in their names.
Families = dict[tuple[str, str], dict[int, float]]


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
    context.require("curves", columns.length, columns.sheet.name)
    samples, time_unit = _samples(table, roles)
    others = [c for c in [*roles.clocks, *roles.rest, *roles.spare] if c not in samples]
    if not roles.curve and not roles.subject and context.options.curve_column is None:
        roles.curve = [column for column in sorted(others) if names_rows(columns, column)][:1]
    unused = sorted(set(others) - set(roles.curve))
    order = sorted(samples, key=samples.__getitem__)
    time = np.array([samples[column] for column in order])
    if len(repeats := np.flatnonzero(np.diff(time) == 0)):
        title = columns.title(order[repeats[0] + 1])
        raise columns.error(f"The header has the time {title!r} twice.", field="time")
    describe(columns, f"A row per curve, of up to {len(order)} samples", roles, unused=unused)

    rows = (
        np.arange(columns.length) if roles.signal is None else rows_of_signal(columns, roles.signal)
    )
    values = np.column_stack([columns.numbers(column) for column in order])
    labels = Labels(columns, roles)
    found = []
    for row, name in zip(rows, _row_names(labels, list(rows)), strict=True):
        series = labels.series(name, np.array([row]), time, values[row])
        series.time_unit = time_unit
        series.value_unit = names.standard_unit(table.units.get(order[0], ""))
        found.append(without_padding(series, columns))
    return found


def names_rows(columns: Columns, column: int) -> bool:
    """Whether a column is text that differs in every row."""
    if columns.is_numeric(column) or not columns.sample(column):
        return False
    return len(columns.labels(column)[1]) == columns.length


def _samples(table: Table, roles: Roles) -> tuple[dict[int, float], str | None]:
    columns, context = table.columns, table.columns.context
    if families := sample_families(columns, roles.rest):
        stems = list(families)
        if len(stems) > 1 or (context.options.signal and roles.signal is None):
            channels = [Channel("".join(stem).strip("_ .-") or "value") for stem in stems]
            stems = [stems[choose(channels, columns.sheet.name, context)]]
        before, after = stems[0]
        _refuse_untimed(columns, roles, families, families[before, after])
        context.say(columns.sheet.name, "Times are the numbers in the header.")
        unit = names.standard_unit(after) if after.strip() in ("%", "s", "ms") else None
        return families[before, after], unit or names.time_unit_in(before.strip("_ .-"))
    numeric = [column for column in roles.rest if columns.is_numeric(column)]
    if not numeric:
        raise columns.error("There is no column of numbers to read.")
    if not table.has_header and numeric[0] == 0 and len(numeric) > 1 and _counts_rows(columns):
        roles.curve = roles.curve or [0]
        numeric = numeric[1:]
    context.say(columns.sheet.name, "Samples are evenly spaced in the order of the columns.")
    span = [column for column in range(numeric[0], numeric[-1] + 1) if column not in roles.labels]
    return {column: float(place) for place, column in enumerate(span)}, None


def _counts_rows(columns: Columns) -> bool:
    return columns.length > 2 and bool((np.diff(columns.numbers(0)) == 1).all())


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


def _row_names(labels: Labels, rows: list[int]) -> list[str]:
    """A subject's trials are numbered, but an id that is there twice is a mistake."""
    columns, stated = labels.columns, labels.names(rows)
    totals, seen = Counter(stated), Counter[str | None]()
    found = []
    for row, name in zip(rows, stated, strict=True):
        seen[name] += 1
        if seen[name] > 1 and labels.roles.curve:
            message = f"The id {name!r} is used twice. Set `curve_column` to what tells rows apart."
            raise columns.error(message, row, field="curve_column", curve=name)
        found.append(name if name and totals[name] == 1 else f"{name or 'curve'}_{seen[name]}")
    return found
