"""From a recording to the curves that the options ask for."""

from service.reading.context import Context
from service.reading.recording import Recording
from service.reading.series import Series
from service.reading.signals import choose


def series_of(recording: Recording, file: str, context: Context) -> list[Series]:
    position = choose(recording.channels, file, context, recording.advice)
    time, values, unit, frames = recording.samples(position)
    name = recording.channels[position].short
    context.say(file, f"{recording.description}; the signal is {name!r}.")
    return [Series(time, values, time_unit=recording.time_unit, value_unit=unit, frames=frames)]
