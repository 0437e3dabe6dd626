"""What events mean, however a vendor spells them."""

import re
from collections.abc import Iterable
from functools import lru_cache
from math import isfinite
from typing import NamedTuple

import numpy as np

from sampler.arrays import Floats
from service.reading.recording import Event
from service.reading.study.sides import SIDES, Side, side_called, split_side
from service.reading.text.names import key

FOOT_STRIKE, FOOT_OFF = "foot_strike", "foot_off"
_SPELLINGS = {
    FOOT_STRIKE: "footstrike heelstrike strike hs fs ic initialcontact footcontact heelcontact "
    "contact hc fc touchdown td footon on footdown heeldown",
    FOOT_OFF: "footoff toeoff off to fo tc terminalcontact finalcontact liftoff",
    "mid_stance": "midstance ms",
}
_KINDS = {word: kind for kind, words in _SPELLINGS.items() for word in words.split()}
_WORD = re.compile(r"[A-Z]+(?![a-z])\d*|[A-Z]?[^\W_A-Z]+")
# The same event, marked twice, as by a force plate and by hand.
SAME_EVENT_SECONDS = 0.05


class Mark(NamedTuple):
    """An event with a snake-case name and a side."""

    time: float
    name: str
    side: Side | None = None


@lru_cache(maxsize=4096)
def meaning(label: str, context: str = "") -> tuple[str, Side | None]:
    """The name and side: "LHS", and "Foot Strike" in the context Left, are a left foot_strike."""
    stated = side_called(context)
    # Some files keep the name in the context, beside a blank label.
    label = label.strip() or ("" if stated else context.strip())
    word = key(label).rstrip("0123456789")
    if word in _KINDS:
        return _KINDS[word], stated
    for side in SIDES:
        for mark in (side, side[0]):
            for rest in (word.removeprefix(mark), word.removesuffix(mark)):
                if rest in _KINDS:
                    return _KINDS[rest], stated or side
    own, bare = split_side(label)
    name = _KINDS.get(key(bare)) or "_".join(_WORD.findall(bare)).lower()[:60]
    return name or "event", stated or own


def is_gait_event(label: str) -> bool:
    return meaning(label)[0] in _SPELLINGS


def second_on(time: Floats, unit: str | None) -> float | None:
    """The length of a second. A clock with no unit that ticks in hundredths is in seconds."""
    if unit is None and len(time) > 1 and 1e-5 < time[1] - time[0] < 0.05 and np.ptp(time) > 1:
        return 1.0
    return {"s": 1.0, "ms": 1000.0}.get(unit or "")


def marks_of(events: Iterable[Event], second: float | None = None) -> list[Mark]:
    """In order of time, and each only once."""
    marks = [Mark(float(e.time), *meaning(e.label, e.context)) for e in events if isfinite(e.time)]
    near = SAME_EVENT_SECONDS * (second or 0)
    last: dict[tuple[str, Side | None], float] = {}
    kept = []
    for mark in sorted(marks, key=lambda mark: mark.time):
        kind = mark.name, mark.side
        if kind not in last or mark.time - last[kind] > near:
            last[kind] = mark.time
            kept.append(mark)
    return kept


def landmark_name(mark: Mark, side: Side | None) -> str:
    """As seen from a cycle of that side."""
    if mark.side is None or mark.side == side:
        return mark.name
    return f"opposite_{mark.name}" if side else f"{mark.side}_{mark.name}"
