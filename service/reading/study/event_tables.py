"""Gives each recording its events from the tables that lie beside it."""

import re
from collections.abc import Iterator, Sequence
from pathlib import PurePosixPath

from service.reading.context import Context
from service.reading.errors import ReadError
from service.reading.recording import Event
from service.reading.study.event_lists import EventTable, Listed
from service.reading.study.events import second_on
from service.reading.study.siblings import trial_key
from service.reading.study.trial import Trial
from service.reading.text.names import SECONDS

_EVENTS = re.compile(r"[ _.-]?events?$")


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
                found += [_on_clock(row, trial, table, self._context) for row in rows]
        return found or None

    def report_unused(self, *, fatal: bool) -> None:
        """It is `fatal` if no recording had the events to be cut by."""
        for table in self._tables:
            if not table.used:
                message = (
                    "These events fit no recording. Name the table after its recording, as in "
                    "walk_events.csv, or give it a column called file."
                    if self._context.options.cuts
                    else "These events were not used. To cut by one, set `cut`."
                )
                if fatal and not any(other.used for other in self._tables):
                    raise ReadError(message, file=table.sheet.name, field="cut")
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


def _on_clock(row: Listed, trial: Trial, table: EventTable, context: Context) -> Event:
    moment, unit = row.event.time, row.unit
    own = trial.time_unit or ("s" if second_on(trial.clock.time, None) else None)
    if unit == "frame" and trial.frames:
        moment = trial.frames.time_of(moment)
    elif unit == "frame" and context.options.rate and own != "frame":
        context.used.add("rate")
        moment /= context.options.rate * SECONDS.get(own or "s", 1.0)
    elif unit in SECONDS and own in SECONDS:
        moment *= SECONDS[unit] / SECONDS[own]
    elif unit and unit != own and (own or (unit == "frame" and (trial.clock.time % 1).any())):
        message = (
            f"The events are in {unit}, but the times of {trial.path} are not. Use the same unit, "
            "or set `rate`."
        )
        raise ReadError(message, file=table.sheet.name, field="rate")
    return row.event._replace(time=float(moment))
