"""Saves a simulated trial as a C3D file, in floats and Intel's byte order."""

import struct
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from sampler.arrays import Floats
from service.reading.lab.c3d.processor import BLOCK, Processor
from service.reading.recording import Event

Value = int | float | str | Sequence[str] | np.ndarray
_LONGEST_LIST = 255
_LAST_WORD = 2**16 - 1


@dataclass(frozen=True)
class Trial:
    """Markers (mm) and angles (degrees) are (frames, 3), with NaN where they were not seen.

    Analog channels hold the same whole number of samples for each frame. Events are in seconds
    since frame 1.
    """

    rate: float
    markers: Mapping[str, Floats] = field(default_factory=dict)
    angles: Mapping[str, Floats] = field(default_factory=dict)
    analogs: Mapping[str, Floats] = field(default_factory=dict)
    analog_units: Mapping[str, str] = field(default_factory=dict)
    events: Sequence[Event] = ()
    subject: str = ""
    body_mass: float | None = None
    first_frame: int = 1


def to_c3d(trial: Trial) -> bytes:
    points, analogs = [*trial.markers.values(), *trial.angles.values()], [*trial.analogs.values()]
    if not points and not analogs:
        raise ValueError("A trial needs a marker, an angle or an analog channel.")
    count = len((points or analogs)[0])
    per_frame = len(analogs[0]) // count if analogs else 1
    if any(p.shape != (count, 3) for p in points) or any(
        a.shape != (count * per_frame,) for a in analogs
    ):
        raise ValueError("Every point needs (frames, 3) values, and every analog as many a frame.")
    words = np.zeros((count, len(points), 4))
    for i, point in enumerate(points):
        lost = np.isnan(point).any(axis=1)
        words[~lost, i, :3], words[lost, i, 3] = point[~lost], -1
    sampled = np.transpose(analogs).reshape(count, per_frame * len(analogs))
    data = np.hstack([words.reshape(count, 4 * len(points)), sampled]).astype("<f4").tobytes()

    # The section's length does not depend on the block that it names.
    data_block = 2 + len(_section(_groups(trial, count, per_frame, 0))) // BLOCK
    span = (min(frame, _LAST_WORD) for frame in (trial.first_frame, trial.first_frame + count - 1))
    header = struct.pack("<Bc4H", 2, b"P", len(points), sampled.shape[1], *span)
    header += struct.pack("<HfHHf", 0, -1.0, data_block, per_frame, trial.rate)
    return _padded(header) + _section(_groups(trial, count, per_frame, data_block)) + _padded(data)


def _groups(
    trial: Trial, count: int, per_frame: int, data_block: int
) -> dict[str, dict[str, Value]]:
    labels, channels, events = [*trial.markers, *trial.angles], len(trial.analogs), trial.events
    last = trial.first_frame + count - 1
    return {
        "POINT": {
            "USED": len(labels),
            "FRAMES": min(count, _LAST_WORD),
            "DATA_START": data_block,
            "SCALE": -1.0,
            "RATE": float(trial.rate),
            "LABELS": labels,
            "DESCRIPTIONS": [""] * len(labels),
            "UNITS": "mm",
            "ANGLES": list(trial.angles),
            "ANGLE_UNITS": "deg",
        },
        "ANALOG": {
            "USED": channels,
            "RATE": float(trial.rate * per_frame),
            "LABELS": list(trial.analogs),
            "DESCRIPTIONS": [""] * channels,
            "UNITS": [trial.analog_units.get(name, "") for name in trial.analogs],
            "GEN_SCALE": 1.0,
            "SCALE": np.ones(channels),
            "OFFSET": np.zeros(channels, int),
        },
        "TRIAL": {
            "ACTUAL_START_FIELD": np.array(divmod(trial.first_frame, 2**16)[::-1]),
            "ACTUAL_END_FIELD": np.array(divmod(last, 2**16)[::-1]),
        },
        "EVENT": {
            "USED": len(events),
            "LABELS": [event.label for event in events],
            "CONTEXTS": [event.context for event in events],
            "TIMES": np.array([divmod(event.time, 60.0) for event in events]).reshape(-1, 2),
        },
        "SUBJECTS": {"USED": 1, "NAMES": [trial.subject]} if trial.subject else {},
        "PROCESSING": {} if trial.body_mass is None else {"Bodymass": float(trial.body_mass)},
    }


def _section(groups: dict[str, dict[str, Value]]) -> bytes:
    records = []
    for number, (group, members) in enumerate(groups.items(), 1):
        records.append(_record(group, -number, b""))
        for name, value in members.items():
            records += [_record(own, number, _array(part)) for own, part in _parts(name, value)]
    body = b"".join(records) + bytes(2)
    blocks = min(len(_padded(bytes(4) + body)) // BLOCK, 255)
    return _padded(bytes([1, ord("P"), blocks, Processor.INTEL.value]) + body)


def _parts(name: str, value: Value) -> Iterator[tuple[str, Value]]:
    if isinstance(value, int | float | str):
        yield name, value
        return
    for part, start in enumerate(range(0, max(len(value), 1), _LONGEST_LIST), 1):
        yield f"{name}{part if part > 1 else ''}", value[start : start + _LONGEST_LIST]


def _record(name: str, group: int, body: bytes) -> bytes:
    link = struct.pack("<H", len(body) + 3)
    return struct.pack("bb", len(name), group) + name.encode() + link + body + b"\0"


def _array(value: Value) -> bytes:
    shape: tuple[int, ...]
    if isinstance(value, str):
        kind, shape, raw = -1, (len(value.encode()),), value.encode()
    elif isinstance(value, Sequence):
        texts = [text.encode() for text in value]
        width = max([1, *map(len, texts)])
        kind, shape, raw = -1, (width, len(texts)), b"".join(text.ljust(width) for text in texts)
    else:
        numbers = np.asarray(value)
        numbers = numbers.astype("<f4" if numbers.dtype.kind == "f" else "<u2")
        kind, shape, raw = numbers.itemsize, numbers.shape[::-1], numbers.tobytes()
    return struct.pack("bB", kind, len(shape)) + bytes(shape) + raw


def _padded(content: bytes) -> bytes:
    return content + bytes(-len(content) % BLOCK)
