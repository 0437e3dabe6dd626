"""C3D: points (markers and model outputs) and analog channels."""

import math

import numpy as np

from service.reading.archive import File
from service.reading.context import Context
from service.reading.errors import ReadError
from service.reading.isolation import Converter
from service.reading.series import Series
from service.reading.signals import Channel, choose
from service.reading.text.names import standard_unit


def read(file: File, converter: Converter, context: Context) -> list[Series]:
    if len(file.content) < 1024 or file.content[1:2] != b"P":
        raise ReadError("This is not a C3D file, or it is cut short.", file=file.path)
    trial, payload = converter.convert(file, context.limits.expanded_bytes)
    numbers, divide = np.frombuffer(payload), math.prod(trial["point_shape"])
    points = numbers[:divide].reshape(trial["point_shape"])
    analogs = numbers[divide:].reshape(trial["analog_shape"])
    frame_count, rate = points.shape[2], trial["rate"]
    if not (frame_count and 1e-9 < rate < 1e9):
        raise ReadError("The C3D file has no frames, or no frame rate.", file=file.path)

    found = [
        (Channel.prefixed(_text(name), letter), points[axis, i], trial["point_units"][i])
        for i, name in enumerate(trial["points"])
        for axis, letter in enumerate("XYZ")
    ]
    units = dict(enumerate(trial["analog_units"]))
    found += [
        (Channel(_text(name)), analogs[i], units.get(i, ""))
        for i, name in enumerate(trial["analogs"])
    ]
    channel, values, unit = found[choose([entry[0] for entry in found], file.path, context)]
    per_frame = max(len(values) // frame_count, 1)
    samples = (trial["first_frame"] - 1) * per_frame + np.arange(len(values))
    context.say(
        file.path,
        f"A C3D file at {rate * per_frame:g} Hz, with frame 1 at 0 s; "
        f"the signal is {channel.short!r}.",
    )
    series = Series(
        samples / (rate * per_frame),
        values.copy(),
        time_unit="s",
        value_unit=standard_unit(_text(unit)),
        frames=samples // per_frame + 1.0,
    )
    return [series]


def _text(value: object) -> str:
    """ezc3d passes on bytes that are not UTF-8 as surrogates."""
    raw = str(value).encode(errors="surrogateescape").replace(b"\0", b"")
    try:
        return raw.decode().strip()
    except UnicodeDecodeError:
        return raw.decode("cp1252", "replace").strip()
