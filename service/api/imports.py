"""From a form with files to a stored dataset, or to a preview. This runs in a child process."""

from collections import Counter
from pathlib import PurePosixPath
from typing import TYPE_CHECKING, Any

from sampler.curves import signal_names
from sampler.notices import InputError
from service.api import fingerprints
from service.api.http.bodies import Body
from service.api.http.multipart import Part, parse_parts
from service.api.http.strict_json import is_storable
from service.api.http.validation import check_metadata, parse_json, small_json_limits, validate
from service.api.project import Project
from service.api.schemas.inputs import ImportFields
from service.api.schemas.outputs import Preview
from service.derivation import covariate_levels
from service.reading.options import LONGEST_LABEL, ReadLimits, ReadOptions
from service.settings import Settings
from service.store.columns import check_servable
from service.store.records import Dataset

if TYPE_CHECKING:
    from service.reading.files import Reading

Files = list[tuple[str, bytes]]


def store_files(project: Project, body: Body, key: str | None) -> Dataset:
    files, fields = _form(body, project.settings)
    idempotency = fingerprints.of_files(key, fields, files)
    if repeat := project.store.datasets.find_repeat(project.name, idempotency):
        return repeat
    reading = _read(files, fields, project.settings)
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
        files=reading.files,
        cycles=reading.cuts.subjects if reading.cuts else (),
        idempotency=idempotency,
    )


def preview(body: Body, settings: Settings) -> str:
    """The JSON of a `Preview`."""
    reading = _read(*_form(body, settings), settings)
    curves, cuts, units = reading.curves, reading.cuts, reading.signal_units
    found = Preview(
        curve_count=len(curves),
        group_sizes=Counter(curve.group for curve in curves),
        signal_units={name: units.get(name, reading.value_unit) for name in signal_names(curves)},
        covariate_levels=covariate_levels(curves),
        time_unit=reading.time_unit,
        warnings=reading.warnings,
        reading=reading.how,
        path_pattern=reading.path_pattern,
        recordings=cuts.recordings if cuts else [],
        cycles=cuts.subjects if cuts else [],
    )
    check_servable({"files": found.model_dump()})
    return found.model_dump_json()


def _form(body: Body, settings: Settings) -> tuple[Files, ImportFields]:
    most_parts = settings.max_files + len(ImportFields.model_fields)
    parts = parse_parts(body.read(), body.content_type, most_parts)
    return _files(parts), _fields(parts, settings)


def _read(files: Files, fields: ImportFields, settings: Settings) -> "Reading":
    from service.reading.files import read_files

    options = ReadOptions(**fields.model_dump(include=set(ReadOptions.model_fields)))
    limits = ReadLimits(
        expanded_bytes=settings.max_body_bytes,
        files=settings.max_files,
        curves=settings.max_curves,
        samples=settings.max_samples,
    )
    return read_files(files, options, limits)


def _files(parts: list[Part]) -> Files:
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
