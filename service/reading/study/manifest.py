"""A manifest: a table with a row per trial, giving its group, subject, window and landmarks."""

import math
from dataclasses import dataclass
from itertools import dropwhile
from pathlib import PurePosixPath
from typing import NamedTuple

from sampler.curves import Incomplete
from sampler.notices import name_some
from service.reading.archive import clean_path
from service.reading.context import Context
from service.reading.errors import ReadError
from service.reading.study.manifest_labels import further_labels, request_of, side_columns
from service.reading.study.trial import Request
from service.reading.tables import covariates
from service.reading.tables.labels import Labels
from service.reading.tables.roles import Roles, describe, landmark_columns, named_columns
from service.reading.text import names
from service.reading.text.cells import is_number, label
from service.reading.text.columns import Columns
from service.reading.text.footer import data_rows
from service.reading.text.sheet import Row, Sheet

_FILE = {"file", "filename", "files", "path", "filepath", "c3d", "sheet", "datei", "fichier"}
_OTHERS = {"signal": "signal", "channel": "signal", "incomplete": "incomplete"}
_BOUNDS = {
    word + ending: bound
    for bound, words in {
        "start": ("start", "begin", "from", "tstart", "timestart", "framestart", "first"),
        "end": ("end", "stop", "to", "tend", "timeend", "frameend", "last"),
    }.items()
    for word in words
    for ending in ("", "time", "frame", "s", "sec", "ms", "times")
    if word + ending not in ("first", "last")
}


class Moment(NamedTuple):
    """`unit` is None where the manifest states none, and then it is that of the recording."""

    value: float
    unit: str | None


@dataclass(frozen=True)
class Entry:
    """`target` names a file, sheet or curve. Without one, the row speaks for a whole subject."""

    manifest: Sheet
    row: int
    target: str | None
    curve: str | None
    group: str | None
    subject: str | None
    window: dict[str, Moment]
    landmarks: dict[str, Moment]
    request: Request
    covariates: dict[str, float | str]
    incomplete: Incomplete | None

    def error(self, message: str, field: str) -> ReadError:
        return ReadError(message, file=self.manifest.name, row=self.row, field=field)


def _kind(name: str) -> str | None:
    word = names.key(names.without_unit(name))
    if word in _FILE or word.removeprefix("trial") in _FILE:
        return "file"
    return _BOUNDS.get(word) or names.role_of(name)


def _header(head: list[Row]) -> Row | None:
    def merit(row: Row) -> int:
        kinds = set(map(_kind, row[1])) - {None}
        return len(kinds) * bool(kinds & {"file", "curve", "id", "subject"})

    return max(filter(merit, head), key=merit, default=None)


def is_called_manifest(path: str, title: str | None, context: Context) -> bool:
    wanted, file = context.options.manifest, PurePosixPath(path.casefold())
    if wanted is None:
        return "manifest" in file.name or "manifest" in (title or "").casefold()
    spellings = (str(file), file.name, file.stem, (title or "").casefold())
    return clean_path(wanted).casefold() in filter(None, spellings)


def is_manifest(sheet: Sheet, context: Context) -> bool:
    """By its name, or else by its columns: labels, one row for each, and no samples."""
    called = is_called_manifest(sheet.path, sheet.title, context)
    if context.options.manifest and not called:
        return False
    head = sheet.head(12)
    header = _header(head)
    if called or header is None:
        return called and (header is not None or sheet.title is None)
    kinds = [_kind(name) for name in header[1]]
    numbered = sum(
        any(map(str.isdigit, name)) and not names.landmark_in(name) for name in header[1]
    )
    if {"time", "value"} & set(kinds) or numbered >= 4 or any(map(is_number, header[1])):
        return False
    rows = [cells for number, cells in head if number > header[0]]
    if any("time" in map(names.role_of, cells) for cells in rows):
        return False
    if {"start", "end"} <= set(kinds):
        return True
    keys = [i for i, kind in enumerate(kinds) if kind in ("file", "curve", "id", "subject")]
    distinct = {tuple(cells[i] for i in keys if i < len(cells)) for cells in rows}
    says_more = "file" in kinds or len({"file", "curve", "id", "group", "subject"} & set(kinds)) > 1
    return says_more and len(distinct) == len(rows) > 0


def read_manifest(sheet: Sheet, context: Context) -> list[Entry]:
    header = _header(sheet.head(30))
    if header is None:
        message = "A manifest needs a column called file, beside group, subject, start or end."
        raise ReadError(message, file=sheet.name, field="manifest")
    rows = dropwhile(lambda row: row[0] < header[0], sheet.rows())
    titles = next(rows)[1]
    body = (row for row in rows if not _is_note(row[1], len(titles)))
    columns = Columns(
        sheet, titles, data_rows(body, titles, sheet, context, remarks=False), context
    )
    columns.refuse_cells_beyond(len(titles))
    context.require("curves", columns.length, sheet.name)
    found = _find_columns(columns) | {"side": side_columns(columns)}
    events = landmark_columns(columns, found.pop("landmarks", None))
    bounds: dict[str, int] = {
        bound: found[bound][0] for bound in ("start", "end") if bound in found
    }
    target = found.get("file") or found.get("curve", [])
    roles = Roles(group=found.get("group", []), subject=found.get("subject", []))
    if not target and not roles.subject:
        raise columns.error("A manifest needs a column called file, curve or subject.")
    # Blank subjects stay blank: in a manifest they are unknown, not the same as above.
    labels = Labels(columns, Roles(group=roles.group))
    used = {*events.values(), *(column for own in found.values() for column in own)}
    others = [c for c, name in enumerate(columns.names) if name and c not in used]
    described, unused = further_labels(columns, others, has_groups=bool(roles.group))
    describe(columns, "A manifest", Roles(landmarks=events), **found, unused=unused)
    if numeric := [columns.names[column] for column in unused if columns.is_numeric(column)]:
        sentence = (
            f"If any of {name_some(numeric)} are event times, set `landmark_columns`. To keep "
            "them as covariates, set `covariate_columns`."
        )
        context.say(sheet.name, sentence)

    def texts(own: list[int]) -> list[str | None]:
        parts = zip(*(map(label, columns.cells(column)) for column in own), strict=True)
        return ["_".join(filter(None, row)) or None for row in parts] or [None] * columns.length

    targets, subjects = texts(target), texts(roles.subject)
    if None in (keys := targets if target else subjects):
        raise columns.error("The row does not say which file it is about.", keys.index(None))
    curves = texts(found.get("curve", []) if "file" in found else [])
    windows, landmarks = _moments(columns, bounds), _moments(columns, events)
    rows_of_sides = zip(texts(found.get("signal", [])), texts(found["side"]), strict=True)
    requests = [request_of(signal, side, context) for signal, side in rows_of_sides]
    if "incomplete" in found:
        marks = [text or "" for text in texts(found["incomplete"])]
        covariates.mark_incomplete(columns, marks, described)
    return [
        Entry(
            manifest=sheet,
            row=int(columns.row_numbers[i]),
            target=targets[i],
            curve=curves[i],
            group=labels.text(roles.group, i),
            subject=subjects[i],
            window=windows[i],
            landmarks=landmarks[i],
            request=requests[i],
            covariates=described[i].covariates,
            incomplete=described[i].incomplete,
        )
        for i in range(columns.length)
    ]


def _is_note(cells: list[str], width: int) -> bool:
    filled = [cell.strip() for cell in cells if cell.strip() not in ("", "-")]
    fence = width > 1 and len(cells) == 1 and cells[0].startswith(("#", "```"))
    return fence or (not cells[0].strip(" -") and all(map(names.is_unit, filled)))


def _find_columns(columns: Columns) -> dict[str, list[int]]:
    context = columns.context
    kinds = [None if columns.is_blank(c) else _kind(name) for c, name in enumerate(columns.names)]
    best_first = sorted(range(len(kinds)), key=lambda c: names.ranked_role(columns.names[c])[1])
    found: dict[str, list[int]] = {}
    for column in best_first:
        if kinds[column] in ("file", "curve", "id", "group", "subject", "start", "end"):
            found.setdefault(str(kinds[column]), [column])
        elif other := _OTHERS.get(names.key(columns.names[column])):
            found.setdefault(other, [column])
    if ids := found.pop("id", None):
        found.setdefault("subject" if {"file", "curve"} & set(found) else "curve", ids)
        if found.get("subject") == ids and names.key(columns.names[ids[0]]) != "id":
            del found["subject"]
    # Beside a file, only "curve" itself gives an id: a trial number does not.
    if "file" in found and "curve" in found:
        found["curve"] = [c for c in found["curve"] if names.ranked_role(columns.names[c])[1] == 0]
    for role in ("curve", "group", "subject", "landmarks"):
        option = "landmark_columns" if role == "landmarks" else f"{role}_column"
        if (given := named_columns(columns, option, optional=True)) is not None:
            found[role] = given
            context.settled.add(option)
    return found


def _moments(columns: Columns, own: dict[str, int]) -> list[dict[str, Moment]]:
    found: list[dict[str, Moment]] = [{} for _ in range(columns.length)]
    for name, column in own.items():
        title = columns.names[column]
        unit = "frame" if "frame" in title.lower() else names.time_unit_in(title)
        for position, cell in enumerate(map(label, columns.cells(column))):
            # A formula that failed is not a blank that means "the whole recording".
            if cell.startswith("#") and cell.endswith(("!", "?")):
                raise columns.error(f"{title!r} is a spreadsheet error.", position, field=title)
        for moments, value in zip(found, columns.times(column), strict=True):
            if not math.isnan(value):
                moments[name] = Moment(float(value), unit)
    return found
