"""What a user says about each curve, beside the data: its id, group, subject and so on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, get_args

import numpy as np

from sampler.curves import Curve, Incomplete
from sampler.notices import InputError, name_some
from service.reading.options import LONGEST_LABEL

_COLUMN_OPTIONS = {
    "ids": "curve_column",
    "groups": "group_column",
    "subjects": "subject_column",
    "covariates": "covariate_columns",
    "landmarks": "landmark_columns",
}


@dataclass(frozen=True)
class Labels:
    """Each has a value for each curve, in order or by id; the last two, that for each name."""

    ids: Any = None
    groups: Any = None
    subjects: Any = None
    incomplete: Any = None
    covariates: Any = None
    landmarks: Any = None

    def split_off_columns(self) -> tuple["Labels", dict[str, Any]]:
        """Those that name columns of a table become reading options."""
        named = {}
        for label in _COLUMN_OPTIONS:
            value = getattr(self, label)
            several = label in ("covariates", "landmarks") and isinstance(value, list | tuple)
            if isinstance(value, str) or several:
                named[label] = value
        options = {_COLUMN_OPTIONS[label]: value for label, value in named.items()}
        return replace(self, **dict.fromkeys(named)), options

    def attach(self, curves: Sequence[Curve]) -> list[Curve]:
        ids = [curve.id for curve in curves]
        columns: dict[str, list[Any]] = {}
        if self.ids is not None:
            ids = columns["id"] = _required(self.ids, ids, "ids")
        if self.groups is not None:
            columns["group"] = _required(self.groups, ids, "groups")
        if self.subjects is not None:
            people = _each(self.subjects, ids, "subjects")
            columns["subject"] = [None if who is None else _text(who, "subjects") for who in people]
        if self.incomplete is not None:
            columns["incomplete"] = _incomplete(self.incomplete, ids)
        for label, convert in (("covariates", _covariate), ("landmarks", _landmark)):
            if (given := getattr(self, label)) is not None:
                columns[label] = [dict(getattr(curve, label)) for curve in curves]
                for name, values in _named(given, label).items():
                    for own, value in zip(columns[label], _each(values, ids, name), strict=True):
                        if value is not None:
                            own[name] = convert(value, name)
        return [
            replace(curve, **{field: values[row] for field, values in columns.items()})
            for row, curve in enumerate(curves)
        ]


def _each(given: Any, ids: list[str], what: str) -> list[Any]:
    """A plain value for each curve, or None."""
    if isinstance(given, Mapping):
        by_id = {_text(_plain(key), what): value for key, value in given.items()}
        if unknown := sorted(by_id.keys() - set(ids)):
            message = f"{what}: there is no curve {name_some(unknown)}. There are {name_some(ids)}."
            raise InputError(message, field=what)
        return [_plain(by_id.get(curve_id)) for curve_id in ids]
    if isinstance(given, str | bytes | set) or not np.iterable(given):
        message = f"{what} needs a value for each curve: a list, or a dict by the curve's id."
        raise InputError(message, field=what)
    values = [_plain(value) for value in given]
    if len(values) != len(ids):
        raise InputError(
            f"{what} has {len(values)} entries for {len(ids)} curves. A matrix needs a row for "
            "each curve, so transpose it if it has a column for each. With a table, give the "
            "name of the column.",
            field=what,
        )
    return values


def _plain(value: Any) -> Any:
    """NumPy's scalars as Python's, and each library's missing value as None."""
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = None if value is np.ma.masked else value.item()
    if type(value).__name__ in ("NAType", "NaTType") or (isinstance(value, str) and not value):
        return None
    return None if isinstance(value, float) and np.isnan(value) else value


def _required(given: Any, ids: list[str], what: str) -> list[str]:
    values = _each(given, ids, what)
    if lacking := [name for name, value in zip(ids, values, strict=True) if value is None]:
        raise InputError(f"{what} has no value for {name_some(lacking)}.", field=what)
    return [_text(value, what) for value in values]


def _text(value: Any, what: str) -> str:
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, list | np.ndarray | Mapping) or len(str(value)) > LONGEST_LABEL:
        message = f"{what}: a label is a number, or text of at most {LONGEST_LABEL} characters."
        raise InputError(message, field=what)
    return str(value)


def _named(given: Any, what: str) -> dict[str, Any]:
    if hasattr(given, "columns"):
        given = {name: given[name] for name in given.columns}
    if not isinstance(given, Mapping):
        message = f"{what} must be a dict or a table: for each name, a value for each curve."
        raise InputError(message, field=what)
    return {_text(name, what): values for name, values in given.items()}


def _covariate(value: Any, name: str) -> float | str:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    return float(value) if is_number else _text(value, name)


def _landmark(value: Any, name: str) -> float:
    if not isinstance(value, Real) or isinstance(value, bool):
        raise InputError(f"The landmark {name!r} needs times, as numbers.", field="landmarks")
    return float(value)


def _incomplete(given: Any, ids: list[str]) -> list[Any]:
    values = [given] * len(ids) if isinstance(given, str) else _each(given, ids, "incomplete")
    if any(value not in (None, *get_args(Incomplete)) for value in values):
        message = 'incomplete is "start", "end", "both" or None for each curve.'
        raise InputError(message, field="incomplete")
    return values
