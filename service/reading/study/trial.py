"""A curve on its way into a dataset: its samples, its labels, and where it came from."""

from dataclasses import dataclass, field
from typing import NamedTuple

from sampler.arrays import Floats
from sampler.curves import Incomplete
from service.reading.recording import Samples
from service.reading.series import Series
from service.reading.study.sides import Side

# By name; the one signal of an import without `signals` is under None.
Signals = dict[str | None, Samples]


class Request(NamedTuple):
    """What a manifest's row asks of a recording, in place of the options."""

    signal: str | None = None
    side: Side | None = None


class FrameClock(NamedTuple):
    """The times of a recording's frames, which outlive its samples."""

    first: float
    start: float
    length: float

    @classmethod
    def of(cls, samples: Samples) -> "FrameClock | None":
        time, _, _, frames = samples
        if frames is None or not frames[-1] > frames[0]:
            return None
        # An analog channel has several samples in a frame.
        last = time[(frames == frames[-1]).argmax()]
        return cls(frames[0], time[0], (last - time[0]) / (frames[-1] - frames[0]))

    def time_of(self, frame: float) -> float:
        return float(self.start + (frame - self.first) * self.length)


@dataclass(frozen=True, eq=False)
class Trace:
    """The signal that one side of a recording was cut by, thinned. `size` is its movement's."""

    signal: str = ""
    unit: str | None = None
    time: Floats | None = None
    values: Floats | None = None
    size: float | None = None


@dataclass(eq=False)
class Trial:
    """Cycles and recordings that are left out stay trials, so that they too get ids and labels.

    `name` is None where the file is the curve, and `part` tells a recording's curves apart.
    """

    path: str
    sheet: str | None = None
    signals: Signals = field(default_factory=dict)
    time_unit: str | None = None
    name: str | None = None
    group: str | None = None
    subject: str | None = None
    landmarks: dict[str, float] = field(default_factory=dict)
    covariates: dict[str, float | str] = field(default_factory=dict)
    incomplete: Incomplete | None = None
    siblings: tuple[str, ...] = ()
    request: Request | None = None
    side: Side | None = None
    part: str = ""
    span: tuple[float, float] | None = None  # of a cycle
    trace: Trace | None = None
    frames: FrameClock | None = None  # of a recording that is cut
    left_out: str | None = None
    has_cycles: bool = False  # by its events, though it was not cut

    @classmethod
    def labelled(cls, labels: Series | None, path: str, sheet: str | None) -> "Trial":
        if labels is None:
            return cls(path, sheet)
        return cls(
            path,
            sheet,
            time_unit=labels.time_unit,
            name=labels.name,
            group=labels.group,
            subject=labels.subject,
            landmarks=labels.landmarks,
            covariates=labels.covariates,
            incomplete=labels.incomplete,
        )

    @property
    def clock(self) -> Samples:
        """The first signal, whose times are the curve's."""
        return next(iter(self.signals.values()))

    @property
    def origin(self) -> tuple[str, str | None, str | None]:
        return self.path, self.sheet, self.name

    @property
    def sample_count(self) -> int:
        return sum(len(samples.values) for samples in self.signals.values())


def by_curve(found: list[Series]) -> list[list[Series]]:
    """The Series of each curve: those that differ only in their signal."""
    curves: list[list[Series]] = []
    namesakes: dict[object, list[list[Series]]] = {}
    for series in found:
        labels = series.name, series.group, series.subject
        alike = namesakes.setdefault(labels, []) if series.signal else []
        curve = next((c for c in alike if all(s.signal != series.signal for s in c)), None)
        if curve is None:
            curves.append(curve := [])
            alike.append(curve)
        curve.append(series)
    return curves


def samples_of(series: Series) -> Samples:
    return Samples(series.time, series.values, series.value_unit, series.frames)


def sliced(samples: Samples, start: float, end: float) -> Samples:
    """A copy, so that the whole recording need not be kept."""
    time, values, unit, frames = samples
    kept = slice(time.searchsorted(start), time.searchsorted(end, "right"))
    numbers = None if frames is None else frames[kept].copy()
    return Samples(time[kept].copy(), values[kept].copy(), unit, numbers)
