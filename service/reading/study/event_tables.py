"""Tables of events that lie beside recordings: a row per event, or a column per kind of event."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from typing import NamedTuple

from service.reading.archive import clean_path
from service.reading.context import Context
from service.reading.errors import ReadError
from service.reading.recording import Event
from service.reading.study.events import is_gait_event
from service.reading.study.siblings import trial_key
from service.reading.study.sides import side_called
from service.reading.study.trial import Trial
from service.reading.text import names
from service.reading.text.cells import is_number, label
from service.reading.text.columns import Columns
from service.reading.text.sheet import Sheet

_HEADINGS = {
    "event": "event events eventname eventtype eventlabel trialtype label name type",
    "time": "time t times seconds sec ms onset timestamp eventtime frame frames framenumber sample",
    "side": "side context foot leg limb",
    "trial": "file filename path curve trial recording",
    "subject": "subject participant",
}
_KINDS = {word: kind for kind, words in _HEADINGS.items() for word in words.split()}
_EVENTS = re.compile(r"[ _.-]?events?$")
_SECONDS = {"s": 1.0, "ms": 1e-3}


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


def _kind(title: str) -> str | None:
    plain = names.without_unit(title)
    return _KINDS.get(names.key(plain)) or _KINDS.get(names.key(plain).removesuffix("s"))


def _is_event_title(title: str) -> bool:
    words = names.without_unit(title).lower().replace("frame", "").replace("time", "")
    return is_gait_event(words.strip(" _"))


def is_event_table(sheet: Sheet) -> bool:
    """Times and names of events, and no samples."""
    head = [cells for _, cells in sheet.head(12)]
    if len(head) < 2:
        return False
    titles, *rows = head
    called = "event" in (sheet.title or PurePosixPath(sheet.path).name).casefold()
    kinds = [_kind(title) for title in titles]
    cells = [[row[i] for row in rows if i < len(row) and row[i]] for i in range(len(titles))]
    numeric = [i for i, own in enumerate(cells) if titles[i] and any(map(is_number, own))]
    others = [titles[i] for i in numeric if kinds[i] in (None, "event")]
    if "time" not in kinds:
        gait = list(map(_is_event_title, others))
        return bool(others) and (any(gait) if called else all(gait) and len(others) > 1)
    words = [own for i, own in enumerate(cells) if kinds[i] == "event" and i not in numeric]
    # A recording may have a column of events too, which is blank in most rows.
    filled = [own for own in words if len(own) == len(rows)]
    if called:
        return bool(filled) and "value" not in map(names.role_of, others)
    explicit = any(names.key(title).startswith("event") for title in titles)
    gait_events = any(is_gait_event(cell) for own in filled for cell in own)
    return bool(filled) and not others and (explicit or gait_events)


def read_event_table(sheet: Sheet, context: Context) -> EventTable:
    rows = sheet.rows()
    titles = next(rows)[1]
    columns = Columns(sheet, titles, rows, context)
    columns.refuse_cells_beyond(len(titles))

    def of_kind(kind: str) -> list[int]:
        own = [c for c, title in enumerate(columns.names) if _kind(title) == kind]
        words = _HEADINGS[kind].split()
        ranks = {c: names.key(names.without_unit(columns.names[c])) for c in own}
        return sorted(own, key=lambda c: words.index(ranks[c]) if ranks[c] in words else 0)

    def texts(kind: str) -> list[str]:
        own = [c for c in of_kind(kind) if kind != "event" or not columns.is_numeric(c)]
        return list(map(label, columns.cells(own[0]))) if own else [""] * columns.length

    if clocks := of_kind("time"):
        lists = [(clocks[0], texts("event"))]
    else:
        lists = [
            (c, [_event_in(title)] * columns.length)
            for c, title in enumerate(columns.names)
            if title and _kind(title) is None and columns.is_numeric(c)
        ]
    table, sides, trials, subjects = EventTable(sheet), *map(texts, ("side", "trial", "subject"))
    for column, events in lists:
        title = columns.names[column]
        unit = "frame" if "frame" in title.lower() else names.time_unit_in(title)
        for row, time in enumerate(columns.times(column).tolist()):
            if not math.isnan(time) and events[row]:
                if sides[row] and not side_called(sides[row]) and is_gait_event(events[row]):
                    message = f"The side {sides[row][:40]!r} is neither left nor right."
                    context.warn("doubtful_cuts", sheet.name, message)
                listed = Listed(Event(time, events[row], sides[row]), unit, subjects[row])
                table.rows.setdefault(clean_path(trials[row]).casefold(), []).append(listed)
    context.say(sheet.name, "A table of events.")
    return table


def _event_in(title: str) -> str:
    name = names.landmark_in(title) or names.without_unit(title)
    for ending in ("frames", "frame", "times", "time"):
        if name.lower().endswith(ending):
            return name[: -len(ending)].strip(" _") or name
    return name


class EventTables:
    """Gives each recording the rows that name it, or the table that is named after it."""

    def __init__(self, tables: list[EventTable], paths: Sequence[str], context: Context) -> None:
        self._tables, self._context = tables, context
        trials = {trial_key(path): path for path in paths} if tables else {}
        self._own: dict[tuple[str, ...], list[EventTable]] = {}
        self._general = []
        # walk_load and walk_power may be two trials, though they look like files of one.
        stems = {_stem(path) for path in paths} if tables else set()
        bases = {table: _EVENTS.sub("", _stem(table.sheet.path)) for table in tables}
        self._only_for = {table: base for table, base in bases.items() if base in stems}
        for table in tables:
            key, folder = trial_key(table.sheet.path), PurePosixPath(table.sheet.path).parent
            if key not in trials and not key[len(trial_key(f"{folder}/_")) :]:
                # One called just "events" belongs to the only trial in its folder.
                beside = [
                    own for own, path in trials.items() if PurePosixPath(path).parent == folder
                ]
                key = beside[0] if len(beside) == 1 else key
            if len(trials) == len(tables) == 1:
                key = next(iter(trials))
            if key in trials:
                self._own.setdefault(key, []).append(table)
            else:
                self._general.append(table)

    def events_of(self, trial: Trial, *, alone: bool) -> list[Event] | None:
        """None if no table speaks of the trial. It is `alone` if its file holds no other."""
        if not self._tables:
            return None
        found = []
        stems = [_stem(path) for path in (trial.path, *trial.siblings)]
        own = self._own.get(trial_key(trial.path), [])
        own = [table for table in own if self._only_for.get(table, stems[0]) in stems]
        for table in own + self._general:
            name = next((name for name in _names_of(trial, alone) if name in table.rows), None)
            if name is None and table in own and alone and len(table.rows) == 1:
                name = next(iter(table.rows))
            if rows := _of_subject(table.rows.get(name, []) if name is not None else [], trial):
                table.used = True
                self._context.say(trial.path, f"The events are those in {table.sheet.name}.")
                found += [_on_clock(row, trial, table) for row in rows]
        return found or None

    def warn_of_unused(self) -> None:
        for table in self._tables:
            if not table.used:
                message = (
                    "These events fit no recording. Name the table after its recording, as in "
                    "walk_events.csv, or give it a column called file."
                    if self._context.options.cuts
                    else "These events were not used. To cut by one, set `cut`."
                )
                self._context.warn("unused_events", table.sheet.name, message)


def _stem(path: str) -> str:
    return path.removesuffix(PurePosixPath(path).suffix).casefold()


def _names_of(trial: Trial, alone: bool) -> Iterator[str]:
    yield from (name.casefold() for name in (trial.name, trial.sheet) if name)
    for path in (trial.path, *trial.siblings) if alone else ():
        file = PurePosixPath(path.casefold())
        for start in range(len(file.parts)):
            yield "/".join(file.parts[start:])
            yield "/".join([*file.parts[start:-1], file.stem])


def _of_subject(rows: list[Listed], trial: Trial) -> list[Listed]:
    """Everyone may have a trial called walk."""
    if len({row.subject for row in rows}) < 2:
        return rows
    known = {name.casefold() for name in (trial.subject or "", *trial.path.split("/"))}
    return [row for row in rows if row.subject.casefold() in known]


def _on_clock(row: Listed, trial: Trial, table: EventTable) -> Event:
    moment, unit, own = row.event.time, row.unit, trial.time_unit
    if unit == "frame" and trial.frames:
        moment = trial.frames.time_of(moment)
    elif unit in _SECONDS and own in _SECONDS:
        moment *= _SECONDS[unit] / _SECONDS[own]
    elif unit and unit != own and (own or (unit == "frame" and (trial.clock.time % 1).any())):
        message = (
            f"The events are in {unit}, but the times of {trial.path} are not. Use the same unit, "
            "or set `rate`."
        )
        raise ReadError(message, file=table.sheet.name, field="rate")
    return row.event._replace(time=float(moment))
