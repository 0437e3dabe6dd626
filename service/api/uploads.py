"""From a request's body to a stored dataset. This runs in a child process."""

from pathlib import PurePosixPath
from typing import Any

from sampler.checks import MOST_LANDMARKS, check_curves
from sampler.curves import DEFAULT_GROUP, DEFAULT_SIGNAL, signal_names
from sampler.notices import InputError
from service.api import fingerprints, json_curves
from service.api.http.bodies import Body
from service.api.http.multipart import Part, parse_parts
from service.api.http.strict_json import JsonLimits, is_storable
from service.api.http.validation import check_metadata, parse_json, small_json_limits, validate
from service.api.project import Project
from service.api.schemas.inputs import DatasetInput, DeriveInput, ImportFields
from service.derivation import derive, require_known
from service.reading.options import LONGEST_LABEL, ReadLimits, ReadOptions
from service.settings import Settings
from service.store.records import Dataset


def store_json(project: Project, body: Body, key: str | None) -> Dataset:
    settings = project.settings
    sent = validate(DatasetInput, json_curves.parse_dataset(body.read(), settings))
    check_metadata(sent.metadata, settings)
    curves = json_curves.as_curves(sent.curves)
    warnings = check_curves(curves) + json_curves.warn_of_missing_groups(sent.curves)
    require_known(sent.signal_units or (), signal_names(curves), "signal", "signal_units")
    return project.store.datasets.create(
        project.name,
        curves,
        name=sent.name,
        time_unit=sent.time_unit,
        value_unit=sent.value_unit,
        signal_units=sent.signal_units,
        metadata=sent.metadata,
        warnings=warnings,
        idempotency=fingerprints.of_json(key, sent, curves),
    )


def store_derived(project: Project, body: Body, key: str | None, parent_id: str) -> Dataset:
    # Each curve may be named in every field, with all its landmarks.
    most = (8 + MOST_LANDMARKS) * project.settings.max_curves + 1000
    limits = JsonLimits(project.settings.max_json_depth, most, most)
    sent = validate(DeriveInput, parse_json(body.read(), limits))
    idempotency = fingerprints.idempotency_of(key, [parent_id, sent.model_dump(exclude_none=True)])
    if repeat := project.store.datasets.find_repeat(project.name, idempotency):
        return repeat
    parent, before = project.dataset(parent_id), project.curves(parent_id)
    require_known(sent.signal_units or (), parent.signals, "signal", "signal_units")
    curves, change, warnings = derive(before, sent)
    # What the files gave cause to doubt still holds. What the curves did has been checked anew.
    outdated = {notice.code for notice in check_curves(before)}
    if all(curve.group != DEFAULT_GROUP for curve in curves):
        outdated.add("missing_groups")
    units = parent.signal_units | (sent.signal_units or {})
    return project.store.datasets.create(
        project.name,
        curves,
        name=sent.name or parent.name,
        time_unit=parent.time_unit,
        value_unit=units.get(DEFAULT_SIGNAL, parent.value_unit),
        signal_units=units,
        metadata=parent.metadata,
        warnings=[notice for notice in parent.warnings if notice.code not in outdated] + warnings,
        reading=parent.reading,
        parent=parent.id,
        changes=[*parent.changes, change],
        idempotency=idempotency,
    )


def store_files(project: Project, body: Body, key: str | None) -> Dataset:
    from service.reading.files import read_files

    settings = project.settings
    most_parts = settings.max_files + len(ImportFields.model_fields)
    parts = parse_parts(body.read(), body.content_type, most_parts)
    files = _files(parts)
    fields = _fields(parts, settings)
    idempotency = fingerprints.of_files(key, fields, files)
    if repeat := project.store.datasets.find_repeat(project.name, idempotency):
        return repeat
    options = ReadOptions(**fields.model_dump(include=set(ReadOptions.model_fields)))
    limits = ReadLimits(
        expanded_bytes=settings.max_body_bytes,
        files=settings.max_files,
        curves=settings.max_curves,
        samples=settings.max_samples,
    )
    reading = read_files(files, options, limits)
    file_name = PurePosixPath(files[0][0]).stem[:LONGEST_LABEL]
    return project.store.datasets.create(
        project.name,
        reading.curves,
        name=fields.name or (file_name if len(files) == 1 else None),
        time_unit=reading.time_unit,
        value_unit=reading.value_unit,
        signal_units=reading.signal_units,
        metadata=fields.metadata,
        warnings=reading.warnings,
        reading=reading.how,
        idempotency=idempotency,
    )


def _files(parts: list[Part]) -> list[tuple[str, bytes]]:
    # A browser sends one part without name or content for a file input left empty.
    sent = [part for part in parts if part.name == "files" and (part.filename or part.chunks)]
    if not sent or not all(part.filename for part in sent):
        raise InputError(
            "Send one or more files, each with its file name, in the field `files`. "
            "With curl: -F files=@curves.csv",
            field="files",
        )
    return [(part.filename or "", part.content) for part in sent]


def _fields(parts: list[Part], settings: Settings) -> ImportFields:
    fields: dict[str, Any] = {}
    for part in parts:
        name = part.name[:200]
        if name in fields:
            raise InputError(f"The field {name} is given more than once.", field=name)
        if name == "metadata" and part.content.strip():
            fields[name] = parse_json(part.content, small_json_limits(settings), within=(name,))
        elif name != "files":
            fields[name] = _text(part) if name in ImportFields.model_fields else None
    sent = validate(ImportFields, fields)
    check_metadata(sent.metadata, settings)
    return sent


def _text(part: Part) -> str:
    try:
        if is_storable(text := part.content.decode()):
            return text
    except UnicodeDecodeError:
        pass
    raise InputError(f"{part.name} must be UTF-8 text without NUL characters.", field=part.name)
