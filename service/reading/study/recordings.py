"""From one recording to its trials: a side at a time, whole or cut into cycles."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sampler.arrays import Floats
from service.reading.context import Context
from service.reading.errors import Lacking, ReadError
from service.reading.options import listed_names
from service.reading.recording import Recording, Samples
from service.reading.signals import Channel
from service.reading.study.contacts import loaded_together
from service.reading.study.cutting import cut, thinned
from service.reading.study.event_tables import EventTables
from service.reading.study.events import marks_of, second_on
from service.reading.study.finding import Evidence, Finder
from service.reading.study.guidance import shows_cycles
from service.reading.study.selection import (
    Channels,
    Choice,
    Pick,
    sides_wanted,
    uses_channel,
    uses_threshold,
)
from service.reading.study.sides import side_called
from service.reading.study.trial import FrameClock, Request, Trace, Trial

NO_CYCLE = "There is no whole cycle"


def rate_for(trial: Trial, time: Floats, context: Context) -> float | None:
    """`rate` turns frame numbers into seconds. Times that are anything else stay."""
    rate = context.options.rate
    if not rate or trial.time_unit not in (None, "frame") or (time % 1).any():
        return None
    context.used.add("rate")
    context.say(trial.path, f"Time is the frame number divided by {rate:g} Hz.")
    return rate


def in_seconds(samples: Samples, rate: float | None) -> Samples:
    return samples._replace(time=samples.time / rate, frames=samples.time) if rate else samples


def apply_rate(trial: Trial, context: Context) -> float | None:
    if rate := rate_for(trial, trial.clock.time, context):
        trial.signals = {name: in_seconds(own, rate) for name, own in trial.signals.items()}
        trial.landmarks = {name: frame / rate for name, frame in trial.landmarks.items()}
        trial.time_unit = "s"
    return rate


@dataclass
class Recordings:
    """What a study's recordings share. `faults` are why some gave no curve."""

    context: Context
    event_tables: EventTables
    trace_points: int
    faults: list[Lacking] = field(default_factory=list)
    _channels: dict[tuple[Channel, ...], Channels] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._finder = Finder(self.context)

    def channels(self, channels: Sequence[Channel], advice: str = "") -> Channels:
        if len(self._channels) > 20:
            self._channels.clear()
        return self._channels.setdefault(tuple(channels), Channels(channels, self.context, advice))

    def trials(
        self, recording: Recording, labels: Trial, requests: list[Request], *, alone: bool = True
    ) -> Iterator[Trial]:
        options = self.context.options
        channels = self.channels(recording.channels, recording.advice)
        stated = side_called(str(labels.covariates.get("side", ""))) if options.sides else None
        self.context.used.add("sides")
        for request in requests:
            sides = sides_wanted(options, request.side or stated)
            if not sides:
                self.context.say(labels.path, f"Left out: not of the {options.sides} side.")
            for side in sides:
                trial = replace(labels, request=request, side=side, time_unit=recording.time_unit)
                if side and (options.sides or request.side):
                    trial.covariates = {**labels.covariates, "side": side}
                    trial.part = side if options.sides and not (request.side or stated) else ""
                try:
                    choice = channels.choose(request, side, _place(trial))
                    yield from self._of_side(recording, channels, choice, trial, alone)
                except Lacking as fault:
                    yield self.without_curves(trial, fault)

    def without_curves(self, trial: Trial, fault: Lacking) -> Trial:
        """A lone `signal` must be in every file, unless recordings are being cut."""
        options = self.context.options
        if not (options.cuts or options.signals or options.sides):
            raise fault
        if trial.request and trial.request.signal and fault.field == "signal":
            raise fault
        if len(self.faults) < 50:
            self.faults.append(fault.with_traceback(None))
        reason = str(fault).removeprefix(f"{fault.file}: ").partition(" Set `")[0]
        reason = reason.partition(" (nearest")[0].rstrip(".")
        return replace(trial, signals={}, left_out=reason, trace=trial.trace or Trace())

    def _of_side(
        self, recording: Recording, channels: Channels, choice: Choice, trial: Trial, alone: bool
    ) -> Iterator[Trial]:
        context, file = self.context, _place(trial)
        mirrored = self._mirrored(channels, choice, file)

        def samples(pick: Pick) -> Samples:
            own = _summed([recording.samples(position) for position in pick.positions], file)
            return own._replace(values=-own.values) if pick.positions in mirrored else own

        trial.signals = {name: samples(pick) for name, pick in choice.picks.items()}
        if context.options.signals:
            seen = {n: own for n, own in trial.signals.items() if not np.isnan(own.values).all()}
            trial.signals = seen or trial.signals
        titles = [repr(channels.title(pick)) for pick in choice.picks.values()]
        if recording.description:
            read = (
                f"signal is {titles[0]}" if len(titles) == 1 else f"signals are {', '.join(titles)}"
            )
            context.say(file, f"{recording.description}; the {read}.")
        rate = apply_rate(trial, context)
        events = [event._replace(time=event.time / (rate or 1)) for event in recording.events]
        own_side = (
            channels.side_of(*choice.picks.values()) if trial.part or context.options.cuts else None
        )
        if not context.options.cuts:
            if trial.part and own_side is None:
                message = "No signal has a side in its name. Set `sides` only for those that do."
                raise Lacking(message, file=file, field="sides")
            trial.has_cycles = shows_cycles(marks_of(events), trial.clock.time)
            yield trial
            return

        if len(trial.clock.time) < 2:
            raise Lacking("There are too few samples to cut.", file=file)
        pick, guide, other = next(iter(choice.picks.values())), trial.clock, None
        if uses_channel(context.options):
            pick, guide, other = self._guides(
                channels, choice, lambda own: in_seconds(samples(own), rate), file
            )
        guide_side = channels.side_of(pick) if uses_channel(context.options) else None
        trial.side = choice.side or guide_side or own_side
        other = other if guide_side == trial.side else None
        trial.frames = FrameClock.of(trial.clock)
        trial.trace = Trace(channels.title(pick), guide.unit, *thinned(guide, self.trace_points))
        events = self.event_tables.events_of(trial, alone=alone) or events
        marks = marks_of(events, second_on(trial.clock.time, trial.time_unit))
        cycles, size = self._finder.cycles(
            Evidence(file, marks, trial.side, trial.time_unit, guide, other)
        )
        context.require("curves", len(cycles), file)
        trial.trace = replace(trial.trace, size=size)
        yield from cut(trial, cycles)
        if not cycles:
            yield replace(trial, signals={}, left_out=NO_CYCLE)

    def _guides(
        self, channels: Channels, choice: Choice, samples: Callable[[Pick], Samples], file: str
    ) -> tuple[Pick, Samples, Samples | None]:
        """The channel to find cycles in, its samples, and the opposite side's force."""
        context, pick = self.context, channels.cut_channel(choice, file)
        twin = channels.counterpart(pick) if uses_threshold(context.options) else None
        guide, other = samples(pick), samples(twin) if twin else None
        alike = other and np.array_equal(guide.time, other.time) and guide.unit == other.unit
        if twin and other and alike and loaded_together(guide.time, guide.values, other.values):
            # Standing on both feet, people lift one now and then, which is no jump.
            both = Pick(tuple(sorted(pick.positions + twin.positions)), None)
            if context.options.cut_signal:
                total = channels.title(both)
                message = f"Both feet are loaded at once. For jumps, set `cut_signal` to {total}."
                context.warn("doubtful_cuts", file, message)
            else:
                pick, guide, other = both, samples(both), None
        context.say(file, f"Cycles were found in {channels.title(pick)!r}.")
        return pick, guide, other

    def _mirrored(self, channels: Channels, choice: Choice, file: str) -> set[tuple[int, ...]]:
        wanted = listed_names(self.context.options.mirror or "")
        if choice.side != "left" or not wanted:
            return set()
        found = {channels.pick(name, "left", "mirror", file).positions for name in wanted}
        self.context.say("", f"On the left, the sign of {', '.join(wanted)} was reversed.")
        return found


def _place(trial: Trial) -> str:
    return trial.path if trial.sheet is None else f"{trial.path} [{trial.sheet}]"


def _summed(parts: list[Samples], file: str) -> Samples:
    first, *others = parts
    if not all(np.array_equal(own.time, first.time) and own.unit == first.unit for own in others):
        raise ReadError("Channels can be added only if they share times and a unit.", file=file)
    return first._replace(values=sum((own.values for own in others), first.values))
