"""What a manifest's row does to a trial: its labels, its start and end, and its landmarks."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sampler.checks import MIN_SAMPLES
from service.reading.study.manifest import Entry, Moment
from service.reading.study.trial import Trial, sliced
from service.reading.text.names import SECONDS


def is_inside(trial: Trial, entry: Entry) -> bool:
    """Where recordings are cut, a row's start and end say which cycles to take."""
    if not trial.span or not entry.window:
        return True
    window = dict(_in_own_time(entry, entry.window, trial))
    start, end = trial.span
    slack = 0.01 * (end - start)
    return window.get("start", start) - slack <= start and end <= window.get("end", end) + slack


def described(entry: Entry, trial: Trial) -> Trial:
    covariates = {**trial.covariates, **entry.covariates}
    if entry.request.side:
        covariates["side"] = entry.request.side
    trial = replace(
        trial,
        name=entry.curve or trial.name,
        group=entry.group or trial.group,
        subject=entry.subject or trial.subject,
        covariates=covariates,
        incomplete=None if trial.span else entry.incomplete or trial.incomplete,
    )
    if not trial.signals or len(trial.clock.time) < 2:
        return trial
    if not trial.span:
        return _trimmed(entry, trial)
    moments = _in_own_time(entry, entry.landmarks, trial)
    start, end = trial.span
    trial.landmarks = trial.landmarks | {name: at for name, at in moments if start < at < end}
    return trial


def _trimmed(entry: Entry, trial: Trial) -> Trial:
    time = trial.clock.time
    step = float(time[-1] - time[0]) / (len(time) - 1)
    moments = dict(_in_own_time(entry, entry.window, trial))
    start, end = moments.get("start", time[0]), moments.get("end", time[-1])
    span = f"{trial.path} runs from {time[0]:g} to {time[-1]:g} {trial.time_unit or ''}".strip()
    if start >= end or start < time[0] - 1.5 * step or end > time[-1] + 1.5 * step:
        message = (
            f"Start and end must be in order and inside the recording, but {span}. For frame "
            "numbers, call the columns start_frame and end_frame."
        )
        raise entry.error(message, "end" if end > time[-1] else "start")
    # Times are typed with fewer digits than a sampling rate gives them.
    kept = slice(*np.searchsorted(time, [start - 0.1 * step, end + 0.1 * step]))
    if len(time := time[kept]) < MIN_SAMPLES and entry.window:
        raise entry.error(f"Start and end enclose fewer than {MIN_SAMPLES} samples.", "end")

    landmarks = {name: at for name, at in trial.landmarks.items() if start <= at <= end}
    for name, moment in _in_own_time(entry, entry.landmarks, trial):
        if not time[0] - step <= moment <= time[-1] + step:
            message = f"Landmark {name!r} is outside the curve ({time[0]:g} to {time[-1]:g})."
            raise entry.error(message, "landmarks")
        landmarks[name] = moment
    if entry.window:
        own = trial.signals.items()
        trial.signals = {
            name: sliced(samples, time[0] - 1e-6 * step, time[-1] + 1e-6 * step)
            for name, samples in own
        }
    trial.landmarks = {n: float(np.clip(at, time[0], time[-1])) for n, at in landmarks.items()}
    return trial


def _in_own_time(
    entry: Entry, moments: dict[str, Moment], trial: Trial
) -> Iterator[tuple[str, float]]:
    own = trial.time_unit
    for name, (value, unit) in moments.items():
        if unit == "frame" and trial.frames:
            yield name, trial.frames.time_of(value)
        elif unit == "frame" and not trial.span and (frames := trial.clock.frames) is not None:
            if not frames.min() <= value <= frames.max():
                message = f"{trial.path} has frames {frames.min():g} to {frames.max():g} only."
                raise entry.error(message, name)
            # An analog channel has several samples in a frame, and the last frame counts whole.
            side = (
                np.flatnonzero(frames <= value)[-1] if name == "end" else np.argmax(frames >= value)
            )
            yield name, float(trial.clock.time[side])
        elif unit is None or own is None or unit == own:
            yield name, value
        elif unit in SECONDS and own in SECONDS:
            yield name, value * SECONDS[unit] / SECONDS[own]
        else:
            message = f"{name!r} is in {unit}, but the times of {trial.path} are in {own}."
            raise entry.error(f"{message} Use the same unit, or set `rate`.", name)
