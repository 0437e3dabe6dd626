"""What a reader makes of one trial's file. It knows nothing of cycles, groups or manifests."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from sampler.arrays import Floats
from service.reading.series import Series
from service.reading.signals import Channel


class Samples(NamedTuple):
    """One channel, in order of time. NaN is missing; `frames` are the file's own frame numbers."""

    time: Floats
    values: Floats
    unit: str | None = None
    frames: Floats | None = None


class Event(NamedTuple):
    """As the file spells it: a label such as "Foot Strike" or "LHS", and perhaps a context."""

    time: float
    label: str
    context: str = ""


@dataclass(frozen=True, eq=False)
class Recording:
    """`samples` takes a position in `channels`: most channels are never asked for, nor parsed."""

    description: str  # such as "A C3D file at 100 Hz, with frame 1 at 0 s"
    channels: list[Channel]
    samples: Callable[[int], Samples]
    time_unit: str | None = None
    events: list[Event] = field(default_factory=list)
    advice: str = ""  # added to a refusal that lists the channels
    labels: Series | None = None  # no samples: the name, group and so on that the file gives
