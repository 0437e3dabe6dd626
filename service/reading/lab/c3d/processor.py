"""Numbers as the three kinds of processor store them."""

from enum import Enum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sampler.arrays import Floats

BLOCK = 512


class Damaged(Exception):
    """The message says what is wrong with the file."""


class Processor(Enum):
    INTEL = 84
    DEC = 85
    SGI = 86

    def words(self, size: int) -> np.dtype[Any]:
        """The type of `size` bytes that are yet to be given a meaning."""
        return np.dtype(f"{'>' if self is Processor.SGI else '<'}u{size}")

    def numbers(self, words: NDArray[Any], *, signed: bool = True) -> Floats:
        """Words of four bytes are floats, and shorter ones are integers."""
        native = words.astype(f"u{words.itemsize}")
        if words.itemsize < 4:
            return (native.view(f"i{words.itemsize}") if signed else native).astype(float)
        if self is not Processor.DEC:
            with np.errstate(invalid="ignore"):
                return native.view(np.float32).astype(float)
        # DEC swaps the halves, biases the exponent by two more, and has no infinities.
        bits = native << 16 | native >> 16
        exponent = (bits >> 23 & 0xFF).astype(int)
        size = np.ldexp((bits & 0x7FFFFF | 0x800000).astype(float), exponent - 152)
        return np.where(exponent == 0, 0.0, np.where(bits >> 31, -size, size))

    def read(self, content: bytes, start: int, count: int, size: int) -> Floats:
        """Floats, or integers without a sign."""
        return self.numbers(np.frombuffer(content, self.words(size), count, start), signed=False)


def as_typed(number: float) -> float:
    """The decimal that a 32-bit float stands for: 59.94, not 59.939998."""
    return float(str(np.float32(number)))


def text_of(raw: bytes) -> str:
    raw = raw.lstrip(b"\0").partition(b"\0")[0]
    try:
        return raw.decode().strip()
    except UnicodeDecodeError:
        return raw.decode("cp1252", "replace").strip()
