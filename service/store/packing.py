"""A dataset's curves as one blob: an npz file of plain arrays, with a format version.

Format 2 has `labels`, a JSON list, and `series`: each curve's time, then for each of its signals
the values and any time of its own, end to end. `files` is JSON too: each imported curve's file.
Format 1 has one signal, in `time` and `values`.
"""

import io
import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from sampler.arrays import Floats
from sampler.curves import Curve, Signal
from service.errors import Conflict
from service.store.columns import check_servable

FORMAT_VERSION = 2


def pack_curves(curves: Sequence[Curve], files: Mapping[str, str] | None = None) -> bytes:
    labels = [_labels(curve) for curve in curves]
    sources = {curve.id: files[curve.id] for curve in curves if files and curve.id in files}
    check_servable({"curves": labels, "files": sources})
    series = [array for curve in curves for array in _series(curve)]
    buffer = io.BytesIO()
    np.savez(
        buffer,
        format_version=FORMAT_VERSION,
        labels=np.frombuffer(json.dumps(labels).encode(), dtype=np.uint8),
        files=np.frombuffer(json.dumps(sources).encode(), dtype=np.uint8),
        lengths=[len(array) for array in series],
        series=np.concatenate(series, dtype=float),
    )
    return buffer.getvalue()


def _labels(curve: Curve) -> dict[str, Any]:
    return {
        "id": curve.id,
        "group": curve.group,
        "subject": curve.subject,
        "landmarks": dict(curve.landmarks),
        "covariates": dict(curve.covariates),
        "incomplete": curve.incomplete,
        "has_own_time": {name: signal.time is not None for name, signal in curve.signals.items()},
    }


def _series(curve: Curve) -> Iterator[Floats]:
    yield curve.time
    for signal in curve.signals.values():
        yield from (array for array in signal if array is not None)


def unpack_curves(blob: bytes) -> list[Curve]:
    with np.load(io.BytesIO(blob), allow_pickle=False) as arrays:
        version = arrays["format_version"]
        if version > FORMAT_VERSION:
            raise Conflict("A newer version of Phasewise stored this dataset. Upgrade to read it.")
        labels = json.loads(arrays["labels"].tobytes())
        cuts = np.cumsum(arrays["lengths"])[:-1]
        if version == 1:
            return _one_signal(labels, arrays, cuts)
        series = iter(np.split(arrays["series"], cuts))
    return [_next_curve(series, **label) for label in labels]


def unpack_files(blob: bytes) -> dict[str, str]:
    with np.load(io.BytesIO(blob), allow_pickle=False) as arrays:
        return json.loads(arrays["files"].tobytes()) if "files" in arrays else {}


def _next_curve(series: Iterator[Floats], has_own_time: dict[str, bool], **labels: Any) -> Curve:
    time = next(series)
    signals = {
        name: Signal(next(series), next(series) if own else None)
        for name, own in has_own_time.items()
    }
    return Curve(time=time, signals=signals, **labels)


def _one_signal(labels: list[Any], arrays: Mapping[str, Floats], cuts: Any) -> list[Curve]:
    times, values = np.split(arrays["time"], cuts), np.split(arrays["values"], cuts)
    return [
        Curve.of(time=time, values=value, **label)
        for label, time, value in zip(labels, times, values, strict=True)
    ]
