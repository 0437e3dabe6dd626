"""What every converted format becomes: rows of text."""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

_LIKE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


class Grid(NamedTuple):
    """`rows` is lazy, so that the limit on size can stop it."""

    title: str | None
    rows: Iterable[list[str]]
    visible: bool = True
    options: dict[str, Any] | None = None  # those that are known here, and need no guess


class Refusal(Exception):
    """Becomes a ReadError in the parent process."""

    def __init__(
        self, message: str, field: str | None = None, choices: list[str] | None = None
    ) -> None:
        super().__init__(message)
        self.field, self.choices = field, choices


def number_text(value: float, digits: int = 0) -> str:
    """An id such as 007 is often the number 7, shown with three `digits`."""
    if abs(value) < 1e15 and value == int(value):
        return str(int(value)).zfill(digits)
    # A real number must not look like text in which the point may separate thousands.
    text = str(value)
    return text + "0" * bool(_LIKE_THOUSANDS.fullmatch(text))
