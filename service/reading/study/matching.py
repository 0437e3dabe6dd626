"""Applies a manifest's rows to the recordings that they name."""

import re
from collections import Counter
from collections.abc import Iterable
from pathlib import PurePosixPath

from sampler.notices import name_some
from service.reading.archive import clean_path
from service.reading.context import Context
from service.reading.options import listed_names
from service.reading.study.manifest import Entry, Moment
from service.reading.study.selection import sides_wanted
from service.reading.study.sides import side_called, split_side
from service.reading.study.trial import Request, Trial
from service.reading.study.windows import described, is_inside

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

    pairs = [(entry, trial) for entry, trial in pairs if is_inside(trial, entry)]
    totals, seen = Counter((t.origin, t.part) for _, t in pairs), Counter[object]()
    windows: dict[tuple[Trial, Moment | None, Moment | None], int] = {}
    found, samples = [], 0
    for entry, trial in pairs:
        window = trial, entry.window.get("start"), entry.window.get("end")
        if (earlier := windows.setdefault(window, entry.row)) != entry.row:
            message = f"This names the same recording, start and end as row {earlier}."
            raise entry.error(message, "file")
        seen[place := (trial.origin, trial.part)] += 1
        curve = described(entry, trial)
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
