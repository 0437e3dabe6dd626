"""Events, from the EVENT group and from the header, in seconds since frame 1."""

import math
from collections.abc import Iterator

from service.reading.lab.c3d.parameters import Parameters
from service.reading.lab.c3d.processor import as_typed, text_of
from service.reading.recording import Event

_HEADER_ROOM = 18
_COUNT_AT, _TIMES_AT, _LABELS_AT = 300, 304, 396


def events_of(content: bytes, parameters: Parameters, rate: float) -> list[Event]:
    """In order of time. An event that stands in both places is given once."""
    events = {
        Event(_on_frame(time, rate), label, context)
        for time, label, context in (*_listed(parameters), *_in_header(content, parameters))
        if math.isfinite(time) and (label or context)
    }
    # The header has room for four letters of a label, and none for a context.
    fuller = {(e.time, name[:4].strip()) for e in events for name in e[1:] if e.context or name[4:]}
    return sorted(e for e in events if e.context or (e.time, e.label) not in fuller)


def _listed(parameters: Parameters) -> Iterator[Event]:
    times = [as_typed(number) for number in parameters.numbers("EVENT:TIMES")[: 2**17]]
    labels = dict(enumerate(parameters.texts("EVENT:LABELS")))
    contexts = dict(enumerate(parameters.texts("EVENT:CONTEXTS")))
    shape = parameters.shape("EVENT:TIMES")
    if shape[:1] == (2,) and (len(shape) > 1 or max(len(labels), len(contexts)) < 2):
        times = [60 * times[i - 1] + times[i] for i in range(1, len(times), 2)]
    if len(parameters.numbers("EVENT:USED")):
        times = times[: int(parameters.number("EVENT:USED"))]
    for i, time in enumerate(times):
        yield Event(time, labels.get(i, ""), contexts.get(i, ""))


def _in_header(content: bytes, parameters: Parameters) -> Iterator[Event]:
    count = int(parameters.processor.read(content, _COUNT_AT, 1, 2)[0])
    if count <= _HEADER_ROOM:
        for i, time in enumerate(parameters.processor.read(content, _TIMES_AT, count, 4)):
            yield Event(
                as_typed(time), text_of(content[_LABELS_AT + 4 * i : _LABELS_AT + 4 * i + 4])
            )


def _on_frame(time: float, rate: float) -> float:
    """An event that misses a frame only by the rounding of a 32-bit float is at that frame."""
    nearest = round(time * rate) / rate
    return nearest if math.isclose(time, nearest, rel_tol=2e-7) else time
