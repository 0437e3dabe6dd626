"""What the user is told: warnings, and errors in what they sent."""

from collections.abc import Sequence

from pydantic import BaseModel, ConfigDict


class Notice(BaseModel):
    """A warning. The code is stable; the message says what to do about it."""

    model_config = ConfigDict(frozen=True)

    code: str
    message: str


class InputError(ValueError):
    """Curves or settings that cannot be used. The message is safe to show to their sender."""

    def __init__(self, message: str, *, curve: str | None = None, field: str | None = None) -> None:
        super().__init__(message)
        self.curve = curve
        self.field = field


def name_some(names: Sequence[str], most: int = 5) -> str:
    """Quote the first few names, and count the rest."""
    shown = ", ".join(repr(name) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"
