"""A table that is one recording, with a column per signal."""

from functools import cache

import numpy as np

from service.reading.recording import Event, Recording, Samples
from service.reading.series import Series, in_time_order
from service.reading.tables import long
from service.reading.tables.captions import describe_recording
from service.reading.tables.clocks import curve_columns, own_clocks
from service.reading.tables.covariates import keep_columns
from service.reading.tables.labels import Labels, advice_on_signals
from service.reading.tables.pieces import pieces_of
from service.reading.tables.roles import Roles, describe
from service.reading.tables.table import Table
from service.reading.text.names import SECONDS


def read(table: Table, roles: Roles) -> Recording | list[Series]:
    """A recording, unless the table holds several curves or is one ready curve with its labels."""
    columns, options = table.columns, table.columns.context.options
    cut = options.cuts
    if not roles.clocks:
        curve_columns(table, roles)
    everything = np.arange(columns.length)
    labels = Labels(columns, roles)
    if roles.signal is not None or len(pieces_of(labels, everything)) > 1:
        return long.read(table, roles)

    numeric = long.number_columns(columns, roles)
    clock_of = own_clocks(columns, roles, numeric)
    clocks = sorted(set(clock_of.values()))
    signals = [column for column in numeric if column not in clocks]
    named = options.signals or cut or (options.signal and not options.value_column)
    if roles.value is not None and not named:
        signals = [roles.value]
    long.require_values(columns, signals)
    unused = sorted({*roles.rest, *roles.spare, *roles.clocks} - {*signals, *clocks})
    empty = np.empty(0)
    own = labels.series(labels.names([0])[0] if cut else None, everything, empty, empty)
    words = [column for column in unused if not columns.is_numeric(column)]
    keep_columns(columns, roles, words, [everything], [own])
    describe_recording(table, own)
    says_more = roles.labels or own.group or own.subject or own.landmarks or own.covariates
    if (says_more or own.incomplete or options.value_column) and not cut:
        found = long.read(table, roles)
        for series in found:
            describe_recording(table, series)
        return found

    describe(columns, "One trial, a row per sample", roles, time=clocks, unused=unused)
    time_unit = table.time_unit(clocks[0]) if clocks else None
    times = cache(columns.times)

    def samples(position: int) -> Samples:
        column = signals[position]
        values, clock = columns.numbers(column), clock_of.get(column)
        if clock is None:
            others = [other for other in roles.rest if other != column]
            long.say_evenly_spaced(columns, [] if cut or options.rate else others)
            return Samples(everything.astype(float), values, table.unit(column))
        advice = long.advice_on_repeats(columns, clock, [*signals, *unused])
        order = in_time_order(columns, times(clock), values, advice=advice)
        time = times(clock)[order] * _conversion(table, clock, time_unit)
        return Samples(time, values[order], table.unit(column))

    return Recording(
        "A table",
        [table.channel(column) for column in signals],
        samples,
        time_unit,
        [Event(moment, name) for name, moment in own.landmarks.items()],
        advice_on_signals(columns, long.advice_on_columns(roles)),
        labels=own,
    )


def _conversion(table: Table, clock: int, unit: str | None) -> float:
    """A recording has one unit of time, though each device may have written its own."""
    own, columns = table.time_unit(clock), table.columns
    if own is None or unit is None or own == unit:
        return 1.0
    if own not in SECONDS or unit not in SECONDS:
        message = f"The time columns are in {unit} and in {own}. Give them all the same unit."
        raise columns.error(message, field="time")
    columns.context.say(columns.sheet.name, f"Times in {own} were turned into {unit}.")
    return SECONDS[own] / SECONDS[unit]
