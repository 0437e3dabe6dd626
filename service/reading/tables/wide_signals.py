"""Tables with a column per curve and signal, under headings such as S1_knee or in two rows."""

import re
from typing import NamedTuple

from service.reading.signals import Channel
from service.reading.tables.captions import labels_over
from service.reading.tables.labels import choose_signals
from service.reading.tables.table import AXIS, Table
from service.reading.text import names


class Part(NamedTuple):
    """A column, with what is left of its heading once the signal's name is taken out."""

    column: int
    signal: str | None
    heading: str


def parts_of(table: Table, curves: list[int]) -> list[Part] | None:
    """The columns of the signals asked for. None if the table is rather one recording."""
    options = table.columns.context.options
    wanted = names.split_list(options.signals) or [options.signal or ""]
    titles = [names.without_unit(table.columns.title(column)) for column in curves]
    row_name, signals, headings = _split_headings(table, curves, titles, wanted)
    levels = list(dict.fromkeys(filter(None, signals)))
    keys = set(map(names.key, wanted))
    own = [place for place, signal in enumerate(signals) if names.key(signal) in keys]
    if len(own) <= len(wanted) and not (options.signals and options.layout == "wide" and own):
        return None
    # knee_angle and knee_moment are not two curves of the signal "knee".
    rows = [row[1] for name, row in table.label_rows.items() if name != row_name]
    candidates = [headings, *(labels_over(table, row, curves) for row in rows)]
    numbered = any(
        names.kind_of_names([cells[place] for place in own])
        and not any(AXIS.fullmatch(cells[place]) or cells[place].isdigit() for place in own)
        for cells in candidates
    )
    declared = {"curve", "subject"} & set(table.captions) or names.role_of(row_name) == "signal"
    if not (numbered or declared or options.layout == "wide"):
        return None
    chosen = choose_signals([Channel(level) for level in levels], table.columns)
    name_of = {levels[position]: name for name, position in chosen.items()}
    row = table.label_rows.pop(row_name, None)
    if row and row[1][1:] == table.band[1:]:
        table.band = []
    return [
        Part(column, name_of[signal], heading)
        for column, signal, heading in zip(curves, signals, headings, strict=True)
        if signal in name_of
    ]


def _split_headings(
    table: Table, curves: list[int], titles: list[str], wanted: list[str]
) -> tuple[str, list[str], list[str]]:
    """The row that names the signals, if one does, and each column's signal and heading."""
    keys = set(map(names.key, wanted))
    for name, (_, cells) in table.label_rows.items():
        signals = list(map(names.without_unit, labels_over(table, cells, curves)))
        if keys & set(map(names.key, signals)):
            return name, signals, titles
    if keys & set(map(names.key, titles)):
        return "", titles, [""] * len(titles)
    signals, headings = [""] * len(titles), list(titles)
    # The longest name goes last, so that knee_moment is not taken for knee.
    for signal in sorted(wanted, key=len):
        word = re.escape(signal)
        pattern = re.compile(rf"(?i){word}[\W_]+(.+)|(.+?)[\W_]+{word}")
        for place, title in enumerate(titles):
            if match := pattern.fullmatch(title):
                signals[place], headings[place] = signal, match[1] or match[2]
    if any(signals):
        signals = [signal or title for signal, title in zip(signals, titles, strict=True)]
    return "", signals, headings
