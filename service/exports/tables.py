"""Results as tables. They are made from the JSON bodies, so the forms cannot disagree."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, repeat
from typing import Any, Literal, NamedTuple

from sampler.curves import Curve, covariate_names

Body = Mapping[str, Any]
Layout = Literal["long", "wide"]

_COLUMN_OF_FIELD = {"id": "curve", "name": "group", "values": "value"}
_LABELS = ("id", "name", "group")
BAND = ("mean", "lower", "upper")


class Table(NamedTuple):
    """Rows may be a generator, which can be written once."""

    header: Sequence[str]
    rows: Iterable[Iterable[Any]]


class Labels:
    """The columns that a row for each curve starts with: all that a statistics package needs."""

    def __init__(self, curves: Sequence[Curve]) -> None:
        self._curves = {curve.id: curve for curve in curves}
        self.ids = [*self._curves]
        self._covariates = covariate_names(curves)
        self._subjects = any(curve.subject for curve in curves)
        self.header = ["curve", "group", *["subject"] * self._subjects, *self._covariates]

    def of(self, curve_id: str) -> list[Any]:
        curve = self._curves[curve_id]
        covariates = map(curve.covariates.get, self._covariates)
        return [curve.id, curve.group, *[curve.subject] * self._subjects, *covariates]


def long_series(body: Body) -> Table:
    """`aligned`, `apply`, `smoothed`, `warps` or `templates`: a row for each item and point."""
    items, labels, series, numbers = _fields_of(body)
    header = [_COLUMN_OF_FIELD.get(field, field) for field in (*labels, "time", *series, *numbers)]
    rows = (
        along_grid(*(item[f] for f in labels), body["grid"], *(item[f] for f in series + numbers))
        for item in items
    )
    return Table(header, chain.from_iterable(rows))


def wide_series(body: Body, labels: Labels | None = None) -> Table:
    """The same with a row for each item. Templates need no `labels`."""
    items, _, series, numbers = _fields_of(body)
    header = [*(labels.header if labels else ["group"]), *numbers]
    rows = (
        chain(
            labels.of(item["id"]) if labels else [item["name"]],
            (item[field] for field in numbers),
            *(item[field] for field in series),
        )
        for item in items
    )
    return Table(header + grid_columns(body["grid"], series), rows)


def _fields_of(body: Body) -> tuple[Sequence[Body], list[str], list[str], list[str]]:
    """The items, and their fields: labels, series, and single numbers such as a warp's start."""
    items = body["curves"] if "curves" in body else body["groups"]
    first = items[0] if items else {"id": "", "group": ""}
    labels = [field for field in first if field in _LABELS]
    series = [field for field in first if _is_series(first[field])]
    return items, labels, series, [field for field in first if field not in labels + series]


def grid_columns(grid: Sequence[float], series: Sequence[str]) -> list[str]:
    """`0.25` where there is one series, so that the table can be imported; else `mean_0.25`."""
    times = [f"{round(time, 9):.9g}" for time in grid]
    return times if len(series) == 1 else [f"{name}_{time}" for name in series for time in times]


def contrasts(body: Body, layout: Layout = "long") -> Table:
    labels = [[*contrast["groups"], contrast["kind"]] for contrast in body["contrasts"]]
    return bands(["group_a", "group_b", "kind"], labels, body["contrasts"], body["grid"], layout)


def bands(
    header: list[str],
    labels: Sequence[Sequence[Any]],
    items: Sequence[Body],
    grid: Sequence[float],
    layout: Layout,
) -> Table:
    """Items that have a mean, `regions`, and a band unless there were too few subjects."""
    pairs = zip(labels, items, strict=True)
    if layout == "wide":
        blank = [None] * len(grid)
        wide = (
            chain(label, *(blank if item[part] is None else item[part] for part in BAND))
            for label, item in pairs
        )
        return Table(header + grid_columns(grid, BAND), wide)
    rows = (
        along_grid(*label, grid, *(item[part] for part in BAND), _in_region(item, grid))
        for label, item in pairs
    )
    return Table([*header, "time", *BAND, "in_region"], chain.from_iterable(rows))


def _in_region(item: Body, grid: Sequence[float]) -> list[bool] | None:
    spans = [(region["start"], region["end"]) for region in item["regions"]]
    inside = [any(a - 1e-9 <= time <= b + 1e-9 for a, b in spans) for time in grid]
    return None if item["lower"] is None else inside


def regions(body: Body) -> Table:
    """`contrasts`, as a row for each region whose band excludes zero."""
    fields = ["start", "end", "peak", "peak_time"]
    rows = (
        [*contrast["groups"], contrast["kind"], *(region.get(field) for field in fields)]
        for contrast in body["contrasts"]
        for region in contrast["regions"]
    )
    return Table(["group_a", "group_b", "kind", *fields], rows)


def scores(summary: Body) -> Table:
    """`summary`, as a row for each curve."""
    flagged = {
        "unusual_timing": set(summary["unusual_curves"]["timing"]),
        "unusual_shape": set(summary["unusual_curves"]["shape"]),
        "ambiguous": set(summary["diagnostics"]["ambiguous_curves"]),
    }
    rows = (
        [score["id"], score["group"], score["residual"], score["warping"]]
        + [score["id"] in ids for ids in flagged.values()]
        for score in summary["scores"]["curves"]
    )
    return Table(["curve", "group", "residual", "warping", *flagged], rows)


def along_grid(*columns: Any) -> Iterator[tuple[Any, ...]]:
    """Rows from series, which are lists or arrays. A single value repeats down its column."""
    return zip(*(each if _is_series(each) else repeat(each) for each in columns), strict=False)


def _is_series(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)
