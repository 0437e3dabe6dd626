"""Finds the cycles of one side of a recording, in the way that `cut` and `cut_end` say."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sampler.arrays import Floats
from sampler.notices import name_some
from service.reading.context import Context
from service.reading.errors import Lacking, ReadError
from service.reading.recording import Samples
from service.reading.study.contacts import Contacts, find_contacts
from service.reading.study.cycles import (
    UNLIKE,
    Cycle,
    add_landmarks,
    cycles_between,
    mark_odd_durations,
)
from service.reading.study.events import FOOT_OFF, FOOT_STRIKE, Mark, meaning, parsed, second_on
from service.reading.study.repetition import LEAST_LIKENESS, Repetition, find_repetition
from service.reading.study.selection import uses_threshold
from service.reading.study.sides import SIDES, Side, opposite

# A recording that moves less than this share of what others do is a static trial.
STATIC_SHARE = 0.1
METHODS = ("threshold", "auto")


class Evidence(NamedTuple):
    """`guide` is the channel for threshold and auto, and `other` the opposite side's."""

    file: str
    marks: list[Mark]
    side: Side | None
    time_unit: str | None
    guide: Samples
    other: Samples | None = None


@dataclass
class Finder:
    """One for a study, since `auto` starts the cycles of all recordings at the same phase."""

    context: Context
    _model: Repetition | None = None

    def cycles(self, evidence: Evidence) -> tuple[list[Cycle], float | None]:
        """The cycles, and the size of the movement where a channel was looked at."""
        options = self.context.options
        cut, cut_end = str(options.cut), options.cut_end
        cut_end = None if str(cut_end).lower() == "none" else cut_end
        self.context.used |= {"cut", "cut_end"}
        marks, side, size, likeness, contacts = evidence.marks, evidence.side, None, None, None
        if uses_threshold(options):
            contacts = self._contacts(evidence.guide, evidence)
            size = contacts.load
        if contacts and cut.lower() == "threshold":
            starts = contacts.on
        elif cut.lower() == "auto":
            repetition = self._repetition(evidence)
            starts, _, size, likeness = repetition or (np.empty(0), None, None, None)
        else:
            starts, side = self._events(cut, "cut", evidence, side)
            self._doubt_clock(starts, evidence)
        ends = None
        if contacts and str(cut_end).lower() == "threshold":
            ends = contacts.off
        elif cut_end:
            ends = self._events(cut_end, "cut_end", evidence, side)[0]

        cycles = cycles_between(starts, ends)
        if contacts and cut.lower() == "threshold":
            marks = self._with_contacts(contacts, evidence)
        by_gait_event = meaning(cut)[0] in (FOOT_STRIKE, FOOT_OFF)
        add_landmarks(cycles, marks, side, judge=by_gait_event)
        mark_odd_durations(cycles, back_to_back=ends is None)
        if likeness is not None and ends is None:
            for cycle, own in zip(cycles, likeness, strict=False):
                cycle.left_out = cycle.left_out or (UNLIKE if own < LEAST_LIKENESS else None)
        return cycles, size

    def _events(
        self, wanted: str, option: str, evidence: Evidence, side: Side | None
    ) -> tuple[Floats, Side | None]:
        """The times of an event, and the side that it belongs to."""
        options, file = self.context.options, evidence.file
        name, stated, word = parsed(wanted)
        name = next((mark.name for mark in evidence.marks if word and mark.word == word), name)
        if stated and option == "cut" and options.sides and options.sides != stated:
            message = f"{wanted!r} is on the {stated} only. With `sides`, set `cut` to {name}."
            raise ReadError(message, field="cut", choices=[name])
        is_spelt_so = any(mark.name == name for mark in evidence.marks)
        if side and name.startswith("opposite_") and not is_spelt_so:
            name, stated = meaning(name.removeprefix("opposite_"))[0], opposite(side)
        named = [mark for mark in evidence.marks if mark.name == name]
        if not named:
            known = list(dict.fromkeys(mark.name for mark in evidence.marks))
            choices = [*known, *METHODS[: 2 if option == "cut" else 1]]
            fault = f"There is no event {wanted!r}." if known else "There are no events."
            message = f"{fault} Set `{option}` to one of: {name_some(choices, 30)}."
            raise Lacking(message, file=file, field=option, choices=choices)
        sides = {mark.side for mark in named}
        side = stated or side
        if side is None and sides >= set(SIDES):
            message = (
                f"There is a {name} on each side, and the signals do not say which is meant. Set "
                f"`sides` to left, right or both, or `{option}` to left_{name} or right_{name}."
            )
            raise ReadError(message, file=file, field="sides", choices=[*SIDES, "both"])
        side = side or next(filter(None, sides), None)
        own = side if side in sides else None
        if own is None and None in sides and side and name in (FOOT_STRIKE, FOOT_OFF):
            message = (
                f"The events {name!r} have no side. If they are of both feet, the cycles are steps."
            )
            self.context.warn("doubtful_cuts", file, message)
        return np.array([mark.time for mark in named if mark.side == own]), side

    def _doubt_clock(self, starts: Floats, evidence: Evidence) -> None:
        """Software that crops a recording may count its events from the new start."""
        first, last = evidence.guide.time[[0, -1]]
        step = (last - first) / len(evidence.guide.time)
        if len(starts) and 0 <= starts[0] < first - 2 * step and starts[-1] <= last - first:
            message = (
                f"Events come before the recording's start at {first:g}. If they are counted from "
                "there, every cut is early: add that time to them."
            )
            self.context.warn("doubtful_cuts", evidence.file, message)

    def _contacts(self, force: Samples, evidence: Evidence) -> Contacts:
        level, second = (
            self.context.options.cut_threshold,
            second_on(force.time, evidence.time_unit),
        )
        self.context.used.add("cut_threshold")
        found = find_contacts(force.time, force.values, level, second)
        if found.above_baseline:
            message = "The baseline reaches `cut_threshold`, so the level was counted from it."
            self.context.warn("doubtful_cuts", evidence.file, message)
        return found

    def _with_contacts(self, contacts: Contacts, evidence: Evidence) -> list[Mark]:
        """What the force shows replaces what the file marks, which would fall just beside it."""
        by_side = {evidence.side: contacts}
        if evidence.other is not None and evidence.side:
            by_side[opposite(evidence.side)] = self._contacts(evidence.other, evidence)
        marks = [
            mark
            for mark in evidence.marks
            if mark.name not in (FOOT_STRIKE, FOOT_OFF)
            or (evidence.side and mark.side and mark.side not in by_side)
        ]
        for side, own in by_side.items():
            marks += [Mark(time, FOOT_STRIKE, side) for time in own.on.tolist()]
            marks += [Mark(time, FOOT_OFF, side) for time in own.off.tolist()]
        return sorted(marks, key=lambda mark: mark.time)

    def _repetition(self, evidence: Evidence) -> Repetition | None:
        time, values = evidence.guide[:2]
        model = self._model
        found = find_repetition(time, values, model.shape if model else None)
        if found is None:
            return None
        if model is None or model.size < STATIC_SHARE * found.size:
            self._model = find_repetition(time, values) if model else found
            return self._model
        is_alike = np.corrcoef(found.shape, model.shape)[0, 1] > 0.6
        if found.size >= STATIC_SHARE * model.size and not is_alike:
            message = (
                "The mean cycle is unlike that of the first recording, so the cycles may start "
                "at another phase. Look at the cuts, or set `cut_signal`."
            )
            self.context.warn("doubtful_cuts", evidence.file, message)
        return found
