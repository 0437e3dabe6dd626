"""What a manifest says beyond groups, subjects and times: sides, signals and covariates."""

import numpy as np

from sampler.curves import DEFAULT_GROUP
from service.reading.context import Context
from service.reading.series import Series
from service.reading.study.sides import side_called, split_side
from service.reading.study.trial import Request
from service.reading.tables import covariates
from service.reading.text import names
from service.reading.text.cells import label
from service.reading.text.columns import Columns

_LABELS = ("group", "qualifier")
MOST_FACTORS = 20
_SIDE = ("side", "leg", "limb", "foot")


def side_columns(columns: Columns) -> list[int]:
    """The column of left and right, if any. One that says "affected" is a plain factor."""
    for column, name in enumerate(columns.names):
        texts = set(columns.labels(column)[1]) - {""} if names.key(name) in _SIDE else set()
        if texts and all(map(side_called, texts)):
            return [column]
    return []


def request_of(signal: str | None, stated: str | None, context: Context) -> Request:
    """Beside `signals`, which all rows share, a row's own signal can only say its side."""
    side = side_called(stated or "")
    if signal and (context.options.signals or context.options.sides):
        side = side or split_side(signal)[0]
    return Request(None if context.options.signals else signal, side)


def further_labels(
    columns: Columns, others: list[int], *, has_groups: bool
) -> tuple[list[Series], list[int]]:
    """Each row's covariates, and the columns that stay unused. Words that repeat are a factor."""
    context = columns.context
    titles = {names.key(names.without_unit(name)): c for c, name in enumerate(columns.names)}
    wanted = names.split_list(context.options.covariate_columns)
    asked = {
        titles[k]: name for name in wanted if (k := names.key(names.without_unit(name))) in titles
    }
    if asked:
        context.used.add("covariate_columns")
        context.settled.add("covariate_columns")
    factors = [
        column
        for column in others
        if (not columns.is_numeric(column) or names.role_of(columns.names[column]) in _LABELS)
        and 1 < len(set(columns.labels(column)[1]) - {""}) <= max(2, columns.length - 1)
        and names.role_of(columns.names[column]) != "curve"
        and getattr(context.options, f"{names.role_of(columns.names[column])}_column", "") != "none"
    ]
    kept = {column: columns.title(column) for column in factors[:MOST_FACTORS]} | asked
    cells = {title: list(map(label, columns.cells(column))) for column, title in kept.items()}
    group = DEFAULT_GROUP if has_groups else None
    rows = [Series(np.empty(0), np.empty(0), group=group) for _ in range(columns.length)]
    covariates.keep(columns, cells, rows, asked.values())
    return rows, [column for column in others if column not in kept]
