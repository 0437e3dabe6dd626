"""What all results share: plain dictionaries that may hold arrays, and their JSON."""

from typing import Any

import numpy as np
from pydantic_core import to_json

MAX_LEVEL = 0.999999

Body = dict[str, Any]


def encode(body: object) -> bytes:
    """Compact JSON on one line, with arrays as lists and null for NaN."""
    return to_json(body, inf_nan_mode="null", fallback=lambda array: array.tolist())


def grid(points: int) -> list[float]:
    return np.linspace(0, 1, points).tolist()
