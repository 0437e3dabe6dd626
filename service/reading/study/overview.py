"""What was cut from each recording and what was left out, for a look before anything is fitted."""

import math
from collections import defaultdict

from pydantic import BaseModel, Field

from service.reading.recording import Samples
from service.reading.study.cutting import thinned
from service.reading.study.trial import Trace, Trial

# Over all traces, and for one.
MOST_POINTS = 200_000
TRACE_POINTS = (16, 2000)


class CutCycle(BaseModel):
    id: str = Field(description="The curve's id, which a cycle that is left out has too.")
    start: float
    end: float
    left_out: str | None = Field(description="The reason, or null if the cycle was kept.")


class CutRecording(BaseModel):
    """One side of one recording."""

    file: str
    subject: str | None
    group: str | None
    side: str | None
    signal: str = Field(description="The channel that is shown.")
    unit: str | None
    time: list[float] = Field(description="Thinned, with the peaks kept.")
    values: list[float | None]
    cycles: list[CutCycle]
    left_out: str | None = Field(description="Why there are no cycles, if there are none.")


class SubjectCount(BaseModel):
    subject: str | None
    kept: int = 0
    left_out: int = 0
    unused_files: list[str] = Field(default=[], description="Those that gave no curve.")


class Cuts(BaseModel):
    recordings: list[CutRecording]
    subjects: list[SubjectCount]


def points_each(traces: int) -> int:
    return min(max(MOST_POINTS // max(traces, 1), TRACE_POINTS[0]), TRACE_POINTS[1])


def overview(trials: list[Trial], ids: list[str]) -> Cuts:
    by_trace: dict[Trace, list[tuple[str, Trial]]] = defaultdict(list)
    counts: dict[str | None, SubjectCount] = {}
    used = {trial.path for trial in trials if not trial.left_out}
    for name, trial in zip(ids, trials, strict=True):
        by_trace[trial.trace or Trace()].append((name, trial))
        count = counts.setdefault(trial.subject, SubjectCount(subject=trial.subject))
        count.kept += not trial.left_out
        count.left_out += bool(trial.left_out and trial.span)
        if trial.path not in used and trial.path not in count.unused_files[-1:]:
            count.unused_files.append(trial.path)
    points = points_each(len(by_trace))
    recordings = [_recording(trace, own, points) for trace, own in by_trace.items()]
    return Cuts(recordings=recordings, subjects=list(counts.values()))


def _recording(trace: Trace, trials: list[tuple[str, Trial]], points: int) -> CutRecording:
    first = trials[0][1]
    time: list[float] = []
    values: list[float] = []
    if trace.time is not None and trace.values is not None:
        time, values = (own.tolist() for own in thinned(Samples(trace.time, trace.values), points))
    return CutRecording(
        file=first.path,
        subject=first.subject,
        group=first.group,
        side=first.side,
        signal=trace.signal,
        unit=trace.unit,
        time=[float(f"{moment:.13g}") for moment in time],
        values=[float(f"{value:.5g}") if math.isfinite(value) else None for value in values],
        cycles=[
            CutCycle(id=name, start=trial.span[0], end=trial.span[1], left_out=trial.left_out)
            for name, trial in trials
            if trial.span
        ],
        left_out=None if first.span else first.left_out,
    )
