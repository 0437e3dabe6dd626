"""From a request's body to a stored dataset. This runs in a child process."""

import hashlib
import json
import re
from collections import Counter
from collections.abc import Iterable
from itertools import islice
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from sampler.checks import MOST_LANDMARKS, check_curves
from sampler.curves import DEFAULT_GROUP, Curve
from sampler.notices import InputError, Notice, name_some
from service.api.http.bodies import Body
from service.api.http.multipart import Part, parse_parts
from service.api.http.strict_json import JsonLimits, is_storable
from service.api.http.validation import check_metadata, parse_json, small_json_limits, validate
from service.api.project import Project
from service.api.schemas.inputs import CurveInput, DatasetInput, ImportFields
from service.errors import BodyTooLarge
from service.reading.options import LONGEST_LABEL, ReadLimits, ReadOptions
from service.settings import Settings
from service.store.records import Dataset, Idempotency

# A curve's brackets, keys and labels.
OBJECTS_PER_CURVE = 16 + MOST_LANDMARKS
_SERIES = re.compile(rb'"(time|values)"\s*:\s*\[[^]]*')


def store_json(project: Project, body: Body, key: str | None) -> Dataset:
    settings = project.settings
    sent = validate(DatasetInput, _parse_dataset(body, settings))
    check_metadata(sent.metadata, settings)
    curves = [_as_curve(curve) for curve in sent.curves]
    warnings = check_curves(curves) + _warn_of_missing_groups(sent.curves)
    labels = sent.model_dump(exclude={"curves": {"__all__": {"time", "values"}}})
    series = (array.tobytes() for curve in curves for array in (curve.time, curve.values))
    return project.store.datasets.create(
        project.name,
        curves,
        name=sent.name,
        time_unit=sent.time_unit,
        value_unit=sent.value_unit,
        metadata=sent.metadata,
        warnings=warnings,
        idempotency=idempotency_of(key, labels, series),
    )


def store_files(project: Project, body: Body, key: str | None) -> Dataset:
    from service.reading.files import read_files

    settings = project.settings
    most_parts = settings.max_files + len(ImportFields.model_fields)
    parts = parse_parts(body.read(), body.content_type, most_parts)
    files = _files(parts)
    fields = _fields(parts, settings)
    labels = [fields.model_dump(), [name for name, _ in files]]
    idempotency = idempotency_of(key, labels, (content for _, content in files))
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
        metadata=fields.metadata,
        warnings=reading.warnings,
        reading=reading.how,
        idempotency=idempotency,
    )


def idempotency_of(
    key: str | None, fields: Any, contents: Iterable[bytes] = ()
) -> Idempotency | None:
    """Requests are equal when they mean the same: spacing, key order and boundaries may differ."""
    if key is None:
        return None
    digest = hashlib.sha256(json.dumps(fields, sort_keys=True).encode())
    for content in contents:
        digest.update(hashlib.sha256(content).digest())
    return Idempotency(key, digest.hexdigest())


def _parse_dataset(body: Body, settings: Settings) -> Any:
    sizes = (
        f"A dataset may have {settings.max_curves:,} curves (PHASEWISE_MAX_CURVES) and "
        f"{settings.max_samples:,} samples (PHASEWISE_MAX_SAMPLES)."
    )
    in_metadata = small_json_limits(settings).objects
    objects = OBJECTS_PER_CURVE * settings.max_curves + in_metadata
    content = body.read()
    if _glance_at_samples(content, objects) > settings.max_samples + in_metadata:
        raise BodyTooLarge(f"There are too many samples. {sizes}", field="curves")
    limits = JsonLimits(settings.max_json_depth, 2 * settings.max_samples + objects, objects)
    document = parse_json(content, limits, hint=sizes)
    match document:
        case {"curves": list(curves)}:
            series = (curve.get("values") for curve in curves if isinstance(curve, dict))
            samples = sum(len(values) for values in series if isinstance(values, list))
            if len(curves) > settings.max_curves or samples > settings.max_samples:
                message = f"There are {len(curves):,} curves with {samples:,} samples. {sizes}"
                raise BodyTooLarge(message, field="curves")
    return document


def _glance_at_samples(content: bytes, most_arrays: int) -> int:
    """Count commas in the arrays of samples. Parsing them takes far longer, and much memory."""
    commas: Counter[bytes] = Counter()
    for array in islice(_SERIES.finditer(content), most_arrays):
        commas[array[1]] += content.count(b",", *array.span())
    return max(commas.values(), default=0)


def _as_curve(sent: CurveInput) -> Curve:
    values = np.array(sent.values, dtype=float)
    time = np.array(range(len(values)) if sent.time is None else sent.time, dtype=float)
    landmarks = {name: at for name, at in (sent.landmarks or {}).items() if at is not None}
    if sent.time is None and any(0 < at < 1 for at in landmarks.values()):
        raise InputError(
            f"Curve {sent.id!r}: without `time`, landmarks are sample numbers counted from 0. "
            "To give them in seconds or as a share of the movement, send `time` too.",
            curve=sent.id,
            field="landmarks",
        )
    return Curve.of(sent.id, time, values, sent.group or DEFAULT_GROUP, sent.subject, landmarks)


def _warn_of_missing_groups(curves: list[CurveInput]) -> list[Notice]:
    ungrouped = [curve.id for curve in curves if curve.group is None]
    if len(ungrouped) in (0, len(curves)):
        return []
    message = (
        f"Other curves have a group, but not {name_some(ungrouped)}. These form the group "
        f"{DEFAULT_GROUP!r}; give them a group if that is not what you meant."
    )
    return [Notice(code="missing_groups", message=message)]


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
