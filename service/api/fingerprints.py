"""When two requests with one Idempotency-Key are the same request.

Fingerprints are stored, so a request must keep its own from version to version. A field that is
unset therefore adds nothing, except those of the first release, which it wrote as null.
"""

import hashlib
import json
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from pydantic import BaseModel

from sampler.curves import Curve
from service.api.schemas.inputs import DatasetInput, ImportFields
from service.store.records import Idempotency

_FIRST_DATASET_FIELDS = "name time_unit value_unit metadata"
_FIRST_CURVE_FIELDS = "group subject landmarks"
_FIRST_IMPORT_FIELDS = (
    f"{_FIRST_DATASET_FIELDS} signal layout curve_column group_column subject_column time_column "
    "value_column landmark_columns manifest sheet header_row delimiter decimal encoding "
    "missing rate"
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


def of_json(key: str | None, sent: DatasetInput, curves: Sequence[Curve]) -> Idempotency | None:
    labels = [
        _fields(curve, _FIRST_CURVE_FIELDS, "time", "values", "signals")
        | ({"signals": sorted(curve.signals)} if curve.signals else {})
        for curve in sent.curves
    ]
    fields = _fields(sent, _FIRST_DATASET_FIELDS, "curves") | {"curves": labels}
    return idempotency_of(key, fields, _series(curves))


def of_files(
    key: str | None, sent: ImportFields, files: Sequence[tuple[str, bytes]]
) -> Idempotency | None:
    fields = [_fields(sent, _FIRST_IMPORT_FIELDS), [name for name, _ in files]]
    return idempotency_of(key, fields, (content for _, content in files))


def _fields(sent: BaseModel, always: str, *never: str) -> dict[str, Any]:
    return dict.fromkeys(always.split()) | sent.model_dump(exclude_defaults=True, exclude={*never})


def _series(curves: Sequence[Curve]) -> Iterator[bytes]:
    for curve in curves:
        yield curve.time.tobytes()
        for name in sorted(curve.signals):
            values, own_time = curve.signals[name]
            yield values.tobytes() + (b"" if own_time is None else b"time" + own_time.tobytes())
