"""The bodies that hold curves: aligned, smoothed, warps, templates and another dataset's.

`signal` is the first unless it is named. The sampler's SciPy half is imported late, since serving
prepared parts never needs it.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

from sampler.curves import Curve, signal_names
from sampler.notices import InputError, name_some
from service.results.bodies import Body, grid

if TYPE_CHECKING:
    from sampler.posterior.posterior import Posterior

CurveResult = Literal["aligned", "smoothed", "warps"]
# Each curve's id and group, in the dataset's order.
Index = Sequence[Sequence[str]]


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


def curve_items(
    posterior: "Posterior",
    result: CurveResult,
    points: int,
    level: float,
    rows: Sequence[int],
    signal: str | None = None,
) -> list[Body]:
    from sampler.posterior import results

    posterior = posterior.of_signal(signal)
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

    pairs = zip(curves, results.rows_of(posterior, curves), strict=True)
    return [replace(curve, group=posterior.curves[row].group) for curve, row in pairs]


def of_signal(curves: Sequence[Curve], signal: str | None = None) -> list[Curve]:
    """One signal of a dataset that was not fitted, as `applied_items` takes it."""
    names = signal_names(curves)
    if signal not in (None, *names):
        message = f"There is no signal {signal!r}. Choose from {name_some(names)}."
        raise InputError(message, field="signal")
    return [curve.only(signal or names[0]) for curve in curves]


def applied_items(posterior: "Posterior", curves: Sequence[Curve], points: int) -> list[Body]:
    from sampler.posterior import results

    return _items(curves, values=results.apply_warps(posterior.of_signal(), curves, points))


def applied_warnings(posterior: "Posterior", curves: Sequence[Curve]) -> list[Body]:
    from sampler.posterior import results

    return [
        warning.model_dump() for warning in results.span_warnings(posterior.of_signal(), curves)
    ]


def _items(curves: Sequence[Curve], **columns: Any) -> list[Body]:
    return [
        {"id": curve.id, "group": curve.group, **{name: columns[name][row] for name in columns}}
        for row, curve in enumerate(curves)
    ]


def page(items: list[Body], points: int, total: int) -> Body:
    return {"grid": grid(points), "curves": items, "total": total}


def templates(posterior: "Posterior", points: int, level: float, signal: str | None = None) -> Body:
    from sampler.posterior import results

    found = results.templates(posterior.of_signal(signal), points, level)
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
    return {"grid": grid(points), "groups": groups}
