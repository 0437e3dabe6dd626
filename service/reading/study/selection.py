"""From a recording to the curves that the options ask for."""

from service.reading.context import Context
from service.reading.recording import Recording
from service.reading.series import Series
from service.reading.signals import choose_all


def series_of(recording: Recording, file: str, context: Context) -> list[Series]:
    found = []
    for signal, position in choose_all(recording.channels, file, context, recording.advice).items():
        time, values, unit, frames = recording.samples(position)
        name = recording.channels[position].short
        context.say(file, f"{recording.description}; the signal is {name!r}.")
        found.append(
            Series(
                time,
                values,
                time_unit=recording.time_unit,
                value_unit=unit,
                frames=frames,
                signal=signal,
            )
        )
    return found
