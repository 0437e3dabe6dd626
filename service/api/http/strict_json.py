"""JSON as RFC 8259 and I-JSON mean it, with a bound on what parsing may cost."""

import json
import re
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

Path = tuple[str | int, ...]

_CHUNK = 2**20
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{},'))
_SUSPECT_ESCAPE = re.compile(r"\\u(?:0000|[dD][89a-fA-F])")
_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")


class JsonError(ValueError):
    """A fault in a document. The message never quotes a value."""

    def __init__(self, message: str, path: Path = (), document: Any = None) -> None:
        super().__init__(message)
        self.path = path
        self.document = document


class JsonTooLarge(JsonError):
    pass


@dataclass(frozen=True)
class JsonLimits:
    """`values` counts everything; `objects` counts what is dear in memory: [], {} and text."""

    depth: int
    values: int
    objects: int


@dataclass(frozen=True)
class _Fault:
    """Stands in for a bad value during parsing, so that its place can be named afterwards."""

    message: str


def parse(content: bytes, limits: JsonLimits) -> Any:
    _check_structure(content, limits)
    faulty = False

    def constant(_literal: str) -> _Fault:
        nonlocal faulty
        faulty = True
        return _Fault("NaN and Infinity are not JSON. Send null for a missing sample.")

    def members(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        nonlocal faulty
        found = dict(pairs)
        if len(found) < len(pairs):
            faulty = True
            [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
            found[key] = _Fault("This key appears more than once.")
        return found

    try:
        text = content.decode("utf-8-sig")
        document = json.loads(text, parse_constant=constant, object_pairs_hook=members)
    except UnicodeDecodeError as error:
        raise JsonError(f"The body is not UTF-8 (at byte {error.start}).") from None
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise JsonError(f"The body is not valid JSON. {error.msg}: {place}.") from None
    except ValueError:
        raise JsonError("The body holds a number with too many digits.") from None
    if (faulty or _SUSPECT_ESCAPE.search(text)) and (fault := _first_fault(document, ())):
        raise JsonError(*fault, document)
    return document


def is_storable(text: str) -> bool:
    """Databases and UTF-8 can hold neither NUL nor half of a surrogate pair."""
    return not _UNSTORABLE.search(text)


def _check_structure(content: bytes, limits: JsonLimits) -> None:
    """Count brackets, commas and strings before anything is built, and stop at the first excess."""
    unescaped = content.replace(b"\\\\", b"").replace(b'\\"', b"") if b"\\" in content else content
    depth = values = containers = quotes = 0
    for start in range(0, len(unescaped), _CHUNK):
        kept = unescaped[start : start + _CHUNK].translate(None, _NOT_STRUCTURE)
        marks = np.frombuffer(kept, np.uint8)
        is_quote = marks == ord('"')
        marks = marks[(quotes + np.cumsum(is_quote)) % 2 == 0]
        opens = (marks == ord("[")) | (marks == ord("{"))
        closes = (marks == ord("]")) | (marks == ord("}"))
        depths = depth + np.cumsum(opens.astype(np.int64) - closes)
        if depths.max(initial=0) > limits.depth:
            raise JsonError(f"The JSON is nested more than {limits.depth} levels deep.")
        depth += int(opens.sum() - closes.sum())
        quotes += int(is_quote.sum())
        containers += int(opens.sum())
        values += int(np.count_nonzero(marks == ord(",")))
        if values > limits.values:
            raise JsonTooLarge(f"The JSON holds more than {limits.values:,} values.")
        if containers + quotes // 2 > limits.objects:
            raise JsonTooLarge(
                f"The JSON holds more than {limits.objects:,} arrays, objects and strings."
            )


def _first_fault(value: Any, path: Path) -> tuple[str, Path] | None:
    if isinstance(value, _Fault):
        return value.message, path
    if isinstance(value, str) and not is_storable(value):
        return "Text cannot hold a NUL character or a lone surrogate.", path
    if isinstance(value, dict) and not all(map(is_storable, value)):
        return "A key cannot hold a NUL character or a lone surrogate.", path
    if isinstance(value, dict | list):
        for key, child in value.items() if isinstance(value, dict) else enumerate(value):
            if not isinstance(child, float | int) and (fault := _first_fault(child, (*path, key))):
                return fault
    return None
