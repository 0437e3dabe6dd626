"""Turn a body into a model, or into an error that names the curve and field but quotes no value."""

import json
from collections.abc import Sequence
from itertools import accumulate
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from sampler.notices import InputError
from service.api.http import strict_json
from service.api.http.strict_json import JsonError, JsonLimits, JsonTooLarge, Path
from service.errors import BodyTooLarge, OverLimit
from service.settings import Settings

MOST_FAULTS = 20
LONGEST_NAME = 200
# Steps of an error's path that name no field: a key, or the member of a union.
_UNNAMED_STEPS = ("[key]", "[array]", "[object]", "[number]", "[text]")

Model = TypeVar("Model", bound=BaseModel)

_WORDING = {
    "missing": "This field is required",
    "extra_forbidden": "There is no such field",
    "model_type": "Input should be an object",
    "dict_type": "Input should be an object",
    "list_type": "Input should be an array",
}


class Fault(BaseModel):
    detail: str
    curve: str | None = None
    field: str | None = None


class InvalidFields(InputError):
    """Takes its curve and field from the first fault."""

    def __init__(self, faults: list[Fault]) -> None:
        message = " ".join(fault.detail for fault in faults[:3])
        super().__init__(message, curve=faults[0].curve, field=faults[0].field)
        self.faults = faults

    def __reduce__(self) -> tuple[Any, ...]:
        return InvalidFields, (self.faults,)


def parse_json(content: bytes, limits: JsonLimits, hint: str = "", within: Path = ()) -> Any:
    """`hint` follows a refusal for size; `within` is the field that holds the JSON, if one does."""
    try:
        return strict_json.parse(content, limits)
    except JsonTooLarge as error:
        raise BodyTooLarge(f"{error} {hint}".strip()) from None
    except JsonError as error:
        raise InvalidFields([_fault(str(error), within + error.path, error.document)]) from None


def small_json_limits(settings: Settings) -> JsonLimits:
    """For JSON whose only sizeable part is metadata."""
    most = settings.max_metadata_bytes + 1000
    return JsonLimits(depth=settings.max_json_depth, values=most, objects=most)


def validate(model: type[Model], document: Any) -> Model:
    try:
        return model.model_validate(document)
    except ValidationError as error:
        errors = error.errors(include_url=False, include_context=False, include_input=False)
        raise InvalidFields(describe(errors, document)) from None


def check_metadata(metadata: dict[str, Any] | None, settings: Settings) -> None:
    # Piece by piece, since writing out megabytes only to refuse them takes seconds.
    pieces = json.JSONEncoder(ensure_ascii=False, separators=(",", ":")).iterencode(metadata)
    sizes = accumulate(len(piece.encode()) for piece in pieces)
    if metadata and any(size > settings.max_metadata_bytes for size in sizes):
        raise OverLimit(
            f"metadata is past the limit of {settings.max_metadata_bytes:,} bytes "
            "(PHASEWISE_MAX_METADATA_BYTES).",
            field="metadata",
        )


def describe(errors: Sequence[ErrorDetails], document: Any = None) -> list[Fault]:
    faults = []
    for error in errors[:MOST_FAULTS]:
        message = _WORDING.get(error["type"], error["msg"].removeprefix("Value error, "))
        faults.append(_fault(f"{message}.", error["loc"], document))
    return faults


def _fault(message: str, path: Path, document: Any) -> Fault:
    curve, place = None, []
    match path:
        case ("curves", int(position), *rest):
            curve = _id_at(document, position)
            place.append(f"Curve {curve!r}" if curve else f"Curve number {position + 1}")
            path = tuple(rest)
    names = [
        step[:LONGEST_NAME] for step in path if isinstance(step, str) and step not in _UNNAMED_STEPS
    ]
    field = ".".join(names) or ("curves" if place else None)
    place += [field] if field and names else []
    match path:
        case (*_, int(position)):
            is_sample = field in ("time", "values") or str(field).startswith("signals.")
            place.append(f"{'sample' if is_sample else 'entry'} {position + 1}")
    detail = f"{', '.join(place)}: {message}" if place else message
    return Fault(detail=detail, curve=curve, field=field)


def _id_at(document: Any, position: int) -> str | None:
    try:
        curve_id = document["curves"][position]["id"]
    except (LookupError, TypeError):
        return None
    usable = isinstance(curve_id, str) and strict_json.is_storable(curve_id)
    return curve_id[:LONGEST_NAME] or None if usable else None
