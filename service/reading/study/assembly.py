"""From what the readers found to one dataset: ids, groups and units."""

import unicodedata
from collections import Counter
from collections.abc import Callable
from pathlib import PurePosixPath

import numpy as np

from sampler.curves import DEFAULT_GROUP, DEFAULT_SIGNAL, Curve, Signal
from sampler.notices import name_some
from service.reading.context import Context
from service.reading.errors import ReadError
from service.reading.options import LONGEST_LABEL
from service.reading.series import Series
from service.reading.tables.roles import PLACES
from service.reading.text.cells import quoted

_STAND_INS = (-99999.0, -9999.0, -999.0, 999.0, 9999.0, 99999.0, 999999.0)


def apply_rate(series: Series, context: Context) -> None:
    """Frame numbers become seconds. Times that are anything else stay."""
    rate = context.options.rate
    if rate and series.time_unit in (None, "frame") and not (series.time % 1).any():
        series.frames, series.time, series.time_unit = series.time, series.time / rate, "s"
        series.landmarks = {name: frame / rate for name, frame in series.landmarks.items()}
        context.used.add("rate")
        context.say(series.path, f"Time is the frame number divided by {rate:g} Hz.")


def by_trial(found: list[Series]) -> list[list[Series]]:
    """The Series of each curve: those that differ only in their signal."""
    trials: list[list[Series]] = []
    waiting: dict[object, list[list[Series]]] = {}
    for series in found:
        labels = series.path, series.sheet, series.name, series.group, series.subject
        alike = waiting.setdefault(labels, []) if series.signal else []
        trial = next((t for t in alike if all(s.signal != series.signal for s in t)), None)
        if trial is None:
            trials.append(trial := [])
            alike.append(trial)
        trial.append(series)
    return trials


def to_curves(trials: list[list[Series]], context: Context) -> list[Curve]:
    found = [trial[0] for trial in trials]
    for role in ("group", "subject"):
        _label_by_place(found, role, context)
    grouped = [series for series in found if series.group]
    lone = next((series for series in found if not series.group), None)
    if grouped and lone:
        message = (
            f"There is no group here, although {grouped[0].path} has one. Give every curve a "
            "group, or set `group_column` to none."
        )
        raise ReadError(message, file=lone.path, curve=lone.name, field="group")
    _warn_of_doubtful_labels(found, context)
    curves = []
    for name, trial in zip(_ids(found, context), trials, strict=True):
        series = trial[0]
        for part in trial:
            _warn_of_stand_ins(part, context)
        group = series.group or DEFAULT_GROUP
        longest = max([name, group, series.subject or "", *series.landmarks], key=len)
        if len(longest) > LONGEST_LABEL:
            message = f"The label {quoted(longest)} is longer than {LONGEST_LABEL} characters."
            raise ReadError(message, file=series.path)
        signals = {
            part.signal or DEFAULT_SIGNAL: Signal(
                part.values, None if np.array_equal(part.time, series.time) else part.time
            )
            for part in trial
        }
        labels = group, series.subject, series.landmarks, series.covariates, series.incomplete
        curves.append(Curve(name, series.time, signals, *labels))
    return curves


def signal_units(found: list[Series], context: Context) -> dict[str, str | None]:
    return {
        name: common_unit([s for s in found if s.signal == name], "value_unit", context)
        for name in dict.fromkeys(filter(None, (series.signal for series in found)))
    }


def common_unit(found: list[Series], option: str, context: Context) -> str | None:
    """Nothing is converted, so curves in different units must not be mixed unawares."""
    stated: str | None = getattr(context.options, option)
    first_with = {getattr(series, option): series for series in reversed(found)}
    first_with.pop(None, None)
    spellings = {unit.lower().replace(".", ""): unit for unit in first_with}
    if len(spellings) > 1 and not stated:
        places = [
            f"{first_with[u].name or first_with[u].path!r} in {u}" for u in spellings.values()
        ]
        message = (
            f"The curves are in different units: {', '.join(places[::-1][:4])}. If they are "
            f"different signals, set `signal`. If the units are really the same, set `{option}`."
        )
        raise ReadError(message, field=option, choices=list(spellings.values()))
    return stated or next(iter(spellings.values()), None)


def _label_by_place(found: list[Series], role: str, context: Context) -> None:
    place = (getattr(context.options, f"{role}_column") or "").lower()
    if place not in PLACES:
        return
    context.used.add(f"{role}_column")
    context.say("", f"Each curve's {role} is the name of its {place[1:]}.")
    for series in found:
        path = PurePosixPath(series.path)
        text = {"@file": path.stem, "@folder": path.parent.name, "@sheet": series.sheet}[place]
        if not text:
            message = f"There is no {place[1:]} to take the {role} from."
            raise ReadError(message, file=series.path, field=f"{role}_column")
        setattr(series, role, text)


def _ids(found: list[Series], context: Context) -> list[str]:
    """The shortest way of naming that tells all the curves apart."""
    parts = [PurePosixPath(series.path).parts for series in found]
    shared = 0
    while all(len(own) > shared + 1 and own[shared] == parts[0][shared] for own in parts):
        shared += 1
    several_files = len({series.path for series in found}) > 1
    sheets = Counter(path for path, _ in {(series.path, series.sheet) for series in found})
    spellings: list[Callable[[PurePosixPath], str]] = [
        lambda path: path.stem,
        lambda path: "_".join([*path.parts[shared:-1], path.stem]),
        lambda path: "_".join(path.parts[shared:]),
    ]

    def qualified(series: Series, spell: Callable[[PurePosixPath], str]) -> str:
        sheet = series.sheet if sheets[series.path] > 1 else None
        file = spell(PurePosixPath(series.path)) if several_files or not sheet else None
        return "_".join(filter(None, [file, sheet, series.name]))

    ids = [series.name or qualified(series, spellings[0]) for series in found]
    if len(set(ids)) == len(ids):
        return ids
    for spell in spellings:
        longer = [qualified(series, spell) for series in found]
        if len(set(longer)) == len(longer):
            context.say("", "Names repeat between files, so ids also say where a curve came from.")
            return longer
    repeated = Counter(ids).most_common(1)[0][0]
    paths = [series.path for name, series in zip(ids, found, strict=True) if name == repeated]
    message = (
        f"Several curves would be called {repeated!r}, in {name_some(paths)}. Give them different "
        "names, or upload files of the same name in a zip that keeps their folders."
    )
    raise ReadError(message, curve=repeated, field="id")


def _warn_of_stand_ins(series: Series, context: Context) -> None:
    """Some software writes -999 for a missing sample."""
    suspect = np.isin(series.values, _STAND_INS)
    if suspect.any():
        stand_in, others = series.values[suspect][0], np.abs(series.values[~suspect])
        if not (others > abs(stand_in) / 2).any():
            message = (
                f"{stand_in:g} is far from all other values. If it marks a gap, set `missing`."
            )
            context.warn("suspect_values", series.path, message)


def _warn_of_doubtful_labels(found: list[Series], context: Context) -> None:
    """Labels are kept to the letter, so a slip of the keyboard makes a new group or subject."""
    for role in ("group", "subject"):
        spellings: dict[str, str] = {}
        for text in dict.fromkeys(filter(None, (getattr(series, role) for series in found))):
            plain = unicodedata.normalize("NFKC", text).casefold().replace(" ", "").rstrip(".")
            if (first := spellings.setdefault(plain, text)) != text:
                message = (
                    f"{first!r} and {text!r} are two {role}s. If they are one, spell them alike."
                )
                context.warn("doubtful_labels", "", message)
    if sum(series.subject in ("NA", "NaN", "#N/A") for series in found) > 1:
        message = "Curves of subject NA count as one person's. Leave unknown subjects blank."
        context.warn("doubtful_labels", "", message)
