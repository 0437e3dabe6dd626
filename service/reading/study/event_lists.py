"""Tables of events: a row per event, or a column or a row per kind of event."""

import csv
import io
import math
import re
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from pathlib import PurePosixPath
from typing import NamedTuple

from service.reading.archive import clean_path
from service.reading.context import Context
from service.reading.recording import Event
from service.reading.study.events import is_gait_event, meaning
from service.reading.text import names
from service.reading.text.cells import is_number, label
from service.reading.text.columns import Columns
from service.reading.text.sheet import Row, Sheet

_HEADINGS = {
    "event": "event events trialtype label name type",
    "time": "time t times seconds sec ms onset timestamp frame frames framenumber sample",
    "side": "side context foot leg limb",
    "trial": "file filename path curve trial recording",
    "subject": "subject participant",
}
_RANKED = {
    word: (kind, rank)
    for kind, words in _HEADINGS.items()
    for rank, word in enumerate(words.split())
}
_CALLED = re.compile(r"(?i:(?<![a-z])(?:gait)?events?(?![a-z]))|Events?(?![a-z])")
_CLOCK_WORD = re.compile(r"(?i)^(?:frame|time)s?[ _]*|[ _]*(?:frame|time)s?$")
_UNIT_ENDING = re.compile(r"[ _](?:s|sec|ms)$")
_MOST_KINDS = 30


class Listed(NamedTuple):
    """`unit` is None where the table states none, and then it is that of the recording."""

    event: Event
    unit: str | None
    subject: str


@dataclass(eq=False)
class EventTable:
    """`rows` are by the trial that they name, which is "" in a table about one recording."""

    sheet: Sheet
    rows: dict[str, list[Listed]] = field(default_factory=dict)
    used: bool = False


def _ranked(title: str) -> tuple[str | None, int]:
    word = names.key(_UNIT_ENDING.sub("", names.without_unit(title))).removeprefix("gait")
    spellings = word, word.removeprefix("event"), word.removesuffix("s")
    return next((_RANKED[own] for own in spellings if own in _RANKED), (None, 0))


def _event_in(title: str) -> str:
    name = names.landmark_in(title) or names.without_unit(title)
    plain = _CLOCK_WORD.sub("", _UNIT_ENDING.sub("", name)) or name
    # In left_ms the ending is the event.
    return name if is_gait_event(name) else plain


def _header(head: list[Row]) -> tuple[int, list[str]]:
    """The number of the last row above the events, and the names of the columns."""
    first = next((i for i, (_, cells) in enumerate(head) if any(map(is_number, cells))), 0)
    above, cells = head[:first], head[first][1]
    if len(above) == 5 and "event_label" in map(str.lower, above[2][1]):
        # Visual3D names the trial, then the event, and numbers the rows.
        return above[4][0], ["", *above[1][1][1:]] if len(set(above[0][1][1:]) - {""}) < 2 else []
    if above and sum(map(bool, above[-1][1])) >= min(2, sum(map(bool, cells))):
        return above[-1]
    if sum(map(is_number, cells)) == 1 and any(map(is_gait_event, cells)):
        kinds = ("time" if is_number(c) else "event" if is_gait_event(c) else "" for c in cells)
        return head[first][0] - 1, list(kinds)
    return 0, []


def _upright(sheet: Sheet) -> Sheet:
    """A row per kind of event becomes a column per kind."""
    head = [cells for _, cells in sheet.head(_MOST_KINDS)]
    if len(head) == _MOST_KINDS or len({cells[0] for cells in head}) < len(head):
        return sheet
    if not all(is_gait_event(c[0]) and len(c) > 2 and all(map(is_number, c[1:3])) for c in head):
        return sheet
    text = io.StringIO()
    rows = zip_longest(*(cells for _, cells in sheet.rows()), fillvalue="")
    csv.writer(text, delimiter=sheet.delimiter, lineterminator="\n").writerows(rows)
    return replace(sheet, text=text.getvalue().encode())


def is_event_table(sheet: Sheet, *, expected: bool) -> bool:
    """Times and names of events, and no samples. Unless one is `expected`, doubt means curves."""
    head = _upright(sheet).head(20)
    last, titles = _header(head) if head else (0, [])
    rows = [cells for number, cells in head if number > last]
    called = bool(_CALLED.search(sheet.title or PurePosixPath(sheet.path).name))
    kinds = [_ranked(title)[0] for title in titles]
    cells = [[row[i] for row in rows if i < len(row) and row[i]] for i in range(len(titles))]
    numeric = [i for i, own in enumerate(cells) if titles[i] and any(map(is_number, own))]
    others = [titles[i] for i in numeric if kinds[i] in (None, "event")]
    if "time" not in kinds:
        events = list(map(_event_in, others))
        gait = [is_gait_event(e) and (expected or called or bool(meaning(e)[1])) for e in events]
        return any(gait) if called else all(gait) and len(others) > 1
    words = [own for i, own in enumerate(cells) if kinds[i] == "event" and i not in numeric]
    # A recording may have a column of events too, which is blank in most rows.
    filled = [own for own in words if len(own) == len(rows)]
    gait_events = any(is_gait_event(cell) for own in filled for cell in own)
    if others:
        has_values = "value" in map(names.role_of, others)
        return bool(filled) and called and (expected or gait_events) and not has_values
    explicit = any(names.key(title).startswith("event") for title in titles)
    return bool(filled) and (called or explicit or gait_events)


def read_event_table(sheet: Sheet, context: Context) -> EventTable:
    upright = _upright(sheet)
    last, titles = _header(upright.head(20, columns=1000))
    columns = Columns(upright, titles, (row for row in upright.rows() if row[0] > last), context)
    columns.refuse_cells_beyond(len(titles))
    ranks = [_ranked(title) for title in columns.names]

    def of_kind(kind: str) -> list[int]:
        own = [c for c, (its, _) in enumerate(ranks) if its == kind]
        own = [c for c in own if kind != "event" or not columns.is_numeric(c)]
        return sorted(own, key=lambda c: ranks[c][1])

    def texts(own: list[int]) -> list[str]:
        return list(map(label, columns.cells(own[0]))) if own else [""] * columns.length

    if clocks := of_kind("time"):
        lists = [(clocks[0], texts(of_kind("event")))]
    else:
        lists = [
            (c, [_event_in(title)] * columns.length)
            for c, title in enumerate(columns.names)
            if title and ranks[c][0] is None and columns.is_numeric(c)
        ]
    # Whatever it is called, a column of left and right holds the sides.
    sided = [c for c, (kind, _) in enumerate(ranks) if not kind and all(map(_is_side, texts([c])))]
    sides, trials, subjects = map(
        texts, (of_kind("side") or sided, of_kind("trial"), of_kind("subject"))
    )
    table = EventTable(sheet)
    for column, events in lists:
        title = columns.names[column]
        unit = "frame" if "frame" in title.lower() else names.time_unit_in(title)
        for row, time in enumerate(columns.times(column).tolist()):
            if not math.isnan(time) and events[row]:
                if sides[row] and not _is_side(sides[row]) and is_gait_event(events[row]):
                    message = f"The side {sides[row][:40]!r} is neither left nor right."
                    context.warn("doubtful_cuts", sheet.name, message)
                listed = Listed(Event(time, events[row], sides[row]), unit, subjects[row])
                table.rows.setdefault(clean_path(trials[row]).casefold(), []).append(listed)
    context.say(sheet.name, "A table of events.")
    return table


def _is_side(text: str) -> bool:
    return meaning("event", text)[1] is not None
