"""Loads the compiled library, if there is one that this processor can run, and calls it."""

import ctypes
import sys
from typing import Any

import numpy as np

from sampler.kernel.build import ON_X86, library_path

_ERRORS = {
    1: lambda: MemoryError("The sampler ran out of memory."),
    2: lambda: np.linalg.LinAlgError("Matrix is not positive definite"),
}


def _load() -> ctypes.CDLL | None:
    features = np.show_config(mode="dicts")["SIMD Extensions"]
    found = {*features.get("baseline", ()), *features.get("found", ())}
    if sys.maxsize < 2**32 or (ON_X86 and not ("X86_V3" in found or {"AVX2", "FMA3"} <= found)):
        return None
    try:
        return ctypes.CDLL(str(library_path()))
    except OSError:
        return None


# Where this is None, every function takes its NumPy route.
compiled = _load()


class Record:
    """A C struct whose fields are integers, or pointers to arrays, to records or to nothing."""

    def __init__(self, *fields: Any) -> None:
        self._fields = tuple(_contiguous(f) if isinstance(f, np.ndarray) else f for f in fields)
        self._as_parameter_ = (ctypes.c_int64 * len(fields))(*map(_word, self._fields))

    def __reduce__(self) -> tuple[Any, ...]:
        """Addresses mean nothing in another process."""
        return Record, self._fields


def _contiguous(array: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(array, np.int64 if array.dtype.kind in "iu" else np.float64)


def _word(field: Any) -> int:
    if isinstance(field, np.ndarray):
        return ctypes.addressof(_start_of(field))
    if isinstance(field, Record):
        return ctypes.addressof(field._as_parameter_)
    return int(field or 0)


def _start_of(array: np.ndarray) -> ctypes.c_char:
    try:
        return ctypes.c_char.from_buffer(array)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        # This way is four times as slow, but takes read-only and empty arrays.
        return array.ctypes.data_as(ctypes.POINTER(ctypes.c_char)).contents


def call(name: str, *arguments: Any) -> None:
    """Arrays go as pointers to doubles. One that is written to must be contiguous already."""
    held = [np.ascontiguousarray(a, np.float64) if type(a) is np.ndarray else a for a in arguments]
    passed = [ctypes.byref(_start_of(a)) if type(a) is np.ndarray else a for a in held]
    if status := getattr(compiled, name)(*passed):
        raise _ERRORS[status]()
