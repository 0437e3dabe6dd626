"""Applies a manifest's rows to the recordings that they name."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import nullcontext, suppress
from dataclasses import replace
from pathlib import PurePosixPath

import numpy as np

from sampler.checks import MIN_SAMPLES
from sampler.notices import name_some
from service.reading.archive import clean_path
from service.reading.context import Context
from service.reading.errors import ReadError
from service.reading.options import listed_names
from service.reading.study.manifest import Entry, Moment
from service.reading.study.selection import sides_wanted
from service.reading.study.sides import side_called, split_side
from service.reading.study.trial import Request, Trial, sliced

_SECONDS = {"s": 1.0, "ms": 1e-3}
_LEFT_OUT = "Not in the manifest, so left out. Add a row to include it."


class FileIndex:
    """Finds files by path, with or without leading folders and extension, in any case."""

    def __init__(self, paths: Iterable[str]) -> None:
        self.paths = dict.fromkeys(paths)
        self._endings: dict[str, list[str]] = {}
        for path in self.paths:
            for spelling in {path.casefold(), _without_extension(path.casefold())}:
                for ending in _endings(spelling):
                    self._endings.setdefault(ending, []).append(path)

    def find(self, entry: Entry) -> str | None:
        target = clean_path(entry.target or "")
        beside = str(PurePosixPath(entry.manifest.path).parent / target)
        if exact := next((path for path in (beside, target) if path in self.paths), None):
            return exact
        for ending in [beside.casefold(), *_endings(target.casefold())]:
            found = self._endings.get(ending, [])
            if ending not in (beside.casefold(), target.casefold()):
                # A browser drops folders, but S02/walk.mot is never S01/walk.mot.
                found = [path for path in found if path.count("/") == ending.count("/")]
            if len(found) > 1:
                message = f"{entry.target!r} fits {name_some(found)}. Give folder and extension."
                raise entry.error(message, "file")
            if found:
                return found[0]
        return None


def _endings(path: str) -> list[str]:
    parts = path.split("/")[-20:]
    return ["/".join(parts[start:]) for start in range(len(parts))]


def _without_extension(path: str) -> str:
    return path.removesuffix(PurePosixPath(path).suffix)


def listed_paths(entries: list[Entry], index: FileIndex) -> set[str]:
    """The files to read. A static trial that the manifest omits need not even have the signal."""
    found = {index.find(entry) if entry.target else None for entry in entries}
    return set(index.paths) if None in found or not found else set(filter(None, found))


def requests_by_path(entries: list[Entry], index: FileIndex) -> dict[str | None, list[Request]]:
    """Under None are those of rows that name a curve or a subject, which may be in any file."""
    found: dict[str | None, dict[Request, None]] = {}
    for entry in entries:
        found.setdefault(index.find(entry) if entry.target else None, {})[entry.request] = None
    return {path: list(own) for path, own in found.items()}


def apply_manifest(
    entries: list[Entry], index: FileIndex, trials: list[Trial], context: Context
) -> list[Trial]:
    """The curves, in the manifest's order. Several rows may cut several curves from one file."""
    lookup: dict[tuple[str, str | None], list[Trial]] = {}
    for trial in trials:
        own = {"name": trial.name, "sheet": trial.sheet, "subject": trial.subject}
        for key in [*own.items(), *(("path", path) for path in (trial.path, *trial.siblings))]:
            lookup.setdefault(key, []).append(trial)
    pairs: list[tuple[Entry, Trial]] = []
    for entry in entries:
        if sides_wanted(context.options, entry.request.side):
            named = _named_by(entry, index, lookup, trials)
            pairs += [(entry, trial) for trial in named if trial.request in (None, entry.request)]
            context.require(
                "curves", len(pairs) // (5 if context.options.cuts else 1), entry.manifest.name
            )
    listed = {trial.origin for _, trial in pairs}
    for trial in trials:
        if trial.origin not in listed:
            context.warn("not_in_manifest", trial.name or trial.path, _LEFT_OUT)
    _warn_of_other_side(entries, context)

    pairs = [(entry, trial) for entry, trial in pairs if _is_inside(trial, entry)]
    totals, seen = Counter((t.origin, t.part) for _, t in pairs), Counter[object]()
    windows: dict[tuple[Trial, Moment | None, Moment | None], int] = {}
    found, samples = [], 0
    for entry, trial in pairs:
        window = trial, entry.window.get("start"), entry.window.get("end")
        if (earlier := windows.setdefault(window, entry.row)) != entry.row:
            message = f"This names the same recording, start and end as row {earlier}."
            raise entry.error(message, "file")
        seen[place := (trial.origin, trial.part)] += 1
        curve = _described(entry, trial)
        if totals[place] > 1 and curve.name == trial.name:
            curve.name = f"{trial.name or PurePosixPath(trial.path).stem}_{seen[place]}"
        samples += curve.sample_count
        context.require("samples", samples, entry.manifest.name)
        found.append(curve)
    return found


def _warn_of_other_side(entries: list[Entry], context: Context) -> None:
    signal = context.options.signal or context.options.signals or ""
    sides = {split_side(name)[0] for name in listed_names(signal)} - {None}
    for entry in entries if len(sides) == 1 and not context.options.sides else []:
        stated = side_called(entry.group or "")
        if stated and stated not in sides and entry.request == Request():
            message = (
                f"The group {entry.group!r} holds {signal!r} too. For each side's own signal, add "
                "a column called side."
            )
            context.warn("doubtful_labels", entry.manifest.name, message)


def _is_inside(trial: Trial, entry: Entry) -> bool:
    """Where recordings are cut, a row's start and end say which cycles to take."""
    if not trial.span or not entry.window:
        return True
    if (
        any(moment.unit == "frame" for moment in entry.window.values())
        and trial.time_unit != "frame"
    ):
        frames = trial.clock.frames if trial.signals else None
        if frames is not None:
            low, high = (entry.window.get(name) for name in ("start", "end"))
            return (not low or low.value <= frames[0]) and (not high or frames[-1] <= high.value)
        if not trial.signals:
            return False
    window = dict(_in_own_time(entry, entry.window, trial))
    start, end = trial.span
    slack = 0.01 * (end - start)
    return window.get("start", start) - slack <= start and end <= window.get("end", end) + slack


def _named_by(
    entry: Entry,
    index: FileIndex,
    lookup: dict[tuple[str, str | None], list[Trial]],
    trials: list[Trial],
) -> list[Trial]:
    if entry.target is None:
        if found := lookup.get(("subject", entry.subject)) or lookup.get(("name", entry.subject)):
            return found
        message = (
            f"No curve belongs to subject {entry.subject!r}. Add a column called file or, if "
            "this table is no manifest, set `manifest` to none."
        )
        raise entry.error(message, "subject")
    path = index.find(entry)
    # Visual3D's columns are named after C3D files.
    stem = re.sub(r"(?i)\.c3d$", "", clean_path(entry.target).rpartition("/")[2])
    keys = [("path", path or ""), ("name", entry.target), ("sheet", entry.target), ("name", stem)]
    found = next((lookup[key] for key in keys if key in lookup), [])
    if entry.curve and len({trial.origin for trial in found}) > 1:
        named = lookup.get(("name", entry.curve), [])
        place = found[0].path, found[0].sheet
        found = [s for s in named if s.path == path or (s.path, s.sheet) == place]
    if not found:
        known = list(dict.fromkeys(trial.name or trial.path for trial in trials))
        wanted = entry.curve if path and entry.curve else entry.target
        message = (
            f"{wanted!r} is not among the uploaded files or their curves: {name_some(known, 10)}."
        )
        raise entry.error(message, "file")
    if not path and len(paths := list(dict.fromkeys(trial.path for trial in found))) > 1:
        message = f"{entry.target!r} is in {name_some(paths)}. Give both a file and a curve column."
        raise entry.error(message, "file")
    return found


def _described(entry: Entry, trial: Trial) -> Trial:
    covariates = {**trial.covariates, **entry.covariates}
    if side := trial.covariates.get("side") if entry.request.side else None:
        covariates = {
            name: own for name, own in covariates.items() if side_called(str(own)) != side
        }
        covariates["side"] = side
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
    for name, moment in entry.landmarks.items():
        # An event in frames lies outside most of the recording's cycles.
        with suppress(ReadError) if moment.unit == "frame" else nullcontext():
            ((_, at),) = _in_own_time(entry, {name: moment}, trial)
            if trial.span[0] < at < trial.span[1]:
                trial.landmarks = {**trial.landmarks, name: at}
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
        if unit == "frame" and (frames := trial.clock.frames) is not None:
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
        elif unit in _SECONDS and own in _SECONDS:
            yield name, value * _SECONDS[unit] / _SECONDS[own]
        else:
            message = f"{name!r} is in {unit}, but the times of {trial.path} are in {own}."
            raise entry.error(f"{message} Use the same unit, or set `rate`.", name)
