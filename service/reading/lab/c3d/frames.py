"""The data section: where each channel's words lie in it, and how many frames there are."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from service.reading.lab.c3d.parameters import Parameters
from service.reading.lab.c3d.processor import BLOCK, Damaged, as_typed

_WRAP = 2**16


@dataclass(frozen=True)
class Frames:
    """The arrays are views of the file's bytes, so a channel costs nothing until it is read."""

    points: NDArray[Any]  # (frames, points, 4): X, Y, Z and the residual
    analogs: NDArray[Any]  # (frames, samples in a frame, channels)
    first: int
    rate: float
    point_scale: float  # negative where the words are floats
    doubts: list[str]


def frames_of(content: bytes, parameters: Parameters) -> Frames:
    """The header says how a frame is laid out. Parameters fill in what it cannot hold."""
    processor, doubts = parameters.processor, []
    header = [int(word) for word in processor.read(content, 0, 10, 2)]
    points, analog_words, first, last = header[1:5]
    scale = parameters.number("POINT:SCALE") or float(processor.read(content, 12, 1, 4)[0])
    channels, per_frame = _analog_shape(analog_words, header[9], parameters)
    width, size = 4 * points + channels * per_frame, 4 if scale < 0 else 2
    if not np.isfinite(scale) or (points and not scale):
        raise Damaged("it has no scale for its points")
    if parameters.number("POINT:USED") not in (0, points):
        doubts.append("The header and the parameters count different numbers of points.")

    start = ((header[8] or int(parameters.number("POINT:DATA_START"))) - 1) * BLOCK
    rotations = (int(parameters.number("ROTATION:DATA_START")) - 1) * BLOCK
    data = memoryview(content)[start : rotations if rotations > start else None]
    if start < BLOCK:
        raise Damaged("its samples are not where the header says")
    first, count = _span(first, last, parameters) if width else (1, 0)
    if width:
        count = _as_stored(count, last, data, width * size, doubts)
    words = np.frombuffer(data, processor.words(size), count * width).reshape(count, width)
    return Frames(
        words[:, : 4 * points].reshape(count, points, 4),
        words[:, 4 * points :].reshape(count, per_frame, channels),
        first,
        _rate(content, parameters, per_frame),
        scale,
        doubts,
    )


def _analog_shape(words: int, per_frame: int, parameters: Parameters) -> tuple[int, int]:
    """Channels, and samples of each in a frame. ANALOG:RATE is too often absent or rounded."""
    channels = int(parameters.number("ANALOG:USED"))
    if not words:
        return 0, 1
    if 0 < channels < _WRAP and channels * per_frame % _WRAP == words:
        return channels, per_frame
    if channels > 0 and words % channels == 0:
        return channels, words // channels
    if not channels and per_frame and words % per_frame == 0:
        return words // per_frame, per_frame
    raise Damaged("its counts of analog channels disagree")


def _rate(content: bytes, parameters: Parameters, per_frame: int) -> float:
    rates = (
        parameters.number("POINT:RATE"),
        float(parameters.processor.read(content, 20, 1, 4)[0]),
        parameters.number("ANALOG:RATE") / per_frame,
    )
    if rate := next((rate for rate in rates if 1e-9 < rate < 1e9), None):
        return as_typed(rate)
    raise Damaged("it has no frame rate")


def _span(first: int, last: int, parameters: Parameters) -> tuple[int, int]:
    """The first frame and the number of frames.

    Past 65,535 the header wraps round or stands still, and parameters hold the truth. But software
    that crops a trial may leave them as they were, so they count only where the header fits them.
    """

    def fits(frame: int, word: int) -> bool:
        return frame % _WRAP == word or (frame > word and word in (_WRAP // 2 - 1, _WRAP - 1))

    start, end = (_long(f"TRIAL:ACTUAL_{side}_FIELD", parameters) for side in ("START", "END"))
    if 0 < start <= end and fits(start, first) and fits(end, last):
        return start, end - start + 1
    for name in ("POINT:LONG_FRAMES", "POINT:FRAMES"):
        if (count := int(parameters.number(name))) > 0 and fits(max(first, 1) + count - 1, last):
            return max(first, 1), count
    return max(first, 1), (last - first + 1) % _WRAP


def _long(name: str, parameters: Parameters) -> int:
    """A number in two words, the low one first."""
    words = np.nan_to_num(parameters.numbers(name, signed=False)[:2], posinf=0, neginf=0)
    return sum(int(word) * _WRAP**place for place, word in enumerate(words))


def _as_stored(count: int, last: int, data: memoryview, frame_bytes: int, doubts: list[str]) -> int:
    """The count of frames, checked against the length of the file."""
    room = len(data) // frame_bytes
    if room < count:
        # Some software counts one frame too many.
        if room < count - 1 or not room:
            raise Damaged(f"it holds {room:,} of its {count:,} frames")
        doubts.append("The last frame that the header counts is not in the file.")
        return room
    spare = bytes(data[count * frame_bytes :])
    beyond = min(-(-len(spare.rstrip(b"\0")) // frame_bytes), room - count)
    if last == _WRAP - 1:
        return count + beyond
    if len(spare) < 2 * BLOCK + frame_bytes or not beyond:
        return count
    wrapped = (room - count) // _WRAP * _WRAP
    if beyond <= wrapped or (room - count - wrapped) * frame_bytes < BLOCK:
        return count + wrapped
    doubts.append("The file goes on after the last frame that its header counts.")
    return count
