"""From the times at which cycles start and end to cycles, with their landmarks and faults."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import zip_longest

import numpy as np

from sampler.arrays import Floats
from service.reading.study.events import FOOT_OFF, FOOT_STRIKE, Mark, landmark_name
from service.reading.study.sides import Side

# A cycle is odd if it is this much longer or shorter than its neighbours, and if that is also
# far more than they differ among themselves, as jumps with rests between them do.
ODD_RATIO = 1.6
ODD_SDS = 4
NEIGHBOURS = 7

DOUBLED = "doubled: a start seems to be missed inside it"
TOO_LONG = "far longer than the cycles around it"
TOO_SHORT = "far shorter than the cycles around it"
NO_END = "its end is not marked"
UNLIKE = "unlike the other cycles"


@dataclass
class Cycle:
    start: float
    end: float
    landmarks: dict[str, float] = field(default_factory=dict)
    left_out: str | None = None


def cycles_between(starts: Floats, ends: Floats | None = None) -> list[Cycle]:
    """From each start to the next, or to the first of `ends` that comes no later than that."""
    found = []
    for start, following in zip_longest(starts.tolist(), starts[1:].tolist(), fillvalue=np.inf):
        if ends is None:
            end = following
        else:
            after = ends.searchsorted(start, "right")
            end = float(ends[after]) if after < len(ends) else np.inf
        if end > following:
            found.append(Cycle(start, following, left_out=NO_END))
        elif start < end < np.inf:
            found.append(Cycle(start, end))
    return found


def add_landmarks(
    cycles: list[Cycle], marks: list[Mark], side: Side | None, *, judge: bool
) -> None:
    """An event that a cycle has once is a landmark. Gait events that come twice betray two."""
    times = [mark.time for mark in marks]
    for cycle in cycles:
        inside = defaultdict(list)
        for mark in marks[bisect_right(times, cycle.start) : bisect_left(times, cycle.end)]:
            inside[landmark_name(mark, side)].append(mark.time)
        cycle.landmarks = {name: own[0] for name, own in inside.items() if len(own) == 1}
        gait = [own for name, own in inside.items() if name.endswith((FOOT_STRIKE, FOOT_OFF))]
        twice = sum(own[-1] - own[0] > 0.3 * (cycle.end - cycle.start) for own in gait)
        if judge and 2 * twice > len(gait):
            cycle.left_out = cycle.left_out or DOUBLED


def mark_odd_durations(cycles: list[Cycle], *, back_to_back: bool) -> None:
    sound = [cycle for cycle in cycles if not cycle.left_out]
    lengths = np.array([cycle.end - cycle.start for cycle in sound])
    if len(sound) == 2 and back_to_back and 1.75 < lengths.max() / lengths.min() < 2.25:
        sound[int(lengths.argmax())].left_out = DOUBLED
    if len(sound) < 3:
        return
    # A window of neighbours lets the pace change, as on a treadmill that speeds up.
    width = min(2 * NEIGHBOURS + 1, len(sound))
    windows = np.lib.stride_tricks.sliding_window_view(lengths, width)
    own = np.clip(np.arange(len(sound)) - NEIGHBOURS, 0, len(windows) - 1)
    ratios = lengths / np.quantile(windows, 0.5, axis=1, method="lower")[own]
    spread = 1.48 * np.quantile(np.abs(np.log(ratios)), 0.5, method="lower")
    limit = max(ODD_RATIO, float(np.exp(ODD_SDS * spread)))
    for position, (cycle, ratio) in enumerate(zip(sound, ratios, strict=True)):
        if ratio > limit:
            cycle.left_out = DOUBLED if back_to_back and ratio < 2.4 else TOO_LONG
        elif ratio < 1 / limit:
            cycle.left_out = TOO_SHORT
            # A false start splits a cycle, and the longer part may pass for a whole one.
            beside = [n for n in (position - 1, position + 1) if 0 <= n < len(sound)]
            rest = min(beside, key=lambda n: ratios[n])
            if back_to_back and abs(ratios[rest] + ratio - 1) < abs(ratios[rest] - 1):
                sound[rest].left_out = TOO_SHORT
