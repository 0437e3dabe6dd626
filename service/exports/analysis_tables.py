"""The bodies of `findings`, `effects`, `peaks` and `components` as tables."""

from collections import Counter
from collections.abc import Iterator
from itertools import chain
from typing import Any

from sampler.curves import DEFAULT_SIGNAL
from service.exports.tables import BAND, Body, Labels, Layout, Table, along_grid, bands

_EFFECT = ["term", "level_a", "level_b", "by", "signal", "kind", "p_value"]
_REGION = ["start", "end", "largest", "largest_at"]
_OF_PEAK = ["value", "time", "share"]
_OF_COMPONENT = ["shape", "mean", "plus", "minus"]


def findings(body: Body) -> Table:
    rows = [["caveat", text] for text in body["caveats"]]
    return Table(["kind", "text"], rows + [["finding", text] for text in body["sentences"]])


def effects(body: Body, layout: Layout = "long") -> Table:
    """A duration has no `time`: it is one row when long, and has columns of its own when wide."""
    timed = [effect for effect in body["effects"] if effect["kind"] != "duration"]
    durations = [effect for effect in body["effects"] if effect["kind"] == "duration"]
    header, rows = bands(_EFFECT, [*map(_labels, timed)], timed, body["grid"], layout)
    if layout == "long":
        single = ([*_labels(e), None, *(e[part] for part in BAND), _found(e)] for e in durations)
        return Table(header, chain(rows, single))
    blank = [None] * (len(header) - len(_EFFECT))
    padded = (chain(row, [None] * len(BAND)) for row in rows)
    single = ([*_labels(e), *blank, *(e[part] for part in BAND)] for e in durations)
    return Table([*header, *BAND], chain(padded, single))


def effect_tests(body: Body) -> Table:
    """What a paper reports: a row for each region, or for an effect that has none."""

    def rows() -> Iterator[list[Any]]:
        for effect in body["effects"]:
            sizes = [effect[part] if effect["kind"] == "duration" else None for part in BAND]
            for region in effect["regions"] or [{}]:
                told = [effect["could_miss"], effect["subjects"], effect["message"]]
                yield [*_labels(effect), _found(effect), *map(region.get, _REGION), *sizes, *told]
        for test in body["overall"]:
            labels = [test["term"], None, None, None, test["signal"], test["kind"], test["p_value"]]
            yield [*labels, *[None] * (len(header) - len(labels) - 1), test["message"]]

    header = [*_EFFECT, "found", *_REGION, *BAND, "could_miss", "subjects", "message"]
    return Table(header, rows())


def _labels(effect: Body) -> list[Any]:
    by = ", ".join(f"{second} minus {first}" for first, second in effect["by"]) or None
    levels = effect["levels"] or (None, None)
    return [effect["term"], *levels, by, effect["signal"], effect["kind"], effect["p_value"]]


def _found(effect: Body) -> bool | None:
    return None if effect["p_value"] is None else effect["found"]


def long_peaks(body: Body) -> Table:
    labels = ["id", "group", "subject"]
    rows = (
        [peak["signal"], peak["kind"], peak["position"], *map(curve.get, labels + _OF_PEAK)]
        for peak in body["peaks"]
        for curve in peak["curves"]
    )
    return Table(["signal", "kind", "position", "curve", "group", "subject", *_OF_PEAK], rows)


def wide_peaks(body: Body, labels: Labels) -> Table:
    """Columns are such as `knee_maximum2_value`: peaks of a kind are numbered in time."""
    header, counts = [*labels.header], Counter[str]()
    for peak in body["peaks"]:
        name = _column(peak["signal"], peak["kind"])
        counts[name] += 1
        header += [f"{name}{counts[name]}_{field}" for field in _OF_PEAK]
    rows = (
        [*labels.of(name), *(p["curves"][row][field] for p in body["peaks"] for field in _OF_PEAK)]
        for row, name in enumerate(labels.ids)
    )
    return Table(header, rows)


def component_shapes(body: Body) -> Table:
    labels = ["kind", "signal", "number", "share"]
    rows = (
        along_grid(*map(each.get, labels), body["grid"], *map(each.get, _OF_COMPONENT))
        for each in body["components"]
    )
    return Table([*labels, "time", *_OF_COMPONENT], chain.from_iterable(rows))


def component_scores(body: Body, labels: Labels) -> Table:
    columns = [
        (_column(each["signal"], f"{each['kind']}{each['number']}"), each["scores"])
        for each in body["components"]
    ]
    if "clusters" in body:
        columns.append(("cluster", body["clusters"]))
    rows = (
        [*labels.of(name), *(values[row] for _, values in columns)]
        for row, name in enumerate(body["ids"])
    )
    return Table(labels.header + [name for name, _ in columns], rows)


def _column(signal: str | None, name: str) -> str:
    return name if signal in (None, DEFAULT_SIGNAL) else f"{signal}_{name}"
