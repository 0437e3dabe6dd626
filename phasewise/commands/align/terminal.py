"""What the command prints: findings on standard output, all else on standard error."""

import re
import sys
from typing import Any, NamedTuple

from phasewise.commands.align.options import (
    SPEC_FLAGS,
    flag_of,
)
from phasewise.folder.contents import Contents
from phasewise.wording import conclusion, count_of
from sampler.notices import Notice, name_some
from sampler.pool import ChainProcessDied
from service.client import PhasewiseError
from service.client.connection import KEY_VARIABLE
from service.reading.options import ReadOptions
from service.reading.study.overview import SubjectCount
from service.web import verdict

MOST_LINES = 12
MOST_SUBJECTS = 40


class Description(NamedTuple):
    curve_count: int
    groups: list[str]
    signals: list[str]
    covariates: dict[str, list[str] | None]
    reading: list[str]
    warnings: list[Notice]
    cycles: list[SubjectCount]


def describe(dataset: Description, quiet: bool) -> None:
    if not quiet:
        tell(f"Read {count_of(dataset.curve_count, dataset.groups, dataset.signals)}.")
        _list(dataset.reading, MOST_LINES)
        if dataset.cycles:
            tell("Cycles that were cut:")
            _list([_cycles(count) for count in dataset.cycles], MOST_SUBJECTS)
    for warning in dataset.warnings:
        tell(f"Warning: {_with_flags(warning.message)}")


def _list(lines: list[str], most: int) -> None:
    for line in lines[:most]:
        tell(f"  {line}")
    if len(lines) > most:
        tell(f"  And {len(lines) - most} more.")


def _cycles(count: SubjectCount) -> str:
    left_out = f", {count.left_out} left out" * bool(count.left_out)
    unused = f"; none from {name_some(count.unused_files, 2)}" * bool(count.unused_files)
    return f"{count.subject or 'No subject'}: {count.kept} kept{left_out}{unused}."


def conclude(contents: Contents, told: list[Notice], against_reference: bool) -> None:
    caveats = contents.findings.caveats if contents.findings else []
    own = [each.message for each in verdict.other_warnings(contents.summary) if each not in told]
    for line in conclusion(contents.summary, contents.findings, against_reference):
        say(line)
    sys.stdout.flush()
    for message in own + contents.warnings:
        if message not in caveats:
            tell(f"Warning: {message}")


def explain(error: Exception) -> str:
    """The message, in terms of this command's flags."""
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}." if error.filename else str(error)
    if isinstance(error, ChainProcessDied | MemoryError):
        return f"{error} Memory may have run out. Use fewer curves, chains or draws.".strip()
    if isinstance(error, PhasewiseError) and error.status == 401:
        return f"The server needs a valid key. Put it in the environment variable {KEY_VARIABLE}."
    field = field_of(error)
    has_flag = field in (*ReadOptions.model_fields, *SPEC_FLAGS["model"], *SPEC_FLAGS["sampling"])
    flag = flag_of(field) if has_flag or field in ("out", "terms", "control") else None
    flag = "--align-by" if _detail(error, "field") == "model.signals" else flag
    message = _with_flags(str(error))
    hint = f" (See {flag}.)" if flag and flag not in message else ""
    unlisted = [
        name
        for name in _detail(error, "choices") or []
        if not re.search(rf"(?<!\w){re.escape(name)}(?!\w)", message)
    ]
    return f"{message}{hint}" + (f" The other choices: {', '.join(unlisted)}" if unlisted else "")


def _with_flags(message: str) -> str:
    options = "|".join(ReadOptions.model_fields)
    return re.sub(f"`({options})`", lambda match: flag_of(match[1]), message)


def field_of(error: Exception) -> str:
    return str(_detail(error, "field")).rpartition(".")[2]


def _detail(error: Exception, name: str) -> Any:
    return (
        error.problem.get(name) if isinstance(error, PhasewiseError) else getattr(error, name, None)
    )


def say(finding: str) -> None:
    print(_printable(finding))


def tell(message: str) -> None:
    print(_printable(message), file=sys.stderr)


def _printable(text: str) -> str:
    """Names from files must neither steer the terminal nor fail in its encoding."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    encoding = sys.stdout.encoding or "utf-8"
    return text.encode(encoding, "replace").decode(encoding)
