"""What the command prints: findings on standard output, all else on standard error."""

import sys
from typing import Any, NamedTuple

from phasewise.commands.align.options import (
    SPEC_FLAGS,
    flag_of,
)
from sampler.notices import Notice
from sampler.pool import ChainProcessDied
from sampler.posterior.summary import Summary
from service.client import PhasewiseError
from service.client.connection import KEY_VARIABLE
from service.reading.options import ReadOptions
from service.web import verdict

MOST_LINES = 12


class Description(NamedTuple):
    curve_count: int
    groups: list[str]
    reading: list[str]
    warnings: list[Notice]


def describe(dataset: Description, quiet: bool) -> None:
    if not quiet:
        groups = f" in {len(dataset.groups)} groups" if len(dataset.groups) > 1 else ""
        tell(f"Read {verdict.counted(dataset.curve_count, 'curve')}{groups}.")
        for sentence in dataset.reading[:MOST_LINES]:
            tell(f"  {sentence}")
        if len(dataset.reading) > MOST_LINES:
            tell(f"  And {len(dataset.reading) - MOST_LINES} more.")
    for warning in dataset.warnings:
        tell(f"Warning: {warning.message}")


def conclude(summary: Summary, told: list[Notice], against_reference: bool) -> None:
    for warning in verdict.other_warnings(summary):
        if warning not in told:
            tell(f"Warning: {warning.message}")
    for finding in (
        verdict.convergence(summary),
        verdict.timing_share(summary),
        verdict.curves_to_check(summary, against_reference),
    ):
        say(f"{finding.headline} {finding.detail}")


def compare(contrasts: dict[str, Any]) -> None:
    banded = [each for each in contrasts["contrasts"] if each["lower"] is not None]
    found = [each for each in banded if each["regions"]]
    if banded:
        say(f"Contrasts with a region where the groups differ: {len(found)} of {len(banded)}.")
    for contrast in found[:MOST_LINES]:
        say(f"  {contrast['kind'].capitalize()}: {contrast['message']}")
    if len(found) > MOST_LINES:
        say(f"  And {len(found) - MOST_LINES} more, in regions.csv.")
    for warning in contrasts["warnings"]:
        tell(f"Warning: {warning['message']}")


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
    hint = f" (See {flag_of(field)}.)" if has_flag else ""
    unlisted = [name for name in _detail(error, "choices") or [] if repr(name) not in str(error)]
    return f"{error}{hint}" + (f" The other choices: {', '.join(unlisted)}" if unlisted else "")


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
