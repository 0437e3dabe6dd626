"""What can go wrong while reading files."""

from collections.abc import Sequence

from sampler.notices import InputError


class ReadError(InputError):
    """A file that cannot be read. `row` counts from 1; `choices` are valid values for `field`."""

    def __init__(
        self,
        message: str,
        *,
        file: str | None = None,
        row: int | None = None,
        choices: Sequence[str] | None = None,
        curve: str | None = None,
        field: str | None = None,
    ) -> None:
        place = ", ".join(filter(None, [file, f"row {row}" if row else None]))
        super().__init__(f"{place}: {message}" if place else message, curve=curve, field=field)
        self.file = file
        self.row = row
        self.choices = None if choices is None else list(choices)
        # With the question of how to cut: what else its answer may need.
        self.channels: list[str] | None = None
        self.path_pattern: str | None = None


class Lacking(ReadError):
    """One recording lacks a channel or an event. The rest of a study may still be read."""


class TooLarge(ReadError):
    """The files hold more than a limit allows."""
