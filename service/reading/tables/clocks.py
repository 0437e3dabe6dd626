"""Which columns are axes, and which of them each column of values runs on."""

import re
from bisect import bisect
from itertools import pairwise

import numpy as np

from sampler.arrays import Floats
from service.reading.tables.roles import Roles, starts_rising
from service.reading.tables.table import Table
from service.reading.text import names
from service.reading.text.columns import Columns

_OWN_TIME = re.compile(r"(?i)(?<![a-z])(?:time|zeit|temps|tiempo|tempo|tijd|tid)(?![a-z])")
_SHORT_TIME = re.compile(r"(?i)t(?:\d+|[\W_].+)")


def is_ramp(numbers: Floats) -> bool:
    """Whether the numbers rise evenly, give or take rounding, as only an axis does."""
    with np.errstate(all="ignore"):
        steps = np.diff(numbers)
        if len(steps) < 3 or not (steps > 0).all():
            return False
        line = np.linspace(numbers[0], numbers[-1], len(numbers))
        return bool(np.abs(numbers - line).max() <= 0.02 * steps.mean()) or (
            len(steps) >= 20 and bool(np.abs(numbers - line).max() <= 0.2 * steps.mean())
        )


def curve_columns(table: Table, roles: Roles) -> list[int]:
    """The columns of numbers that are not an axis. Axes that it finds join `roles.clocks`."""
    columns = table.columns
    for clock in roles.clocks[1:]:
        numeric_clock = columns.is_numeric(clock)
        if numeric_clock and not (
            rises(columns, clock) or _rises_with(columns, clock, roles.clocks[0])
        ):
            roles.clocks.remove(clock)
            roles.rest.append(clock)
    rest = sorted([*roles.rest, *([] if roles.value is None else [roles.value])])
    numeric = [column for column in rest if columns.is_numeric(column)]
    guessing = columns.context.options.time_column is None
    if guessing:
        own = {c for c in numeric if _says_time(columns.names[c]) and rises(columns, c)}
        short = {
            c for c in numeric if _SHORT_TIME.fullmatch(columns.names[c]) and _ticks(columns, c)
        }
        # Side by side, t1 and t2 are trials.
        own |= short if len(short) > 1 and not any(c + 1 in short for c in short) else set()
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


def _says_time(name: str) -> bool:
    return bool(_OWN_TIME.search(re.sub("(?<=[a-z])(?=[A-Z])", " ", name)))


def _ticks(columns: Columns, column: int) -> bool:
    if not starts_rising(columns.sample(column)):
        return False
    times = columns.times(column)
    return is_ramp(times[~np.isnan(times)])


def rises(columns: Columns, column: int) -> bool:
    times = columns.times(column)
    return bool((np.diff(times[~np.isnan(times)]) > 0).all())


def _rises_with(columns: Columns, column: int, clock: int) -> bool:
    """Rows may be out of order."""
    return not (np.diff(columns.times(column)[np.argsort(columns.times(clock))]) < 0).any()


def _is_axis(table: Table, column: int, *, first: bool) -> bool:
    columns = table.columns
    if first and table.has_header and not columns.names[column] and rises(columns, column):
        return True
    # "c1" beside "c2" is a curve, however straight.
    stems = [re.sub(r"\d+", "0", name) for name in columns.names]
    if stems[column] and stems.count(stems[column]) > 1:
        return False
    numbers = columns.numbers(column)
    return is_ramp(numbers) or (bool(columns.names[column]) and _is_shuffled_ramp(numbers))


def _is_shuffled_ramp(numbers: Floats) -> bool:
    return len(numbers) >= 10 and is_ramp(np.sort(numbers))


def clocks_by_block(columns: Columns, clocks: list[int], curves: list[int]) -> dict[int, int]:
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


def own_clocks(columns: Columns, roles: Roles, signals: list[int]) -> dict[int, int]:
    """Each signal's time column. Devices are exported side by side, each after its own time."""
    if not roles.clocks:
        return {}
    first = columns.names[roles.clocks[0]]
    unnamed = columns.context.options.time_column is None

    def is_another(column: int) -> bool:
        name = columns.names[column]
        timed = unnamed and _says_time(name) and _says_time(first)
        # A clock that stops at another row is another device's, whatever it is called.
        if (
            not timed
            and unnamed
            and (column in roles.clocks or _says_time(name) or _SHORT_TIME.fullmatch(name))
        ):
            timed = _length(columns, column) != _length(columns, roles.clocks[0]) and _ticks(
                columns, column
            )
        alike = (name and _stem(name) == _stem(first)) or timed
        percent = [names.time_unit_in(own) == "%" for own in (name, first)]
        return bool(alike) and percent[0] == percent[1] and starts_rising(columns.sample(column))

    others = filter(is_another, [*roles.clocks[1:], *roles.rest, *roles.spare])
    clocks = sorted({roles.clocks[0], *others})
    values = [column for column in signals if column not in clocks]
    found = clocks_by_block(columns, clocks, values)
    return found if len(set(found.values())) > 1 else dict.fromkeys(values, roles.clocks[0])


def _length(columns: Columns, column: int) -> int:
    return sum(map(bool, map(str.strip, columns.cells(column))))


def _stem(name: str) -> str:
    """Time, Time.1 and Time 2 (ms) are all called the same."""
    return "".join(filter(str.isalpha, names.key(names.without_unit(name.rstrip(".0123456789")))))


def advice_on_frames(columns: Columns, clock: int) -> str:
    """What to do about times that each come several times running, if they do."""
    top = columns.sample(clock, 200)
    if 3 * sum(before == after for before, after in pairwise(top)) > len(top):
        return (
            "If there are several samples to a frame, or the times are rounded, set `time_column` "
            "to none and `rate` to the samples per second. If rows of several trials alternate, "
            "set `curve_column` to the columns that tell them apart."
        )
    return ""
