"""The results that a worker stores ready to serve: the first signal's, at the default grid."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from pydantic_core import from_json

from sampler.posterior.bands import DEFAULT_LEVEL, DEFAULT_POINTS
from service.results.bodies import encode, grid
from service.results.curves import CurveResult, Index, curve_items, index_of, templates

if TYPE_CHECKING:
    from sampler.posterior.posterior import Posterior

# Prepared curves are stored in parts, so that a page of a large job reads little more than itself.
CURVES_PER_PART = 250
PREPARED: tuple[CurveResult, ...] = ("aligned", "warps")

ReadPart = Callable[[str], bytes]


def prepare(posterior: "Posterior") -> dict[str, bytes]:
    """The parts that the worker stores with the draws. A part of curves has one curve a line."""
    parts = {
        "index": encode(index_of(posterior.curves)),
        "summary": encode(posterior.of_signal().summary),
        "templates": encode(templates(posterior, DEFAULT_POINTS, DEFAULT_LEVEL)),
    }
    rows = range(len(posterior.curves))
    for result in PREPARED:
        items = curve_items(posterior, result, DEFAULT_POINTS, DEFAULT_LEVEL, rows)
        for first in rows[::CURVES_PER_PART]:
            lines = map(encode, items[first : first + CURVES_PER_PART])
            parts[_part_holding(result, first)] = b"\n".join(lines)
    return parts


def is_prepared(result: CurveResult, points: int, level: float) -> bool:
    level_matches = level == DEFAULT_LEVEL or result == "aligned"
    return result in PREPARED and points == DEFAULT_POINTS and level_matches


def prepared_page(read: ReadPart, result: CurveResult, rows: Sequence[int], total: int) -> bytes:
    """Join stored lines into a page, without parsing a number."""
    lines = {name: read(name).split(b"\n") for name in {_part_holding(result, r) for r in rows}}
    curves = b",".join(lines[_part_holding(result, row)][row % CURVES_PER_PART] for row in rows)
    return b'{"grid":%s,"curves":[%s],"total":%d}' % (encode(grid(DEFAULT_POINTS)), curves, total)


def prepared_index(read: ReadPart) -> Index:
    return from_json(read("index"))


def _part_holding(result: CurveResult, row: int) -> str:
    return f"{result}/{row // CURVES_PER_PART}"
