"""What shows only when a study's cycles are seen together."""

from collections import defaultdict

import numpy as np

from sampler.arrays import Floats
from sampler.notices import name_some
from service.reading.context import Context
from service.reading.study.cycles import ODD_RATIO
from service.reading.study.finding import STATIC_SHARE
from service.reading.study.sides import SIDES
from service.reading.study.trial import Trial

_GRID = np.linspace(0, 1, 50)


def leave_out_static(trials: list[Trial]) -> None:
    """Sway and noise cross a level and may repeat, but they are small."""
    traces = {trial.trace for trial in trials if trial.trace and trial.span}
    by_unit = defaultdict(list)
    for trace in traces:
        if trace.size:
            by_unit[trace.unit].append(trace.size)
    usual = {unit: np.quantile(own, 0.75, method="higher") for unit, own in by_unit.items()}
    for trial in trials:
        own = trial.trace
        if own and own.size and trial.span and own.size < STATIC_SHARE * usual[own.unit]:
            trial.signals, trial.left_out = {}, "hardly moves, as in a static trial"


def drop_wrapping_landmarks(trials: list[Trial], context: Context) -> None:
    """An event beside the cut falls now at a cycle's start and now at its end."""
    shares = defaultdict(list)
    for trial in trials:
        if trial.span and not trial.left_out:
            for name, at in trial.landmarks.items():
                shares[name].append((at - trial.span[0]) / (trial.span[1] - trial.span[0]))
    if wrapping := [name for name, own in shares.items() if min(own) < 0.15 and max(own) > 0.85]:
        context.say("", f"No landmark was made of {name_some(wrapping)}: too near the cut.")
        for trial in trials:
            trial.landmarks = {n: at for n, at in trial.landmarks.items() if n not in wrapping}


def warn_of_left_out(trials: list[Trial], ids: list[str], context: Context) -> None:
    by_reason = defaultdict(list)
    used = {trial.origin for trial in trials if not trial.left_out}
    for name, trial in zip(ids, trials, strict=True):
        if trial.left_out and trial.span:
            by_reason[trial.left_out].append(name)
        elif trial.left_out:
            side = f" on the {trial.side}" if trial.side and trial.origin in used else ""
            place = f"{trial.path} ({trial.name})" if trial.name else trial.path
            context.warn(
                "no_cycles" if context.options.cuts else "no_data",
                place,
                f"{trial.left_out}{side}, so nothing was taken.",
            )
    if by_reason:
        parts = [f"{name_some(own, 20)} ({reason})" for reason, own in list(by_reason.items())[:12]]
        count = sum(map(len, by_reason.values()))
        cycles = f"{count} cycles were" if count > 1 else "One cycle was"
        context.warn("cycles_left_out", "", f"{cycles} left out: {'; '.join(parts)}.")


def warn_of_long_cycles(trials: list[Trial], ids: list[str], context: Context) -> None:
    """A short trial has too few cycles to tell a doubled one, but the person's others may."""
    alike = defaultdict(list)
    for name, trial in zip(ids, trials, strict=True):
        if trial.span and not trial.left_out:
            alike[trial.subject, trial.group].append((name, trial.span[1] - trial.span[0]))
    long = []
    for own in alike.values():
        ratios = np.array([length for _, length in own])
        ratios /= np.median(ratios)
        if len(own) >= 4 and np.median(np.abs(ratios - 1)) < 0.1:
            long += [
                name for (name, _), ratio in zip(own, ratios, strict=True) if ratio > ODD_RATIO
            ]
    if long:
        message = f"{name_some(long, 10)}: far longer than others of the same subject and group."
        context.warn("doubtful_cuts", "", f"{message} Check for a missed event.")


def warn_of_mirrored_signs(trials: list[Trial], context: Context) -> None:
    """Many models count a sideways movement or force as positive on one side only."""
    if not context.options.cuts:
        return
    shapes: dict[str | None, dict[object, list[Floats]]] = defaultdict(lambda: defaultdict(list))
    for trial in trials:
        for name, (time, values, *_) in trial.signals.items():
            own, present = shapes[name][trial.covariates.get("side")], ~np.isnan(values)
            if len(own) < 200 and present.any():
                own.append(
                    np.interp(time[0] + _GRID * np.ptp(time), time[present], values[present])
                )
    for name, by_side in shapes.items():
        if all(by_side[side] for side in SIDES):
            left, right = (np.mean(by_side[side], axis=0) for side in SIDES)
            if np.corrcoef(left, right)[0, 1] < -0.5:
                title = name or context.options.signal or "the signal"
                message = (
                    f"The left curves of {title!r} look like the right ones upside down. If that "
                    "is the model's convention, name the signal in `mirror`."
                )
                context.warn("mirrored_sides", "", message)
