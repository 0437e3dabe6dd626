"""A C3D file as a recording: X, Y and Z of each point, then the analog channels, and events."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from sampler.notices import name_some
from service.reading.context import Context
from service.reading.errors import ReadError
from service.reading.lab.c3d.analogs import Analogs
from service.reading.lab.c3d.events import events_of
from service.reading.lab.c3d.frames import Frames, frames_of
from service.reading.lab.c3d.parameters import Parameters
from service.reading.lab.c3d.points import Points
from service.reading.lab.c3d.processor import BLOCK, Damaged
from service.reading.recording import Recording, Samples
from service.reading.signals import Channel
from service.reading.text.names import standard_unit


def read(path: str, content: bytes, context: Context) -> Recording:
    if len(content) < 2 * BLOCK or content[1:2] != b"P":
        raise ReadError("This is not a C3D file, or it is cut short.", file=path)
    with _damage_reported(path):
        parameters = Parameters(content)
        frames = frames_of(content, parameters)
    if not frames.points.size and not frames.analogs.size:
        raise ReadError(_why_empty(frames, parameters), file=path)
    points, analogs = Points(frames, parameters), Analogs(frames, parameters)
    channels = [Channel.prefixed(name, axis) for name in points.names for axis in "XYZ"]
    first_analog = len(channels)
    channels += [each.channel for each in analogs.sums]

    def doubt(message: str) -> None:
        context.warn("doubtful_file", path, message)

    def samples(position: int) -> Samples:
        if position < first_analog:
            point, axis = divmod(position, 3)
            values, unit, per_frame = points.values(point, axis), points.unit(point), 1
        else:
            analog, per_frame = analogs.sums[position - first_analog], frames.analogs.shape[1]
            with _damage_reported(path):
                values, unit = analogs.values(position - first_analog, doubt), analog.unit
            context.say(path, f"Analog channels are at {frames.rate * per_frame:g} Hz.")
            if analog.remark:
                context.say(path, analog.remark)
            for message in filter(None, [analog.doubt, _rate_doubt(frames, parameters)]):
                doubt(message)
        ticks = float(frames.first - 1) * per_frame + np.arange(len(values))
        time = ticks / (frames.rate * per_frame)
        return Samples(time, values, standard_unit(unit), ticks // per_frame + 1)

    for message in (*frames.doubts, *_doubts(parameters)):
        doubt(message)
    description = f"A C3D file at {frames.rate:g} Hz, with frame 1 at 0 s"
    return Recording(
        description, channels, samples, "s", events_of(content, parameters, frames.rate)
    )


def _why_empty(frames: Frames, parameters: Parameters) -> str:
    if frames.points.shape[1] or frames.analogs.shape[2]:
        return "The C3D file has no frames."
    message = "The C3D file holds no points or analog channels."
    if parameters.number("ROTATION:USED"):
        message += " It has rotations of segments only: export joint angles from them."
    return message


def _rate_doubt(frames: Frames, parameters: Parameters) -> str:
    stated, held = parameters.number("ANALOG:RATE"), frames.rate * frames.analogs.shape[1]
    if not stated or math.isclose(stated, held, rel_tol=1e-3):
        return ""
    return (
        f"The file gives an analog rate of {stated:g} Hz, but its frames hold {held:g} samples a "
        "second. Times follow the frames."
    )


def _doubts(parameters: Parameters) -> Iterator[str]:
    if not parameters.whole:
        yield "Some parameters are damaged, so names, units or events may be missing."
    if len(people := set(parameters.texts("EVENT:SUBJECTS")) - {""}) > 1:
        yield f"The events are of several subjects, {name_some(sorted(people))}, and are pooled."


@contextmanager
def _damage_reported(path: str) -> Iterator[None]:
    try:
        yield
    except Damaged as cause:
        message = f"The C3D file is damaged or cut short: {cause}. Export it again."
        raise ReadError(message, file=path) from None
