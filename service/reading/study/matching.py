"""Applies a manifest's rows to the recordings that they name."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import PurePosixPath

import numpy as np

from sampler.checks import MIN_SAMPLES
from sampler.notices import name_some
from service.reading.archive import clean_path
from service.reading.context import Context
from service.reading.series import Series
from service.reading.study.manifest import Entry, Moment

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


def listed_paths(entries: list[Entry], index: FileIndex, context: Context) -> set[str]:
    """The files to read. A static trial that the manifest omits need not even have the signal."""
    found = {index.find(entry) if entry.target else None for entry in entries}
    if None in found or not found:
        return set(index.paths)
    for path in index.paths:
        if path not in found:
            context.warn("not_in_manifest", path, _LEFT_OUT)
    return set(filter(None, found))


def apply_manifest(
    entries: list[Entry], index: FileIndex, recordings: list[Series], context: Context
) -> list[Series]:
    """The curves, in the manifest's order. Several rows may cut several curves from one file."""
    lookup: dict[tuple[str, str | None], list[Series]] = {}
    for series in recordings:
        own = {"path": series.path, "name": series.name, "sheet": series.sheet}
        for kind, text in {**own, "subject": series.subject}.items():
            lookup.setdefault((kind, text), []).append(series)
    pairs: list[tuple[Entry, Series]] = []
    for entry in entries:
        pairs += [(entry, series) for series in _named_by(entry, index, lookup, recordings)]
        context.require("curves", len(pairs), entry.manifest.name)
    totals, seen = Counter(series for _, series in pairs), Counter[Series]()
    for series in recordings:
        if series not in totals:
            context.warn("not_in_manifest", series.name or series.path, _LEFT_OUT)

    windows: dict[tuple[Series, Moment | None, Moment | None], int] = {}
    found, samples = [], 0
    for entry, series in pairs:
        window = series, entry.window.get("start"), entry.window.get("end")
        if (earlier := windows.setdefault(window, entry.row)) != entry.row:
            message = f"This names the same recording, start and end as row {earlier}."
            raise entry.error(message, "file")
        seen[series] += 1
        curve = _described(entry, series)
        if totals[series] > 1 and curve.name == series.name:
            curve.name = f"{series.name or PurePosixPath(series.path).stem}_{seen[series]}"
        samples += len(curve.time)
        context.require("samples", samples, entry.manifest.name)
        found.append(curve)
    return found


def _named_by(
    entry: Entry,
    index: FileIndex,
    lookup: dict[tuple[str, str | None], list[Series]],
    recordings: list[Series],
) -> list[Series]:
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
    if entry.curve and len(found) > 1:
        named = lookup.get(("name", entry.curve), [])
        place = found[0].path, found[0].sheet
        found = [s for s in named if s.path == path or (s.path, s.sheet) == place]
    if not found:
        known = list(dict.fromkeys(series.name or series.path for series in recordings))
        wanted = entry.curve if path and entry.curve else entry.target
        message = (
            f"{wanted!r} is not among the uploaded files or their curves: {name_some(known, 10)}."
        )
        raise entry.error(message, "file")
    if not path and len(paths := list(dict.fromkeys(series.path for series in found))) > 1:
        message = f"{entry.target!r} is in {name_some(paths)}. Give both a file and a curve column."
        raise entry.error(message, "file")
    return found


def _described(entry: Entry, series: Series) -> Series:
    time = series.time
    if len(time) < 2:
        return series
    step = float(time[-1] - time[0]) / (len(time) - 1)
    moments = dict(_in_own_time(entry, entry.window, series))
    start, end = moments.get("start", time[0]), moments.get("end", time[-1])
    span = f"{series.path} runs from {time[0]:g} to {time[-1]:g} {series.time_unit or ''}".strip()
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

    landmarks = {name: at for name, at in series.landmarks.items() if start <= at <= end}
    for name, moment in _in_own_time(entry, entry.landmarks, series):
        if not time[0] - step <= moment <= time[-1] + step:
            message = f"Landmark {name!r} is outside the curve ({time[0]:g} to {time[-1]:g})."
            raise entry.error(message, "landmarks")
        landmarks[name] = moment
    return replace(
        series,
        name=entry.curve or series.name,
        time=time.copy(),
        values=series.values[kept].copy(),
        group=entry.group or series.group,
        subject=entry.subject or series.subject,
        landmarks={name: float(np.clip(at, time[0], time[-1])) for name, at in landmarks.items()},
    )


def _in_own_time(
    entry: Entry, moments: dict[str, Moment], series: Series
) -> Iterator[tuple[str, float]]:
    own = series.time_unit
    for name, (value, unit) in moments.items():
        if unit == "frame" and (frames := series.frames) is not None:
            if not frames.min() <= value <= frames.max():
                message = f"{series.path} has frames {frames.min():g} to {frames.max():g} only."
                raise entry.error(message, name)
            # An analog channel has several samples in a frame, and the last frame counts whole.
            side = (
                np.flatnonzero(frames <= value)[-1] if name == "end" else np.argmax(frames >= value)
            )
            yield name, float(series.time[side])
        elif unit is None or own is None or unit == own:
            yield name, value
        elif unit in _SECONDS and own in _SECONDS:
            yield name, value * _SECONDS[unit] / _SECONDS[own]
        else:
            message = f"{name!r} is in {unit}, but the times of {series.path} are in {own}."
            raise entry.error(f"{message} Use the same unit, or set `rate`.", name)
