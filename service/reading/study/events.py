"""What events mean, however a vendor spells them."""

import re
from collections.abc import Iterable
from functools import lru_cache
from math import isfinite
from string import digits
from typing import NamedTuple

import numpy as np

from sampler.arrays import Floats
from service.reading.recording import Event
from service.reading.study.sides import SIDES, Side, side_called, split_side
from service.reading.text.names import key

FOOT_STRIKE, FOOT_OFF = "foot_strike", "foot_off"
_SPELLINGS = {
    FOOT_STRIKE: "footstrike heelstrike strike hs fs ic initialcontact footcontact heelcontact "
    "contact hc fc touchdown td footon on footdown heeldown initialfootcontact",
    FOOT_OFF: "footoff toeoff off to fo tc terminalcontact finalcontact endcontact liftoff",
    "mid_stance": "midstance ms",
}
_KINDS = {word: kind for kind, words in _SPELLINGS.items() for word in words.split()}
_KINDS |= {f"{word}s": kind for word, kind in _KINDS.items() if len(word) > 3}
_WORD = re.compile(r"[A-Z]+(?![a-z])\d*|[A-Z]?[^\W_A-Z]+")
# The same event, marked twice, as by a force plate and by hand: a share of the usual interval
# between such events, within these bounds.
SAME_EVENT_SHARE = 0.15
SAME_EVENT_SECONDS = (0.05, 0.15)


class Mark(NamedTuple):
    """An event with a snake-case name and a side. `word` is the file's, for a gait event."""

    time: float
    name: str
    side: Side | None = None
    word: str = ""


@lru_cache(maxsize=4096)
def parsed(label: str, context: str = "") -> tuple[str, Side | None, str]:
    """The fields of a Mark that follow its time."""
    # Some files keep the name in the context, beside a label that says nothing.
    if not side_called(context) and (
        not label.strip() or (key(label) == "event" and is_gait_event(context))
    ):
        label, context = context, ""
    stated = side_called(context) or split_side(context)[0]
    own, bare = split_side(label.strip())
    word = key(label).rstrip(digits)
    readings: list[tuple[str, Side | None]] = [(word, None)]
    for side in SIDES:
        for mark in (side, side[0]):
            readings += [(word.removeprefix(mark), side), (word.removesuffix(mark), side)]
    for rest, its in (*readings, (key(bare).rstrip(digits), own)):
        if rest in _KINDS:
            return _KINDS[rest], stated or its, rest
    return "_".join(_WORD.findall(bare)).lower()[:60] or "event", stated or own, ""


def meaning(label: str, context: str = "") -> tuple[str, Side | None]:
    """The name and side: "LHS", and "Foot Strike" in the context Left, are a left foot_strike."""
    return parsed(label, context)[:2]


def is_gait_event(label: str) -> bool:
    return meaning(label)[0] in _SPELLINGS


def second_on(time: Floats, unit: str | None) -> float | None:
    """The length of a second. A clock with no unit that ticks in hundredths is in seconds."""
    if unit is None and len(time) > 1 and 1e-5 < time[1] - time[0] < 0.05 and np.ptp(time) > 1:
        return 1.0
    return {"s": 1.0, "ms": 1000.0}.get(unit or "")


def marks_of(events: Iterable[Event], second: float | None = None) -> list[Mark]:
    """In order of time, and each only once."""
    marks = [Mark(float(e.time), *parsed(e.label, e.context)) for e in events if isfinite(e.time)]
    # FC is foot contact, but beside initial contact it is the final one.
    if any(mark.word == "ic" for mark in marks):
        marks = [mark._replace(name=FOOT_OFF) if mark.word == "fc" else mark for mark in marks]
    kinds: dict[tuple[str, Side | None], list[Mark]] = {}
    for mark in sorted(marks, key=lambda mark: mark.time):
        kinds.setdefault((mark.name, mark.side), []).append(mark)
    kept = []
    for first, *later in kinds.values():
        kept.append(first)
        if later:
            usual = np.quantile(np.diff([m.time for m in (first, *later)]), 0.75, method="higher")
            near = np.clip(SAME_EVENT_SHARE * usual, *np.multiply(SAME_EVENT_SECONDS, second or 0))
            for mark in later:
                if mark.time - kept[-1].time > near:
                    kept.append(mark)
    return sorted(kept, key=lambda mark: mark.time)


def landmark_name(mark: Mark, side: Side | None) -> str:
    """As seen from a cycle of that side."""
    if mark.side is None or mark.side == side:
        return mark.name
    return f"opposite_{mark.name}" if side else f"{mark.side}_{mark.name}"
