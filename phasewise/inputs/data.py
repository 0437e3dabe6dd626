"""A dataset in memory, and the choice of the reader for what was given."""

import os
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Any

from pydantic import ValidationError
from tqdm import tqdm

from phasewise.inputs import arrays, frames
from phasewise.inputs.files import gather_files
from phasewise.inputs.labels import Labels
from sampler.checks import check_curves
from sampler.curves import DEFAULT_SIGNAL, Curve, signal_names
from sampler.notices import InputError, Notice
from service.reading.options import LONGEST_LABEL, ReadLimits, ReadOptions

if TYPE_CHECKING:
    from service.reading.study.overview import Cuts, SubjectCount

# A server's limits guard it against strangers. These only stop a damaged file.
OWN_LIMITS = ReadLimits(expanded_bytes=2**34, files=10**6, curves=10**6, samples=10**9)
_BAR = "reading      {percentage:3.0f}% |{bar:30}| {elapsed}, {n_fmt} of {total_fmt} files"
_OPTIONS_OF_ARRAYS = ("signal", "signals", "rate", "time_unit", "value_unit")


@dataclass(frozen=True)
class Data:
    """`how` says, in plain sentences, how files were read."""

    curves: list[Curve]
    name: str | None = None
    time_unit: str | None = None
    value_unit: str | None = None
    signal_units: dict[str, str | None] = field(default_factory=dict)
    warnings: list[Notice] = field(default_factory=list)
    how: list[str] = field(default_factory=list)
    cuts: "Cuts | None" = None
    files: dict[str, str] = field(default_factory=dict)  # where each curve came from, by its id

    @property
    def cycles(self) -> "list[SubjectCount]":
        return self.cuts.subjects if self.cuts else []

    def unit_of(self, signal: str) -> str | None:
        return self.signal_units.get(signal) or self.value_unit


def load(
    source: Any,
    time: Any,
    labels: Labels,
    name: str | None,
    given: dict[str, Any],
    row_ids: list[str] | None = None,
    progress: bool = False,
) -> Data:
    """`given` holds the reading options, and `row_ids` the default ids of arrays."""
    paths, tables = _paths_in(source), frames.as_files(source)
    are_arrays = not (paths or tables)
    numbered = are_arrays and time is None and not given.get("rate")
    if are_arrays:
        data = _from_arrays(source, time, given)
        if labels.ids is None and row_ids is not None:
            if len(row_ids) != len(data.curves):
                message = f"There are {len(data.curves)} rows for {len(row_ids)} aligned curves."
                raise InputError(f"{message} Give `ids` to say which they are.", field="ids")
            labels = replace(labels, ids=row_ids)
    else:
        if time is not None and not isinstance(time, str):
            raise InputError("For a table or files, `time` is the name of a column.", field="time")
        labels, columns = labels.split_off_columns()
        given = given | columns | ({"time_column": time} if time else {})
        if paths:
            options = read_options(given)
            data = from_files(gather_files(paths, pattern=options.path_pattern), options, progress)
        else:
            data = from_files(tables, read_options(frames.OPTIONS | given))
            data = replace(data, name=None)
    curves = labels.attach(data.curves)
    if numbered and any(0 < at < 1 for curve in curves for at in curve.landmarks.values()):
        raise InputError(
            "Without `time` or `rate`, landmarks are sample numbers counted from 0. To give them "
            "in seconds or as a share of the movement, give `time` too.",
            field="landmarks",
        )
    # What the check says of the curves under their new ids replaces what it said before.
    outdated = check_curves(data.curves) if data.warnings and labels.ids is not None else []
    warnings = [notice for notice in data.warnings if notice not in outdated]
    warnings += [notice for notice in check_curves(curves) if notice not in warnings]
    warnings += arrays.doubts(curves) if are_arrays else []
    return replace(data, curves=curves, warnings=warnings, name=name or data.name)


def from_files(
    files: Sequence[tuple[str, bytes | Path]],
    options: ReadOptions,
    progress: bool = False,
    limits: ReadLimits = OWN_LIMITS,
) -> Data:
    from service.reading.files import read_files

    hidden = not progress or sys.stderr is None
    # The bar appears only once reading has taken a while.
    with tqdm(total=len(files), bar_format=_BAR, delay=0.5, mininterval=0.3, disable=hidden) as bar:

        def show(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        found = read_files(files, options, limits, show)
    name = PurePosixPath(files[0][0]).stem[:LONGEST_LABEL] if len(files) == 1 else None
    units = (found.time_unit, found.value_unit, found.signal_units)
    return Data(found.curves, name, *units, found.warnings, found.how, found.cuts, found.files)


def read_options(given: Mapping[str, Any]) -> ReadOptions:
    """Lists are accepted where an option separates names by commas."""
    for option in given.keys() - ReadOptions.model_fields.keys():
        known = [*ReadOptions.model_fields, "groups", "subjects", "seed", "model", "sampling"]
        close = get_close_matches(option, known, 1)
        hint = f"Did you mean `{close[0]}`?" if close else "Settings go in `model` and `sampling`."
        raise InputError(f"There is no option `{option}`. {hint}", field=option)
    joined: dict[str, Any] = {
        option: ",".join(map(str, value)) if isinstance(value, list | tuple) else value
        for option, value in given.items()
    }
    try:
        return ReadOptions(**joined)
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(
            f"{fault['loc'][0]}: {fault['msg']}.", field=str(fault["loc"][0])
        ) from None


def _paths_in(source: Any) -> list[Path]:
    items = source if isinstance(source, list | tuple) else [source]
    if all(isinstance(item, str | os.PathLike) for item in items):
        if "" in items:
            raise InputError('A path is empty. For the working folder, give ".".')
        return [Path(item).expanduser() for item in items]
    return []


def _from_arrays(source: Any, time: Any, given: dict[str, Any]) -> Data:
    units = given.get("value_unit")
    by_signal = dict(units) if isinstance(units, Mapping) else {}
    options = read_options(given | ({"value_unit": None} if isinstance(units, Mapping) else {}))
    for option in options.model_dump(exclude_none=True).keys() - _OPTIONS_OF_ARRAYS:
        raise InputError(f"`{option}` is for files and tables, and these are arrays.", field=option)
    curves = arrays.to_curves(source, time, options)
    names = [name for name in signal_names(curves) if name != DEFAULT_SIGNAL]
    for name in by_signal.keys() - names:
        raise InputError(f"value_unit: there is no signal {name!r}.", field="value_unit")
    return Data(
        curves,
        time_unit=options.time_unit or ("s" if options.rate else None),
        value_unit=None if names else options.value_unit,
        signal_units={name: by_signal.get(name, options.value_unit) for name in names},
    )
