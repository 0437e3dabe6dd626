"""What one call to `read_files` keeps track of: its limits, and what the sender is to be told."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from sampler.notices import Notice, name_some
from service.reading.errors import Lacking, TooLarge
from service.reading.options import ReadLimits, ReadOptions

MOST_SENTENCES = 100
_COUNTED = {"expanded_bytes": "bytes after unpacking"}


@dataclass
class Context:
    options: ReadOptions
    limits: ReadLimits
    # Options that took effect somewhere, and those that a manifest has answered.
    used: set[str] = field(default_factory=set)
    settled: set[str] = field(default_factory=set)
    several_sources: bool = False
    # How the first few tables begin, to see whether they share their column names.
    openings: list[bytes] = field(default_factory=list)
    # For each of `signals`, why the first file lacked it; None once any file has had it.
    lacking: dict[str, Lacking | None] = field(default_factory=dict)
    # Cutting and sides need other channels than the options name: their positions, by name.
    channels_needed: Callable[[Sequence[Any], str], dict[str | None, int]] | None = None
    _spent: Counter[str] = field(default_factory=Counter)
    _sentences: dict[str, dict[str, None]] = field(default_factory=dict)
    _warnings: dict[str, dict[str, dict[str, None]]] = field(default_factory=dict)

    def left(self, limit: str) -> int:
        return int(getattr(self.limits, limit)) - self._spent[limit]

    def require(self, limit: str, amount: int, file: str) -> None:
        if amount > self.left(limit):
            most = f"{getattr(self.limits, limit):,} {_COUNTED.get(limit, limit)}"
            raise TooLarge(f"The upload holds more than {most}, which is the limit.", file=file)

    def spend(self, limit: str, amount: int, file: str) -> None:
        self.require(limit, amount, file)
        self._spent[limit] += amount

    def say(self, file: str, sentence: str) -> None:
        """Record how a file was read. Files that share a sentence are listed together."""
        self._sentences.setdefault(sentence, {})[file] = None

    def warn(self, code: str, file: str, message: str) -> None:
        self._warnings.setdefault(code, {}).setdefault(message, {})[file] = None

    def how(self) -> list[str]:
        return _listed(self._sentences, MOST_SENTENCES)

    def warnings(self) -> list[Notice]:
        return [
            Notice(code=code, message=" ".join(_listed(messages, 3)))
            for code, messages in self._warnings.items()
        ]


def _listed(sentences: dict[str, dict[str, None]], most: int) -> list[str]:
    lines = []
    for sentence, files in list(sentences.items())[:most]:
        names = name_some(list(files), 3) if len(files) > 1 else next(iter(files))
        lines.append(f"{names}: {sentence}" if names else sentence)
    if len(sentences) > most:
        lines.append(f"There are {len(sentences) - most} more remarks of this kind.")
    return lines
