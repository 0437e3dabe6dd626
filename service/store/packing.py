"""A dataset's curves as one blob: an npz file of plain arrays, with a format version."""

import io
import json
from collections.abc import Sequence

import numpy as np

from sampler.curves import Curve
from service.errors import Conflict
from service.store.columns import check_servable

FORMAT_VERSION = 1


def pack_curves(curves: Sequence[Curve]) -> bytes:
    labels = [
        {"id": c.id, "group": c.group, "subject": c.subject, "landmarks": dict(c.landmarks)}
        for c in curves
    ]
    check_servable({"curves": labels})
    buffer = io.BytesIO()
    np.savez(
        buffer,
        format_version=FORMAT_VERSION,
        labels=np.frombuffer(json.dumps(labels).encode(), dtype=np.uint8),
        lengths=[len(curve.time) for curve in curves],
        time=np.concatenate([curve.time for curve in curves], dtype=float),
        values=np.concatenate([curve.values for curve in curves], dtype=float),
    )
    return buffer.getvalue()


def unpack_curves(blob: bytes) -> list[Curve]:
    with np.load(io.BytesIO(blob), allow_pickle=False) as arrays:
        if arrays["format_version"] > FORMAT_VERSION:
            raise Conflict("A newer version of Phasewise stored this dataset. Upgrade to read it.")
        labels = json.loads(arrays["labels"].tobytes())
        cuts = np.cumsum(arrays["lengths"])[:-1]
        times, values = np.split(arrays["time"], cuts), np.split(arrays["values"], cuts)
    return [
        Curve.of(time=time, values=value, **label)
        for label, time, value in zip(labels, times, values, strict=True)
    ]
