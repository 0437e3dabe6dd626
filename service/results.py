"""A posterior's results as JSON: prepared once at the default grid, or computed on request."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from pydantic_core import from_json, to_json

from sampler.curves import Curve
from sampler.notices import InputError, name_some
from sampler.posterior.bands import DEFAULT_LEVEL

if TYPE_CHECKING:
    from sampler.posterior.posterior import Posterior

DEFAULT_POINTS = 101
MAX_LEVEL = 0.999999
# Prepared curves are stored in parts, so that a page of a large job reads little more than itself.
CURVES_PER_PART = 250

Body = dict[str, Any]
CurveResult = Literal["aligned", "smoothed", "warps"]
# Each curve's id and group, in the dataset's order.
Index = Sequence[Sequence[str]]
ReadPart = Callable[[str], bytes]

PREPARED: tuple[CurveResult, ...] = ("aligned", "warps")


def encode(body: object) -> bytes:
    """Compact JSON on one line, with arrays as lists and null for NaN."""
    return to_json(body, inf_nan_mode="null", fallback=lambda array: array.tolist())


def prepare(posterior: "Posterior") -> dict[str, bytes]:
    """The parts that the worker stores with the draws. A part of curves has one curve a line."""
    parts = {
        "index": encode(index_of(posterior.curves)),
        "summary": encode(posterior.summary),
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
    return b'{"grid":%s,"curves":[%s],"total":%d}' % (encode(_grid(DEFAULT_POINTS)), curves, total)


def prepared_index(read: ReadPart) -> Index:
    return from_json(read("index"))


def _part_holding(result: CurveResult, row: int) -> str:
    return f"{result}/{row // CURVES_PER_PART}"


def _grid(points: int) -> list[float]:
    return np.linspace(0, 1, points).tolist()


def index_of(curves: Iterable[Curve]) -> Index:
    return [(curve.id, curve.group) for curve in curves]


def matching_rows(index: Index, ids: Sequence[str], groups: Sequence[str]) -> list[int]:
    """Positions that pass both filters. An unknown name is an error, not an empty page."""
    rows = list(range(len(index)))
    for column, field, wanted in ((0, "curve", ids), (1, "group", groups)):
        if not wanted:
            continue
        known = dict.fromkeys(entry[column] for entry in index)
        if unknown := [name for name in wanted if name not in known]:
            message = f"There is no {field} {name_some(unknown)}. There are {name_some([*known])}."
            raise InputError(message, field=field, curve=unknown[0] if field == "curve" else None)
        chosen = set(wanted)
        rows = [row for row in rows if index[row][column] in chosen]
    return rows


# The functions below import the sampler's SciPy half late: serving prepared parts never needs it.


def curve_items(
    posterior: "Posterior", result: CurveResult, points: int, level: float, rows: Sequence[int]
) -> list[Body]:
    from sampler.posterior import results

    if not rows:
        return []
    curves = [posterior.curves[row] for row in rows]
    if result == "aligned":
        return _items(curves, values=results.aligned(posterior, points, rows))
    if result == "smoothed":
        band = results.smoothed(posterior, points, level, rows)
        return _items(curves, mean=band.mean, lower=band.lower, upper=band.upper)
    band = results.warps(posterior, points, level, rows)
    return _items(
        curves,
        start=[float(curve.time[0]) for curve in curves],
        end=[float(curve.time[-1]) for curve in curves],
        mean=band.mean,
        lower=band.lower,
        upper=band.upper,
    )


def in_job_groups(posterior: "Posterior", curves: Sequence[Curve]) -> list[Curve]:
    """Another signal's curves in the job's groups, since its files often name none."""
    from sampler.posterior import results

    group_of = {curve.id: curve.group for curve in posterior.curves}
    # Refuses unknown ids now, also those that a page or a figure would leave out.
    results.apply_warps(posterior, [curve for curve in curves if curve.id not in group_of])
    return [replace(curve, group=group_of[curve.id]) for curve in curves]


def applied_items(posterior: "Posterior", curves: Sequence[Curve], points: int) -> list[Body]:
    from sampler.posterior import results

    return _items(curves, values=results.apply_warps(posterior, curves, points)) if curves else []


def applied_warnings(posterior: "Posterior", curves: Sequence[Curve]) -> list[Body]:
    from sampler.posterior import results

    return [warning.model_dump() for warning in results.span_warnings(posterior, curves)]


def _items(curves: Sequence[Curve], **columns: Any) -> list[Body]:
    return [
        {"id": curve.id, "group": curve.group, **{name: columns[name][row] for name in columns}}
        for row, curve in enumerate(curves)
    ]


def page(items: list[Body], points: int, total: int) -> Body:
    return {"grid": _grid(points), "curves": items, "total": total}


def templates(posterior: "Posterior", points: int, level: float) -> Body:
    from sampler.posterior import results

    found = results.templates(posterior, points, level)
    groups = [
        {
            "name": name,
            "mean": found.pointwise.mean[row],
            "lower": found.pointwise.lower[row],
            "upper": found.pointwise.upper[row],
            "simultaneous_lower": found.simultaneous.lower[row],
            "simultaneous_upper": found.simultaneous.upper[row],
        }
        for row, name in enumerate(found.names)
    ]
    return {"grid": _grid(points), "groups": groups}


def contrasts(posterior: "Posterior", points: int, level: float) -> Body:
    from sampler.analysis.contrasts import contrasts as compare_groups

    found = compare_groups(posterior, points, level)
    return {
        "grid": _grid(points),
        "contrasts": [asdict(contrast) for contrast in found.contrasts],
        "warnings": [notice.model_dump() for notice in found.warnings],
    }
