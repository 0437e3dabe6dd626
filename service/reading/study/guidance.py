"""Notices recordings that hold many cycles, and asks how to cut them."""

import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from typing import TypeVar

import numpy as np

from sampler.arrays import Floats
from sampler.notices import name_some
from service.reading.errors import ReadError
from service.reading.options import ReadOptions
from service.reading.recording import Recording, Samples
from service.reading.signals import listed, spellings_of
from service.reading.study.contacts import find_contacts
from service.reading.study.events import FOOT_STRIKE, Mark, marks_of
from service.reading.study.repetition import find_repetition
from service.reading.study.trial import Trial
from service.reading.text.names import kind_of_names

# One movement may well have two or three humps.
FEWEST_CYCLES = 4
FEWEST_SAMPLES = 200
FEWEST_SAMPLES_OF_CONTACTS = 2000
MOST_EXAMINED = 7
T = TypeVar("T")
_TELLING = re.compile(r"(?i)knee|hip_?(angle|flex)|heel|hee\b|fz|force|grf")


def says_nothing_of_curves(options: ReadOptions) -> bool:
    given = options.signal, options.signals, options.value_column, options.curve_column
    return not any((*given, options.layout, options.cut))


def spread_over(items: Sequence[T]) -> list[T]:
    count = min(len(items), MOST_EXAMINED)
    return [items[round(place)] for place in np.linspace(0, len(items) - 1, count)]


def shows_cycles(marks: list[Mark], time: Floats) -> bool:
    """A trial that is trimmed to one stride has a strike at each end, and is ready."""
    times = defaultdict(list)
    for mark in marks:
        if len(time) and time[0] <= mark.time <= time[-1]:
            times[mark.name, mark.side].append(mark.time)
    return any(
        len(own) > (1 if name == FOOT_STRIKE else 3)
        and np.diff(own).max() < 0.7 * (time[-1] - time[0])
        for (name, _), own in times.items()
    )


def repeats(samples: Samples) -> bool:
    time, values = samples[:2]
    if len(time) < FEWEST_SAMPLES or not (np.diff(time) > 0).all():
        return False
    found = find_repetition(time, values, by_detail=False)
    if found is not None and np.count_nonzero(found.likeness > 0.8) >= FEWEST_CYCLES:
        return True
    if len(time) < FEWEST_SAMPLES_OF_CONTACTS:
        return False
    # Jumps come at no steady pace.
    contacts = find_contacts(time, values)
    if min(len(contacts.on), len(contacts.off)) < FEWEST_CYCLES:
        return False
    resting = values < np.nanquantile(values, 0.005) + 0.01 * contacts.load
    return bool(resting.mean() > 0.02)


def look_uncut(trials: list[Trial]) -> list[str]:
    """Files that seem to hold many cycles, if most of those examined do."""
    by_file = defaultdict(list)
    for trial in trials:
        by_file[trial.path].append(trial)
    examined = spread_over(list(by_file.values()))
    found = [own[0].path for own in examined if _is_recording(own)]
    return found if 2 * len(found) >= len(examined) else []


def _is_recording(trials: list[Trial]) -> bool:
    """Columns called hip, knee and ankle are channels; trial1 and trial2 are curves."""
    stems = {"".join(filter(str.isalpha, trial.name or "")) for trial in trials}
    labelled = any(trial.group or trial.subject for trial in trials)
    if len(trials) > 2 and (labelled or 2 * len(stems) <= len(trials)):
        return False
    return any(trial.has_cycles or repeats(trial.clock) for trial in trials[:MOST_EXAMINED])


def names_curves(recording: Recording) -> bool:
    """A table that says what its curves are called means them as they are, such as tremors."""
    titles = [channel.name for channel in recording.channels]
    named = recording.labels is not None and recording.labels.name
    return bool(named or (len(titles) > 1 and kind_of_names(titles)))


def holds_cycles(recording: Recording) -> bool:
    marks = marks_of(recording.events)
    names = [channel.short for channel in recording.channels]
    telling = [position for position, name in enumerate(names) if _TELLING.search(name)]
    for position in spread_over(telling or range(len(names))):
        with suppress(ReadError):
            samples = recording.samples(position)
            if shows_cycles(marks, samples.time) or repeats(samples):
                return True
    return False


def question(file: str, recording: Recording, events: list[str], pattern: str | None) -> ReadError:
    marks = marks_of(recording.events)
    events = list(dict.fromkeys([*(mark.name for mark in marks), *events]))
    events.sort(key=lambda name: name != FOOT_STRIKE)
    by_event = f"to an event ({name_some(events, 12)}), " if events else ""
    message = (
        f"This is a recording of several cycles. Set `cut` {by_event}to threshold for a force, to "
        "auto for any signal that repeats, or to none to keep each recording whole."
    )
    channels = spellings_of(recording.channels)
    if len(channels) > 1:
        message += f" Set `signal` or `signals` to channels among: {listed(channels)}."
    if pattern:
        message += f" For labels from the paths, set `path_pattern`, perhaps to {pattern}."
    choices = [*events[:50], "threshold", "auto", "none"]
    error = ReadError(message, file=file, field="cut", choices=choices)
    error.channels, error.path_pattern = channels, pattern
    return error
