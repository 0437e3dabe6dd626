"""The parameter section: a chain of records, each a group or a named array in a group."""

import math
import re
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from sampler.arrays import Floats
from service.reading.lab.c3d.processor import BLOCK, Damaged, Processor, text_of

MOST_RECORDS = 20_000
_TEXT = 0xFF
_NAME = re.compile(rb"[^\0-\x1f]+\0*")


class _Array(NamedTuple):
    kind: int  # the bytes in a number, or _TEXT
    shape: bytes  # the first index runs fastest
    raw: bytes


class _Record(NamedTuple):
    name: str
    group: int
    array: _Array | None
    end: int
    following: int | None


class Parameters:
    """Looks up "GROUP:NAME", and decodes only what is asked for. What is absent is empty."""

    def __init__(self, content: bytes) -> None:
        start = (content[0] - 1) * BLOCK
        if not BLOCK <= start < len(content) - 4:
            raise Damaged("its parameters are not where the header says")
        if content[start + 3] not in (0, *(each.value for each in Processor)):
            raise Damaged("it names no known byte order")
        self.processor = Processor(content[start + 3] or Processor.INTEL.value)
        data_start = (int(self.processor.read(content, 16, 1, 2)[0]) - 1) * BLOCK
        # The section's own count of blocks is often too small.
        self._section = content[start : data_start if data_start > start else None]
        self.whole = True
        records = list(self._records())
        groups = {record.group: record.name for record in records if record.array is None}
        self._arrays = {
            f"{groups.get(record.group)}:{record.name}": record.array
            for record in records
            if record.array
        }

    def _records(self) -> Iterator[_Record]:
        record = self._record(4)
        for _ in range(MOST_RECORDS):
            if record is None:
                break
            yield record
            if record.following is None:
                return
            # Some software writes a record's link in the wrong byte order.
            following = self._record(record.following) or self._record(record.end)
            if following is None and not any(self._section[record.following :][:1]):
                return
            record = following
        self.whole = False

    def _record(self, start: int) -> _Record | None:
        """None unless a well-formed record starts here."""
        section = self._section
        try:
            length, group = (byte - 256 * (byte > 127) for byte in section[start : start + 2])
            link = start + 2 + abs(length)
            name, at, array = section[start + 2 : link], link + 2, None
            if not group or not _NAME.fullmatch(name):
                return None
            if group > 0:
                kind, rank = section[at : at + 2]
                if kind not in (1, 2, 4, _TEXT) or rank > 7:
                    return None
                shape, at = section[at + 2 : at + 2 + rank], at + 2 + rank
                size = math.prod(shape) * (1 if kind == _TEXT else kind)
                if at + size > len(section):
                    return None
                array, at = _Array(kind, shape, section[at : at + size]), at + size
        except ValueError:
            return None
        order = section[link : link + 2]
        step = int.from_bytes(order, "big" if self.processor is Processor.SGI else "little")
        end = at + 1 + sum(section[at : at + 1])
        return _Record(text_of(name).upper(), abs(group), array, end, link + step if step else None)

    def _parts(self, name: str) -> Iterator[_Array]:
        """A list of over 255 entries goes on in NAME2, NAME3 and so on."""
        for part in count(1):
            if (array := self._arrays.get(f"{name}{part if part > 1 else ''}")) is None:
                return
            yield array

    def shape(self, name: str) -> tuple[int, ...]:
        return next((tuple(array.shape) for array in self._parts(name)), ())

    def numbers(self, name: str, *, signed: bool = True) -> Floats:
        parts = [
            self.processor.numbers(np.frombuffer(raw, self.processor.words(kind)), signed=signed)
            for kind, _, raw in self._parts(name)
            if kind != _TEXT
        ]
        return np.concatenate([np.empty(0), *parts])

    def number(self, name: str) -> float:
        """A count, a rate or a scale; 0 if there is none."""
        values = self.numbers(name, signed=False)
        return float(values[0]) if len(values) and np.isfinite(values[0]) else 0.0

    def texts(self, name: str) -> list[str]:
        found: list[str] = []
        for kind, shape, raw in self._parts(name):
            if kind == _TEXT and raw:
                width = shape[0] if shape else 1
                starts = range(0, len(raw), width)[: 2**16 - len(found)]
                found += [text_of(raw[at : at + width]) for at in starts]
        return found

    def text(self, name: str) -> str:
        return "".join(self.texts(name)[:1])
