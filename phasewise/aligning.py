"""`phasewise.align`: from arrays, a table or files to a result, with no server."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, ValidationError

from phasewise.fitting import fit_here, own_pool
from phasewise.inputs.data import load
from phasewise.inputs.labels import Labels
from phasewise.outputs import Fit
from phasewise.result import Result
from sampler.notices import InputError
from sampler.spec import Spec


def align(
    data: Any,
    *,
    groups: Any = None,
    subjects: Any = None,
    ids: Any = None,
    time: Any = None,
    covariates: Any = None,
    landmarks: Any = None,
    incomplete: Any = None,
    seed: int | None = None,
    cyclic: bool | None = None,
    model: Mapping[str, Any] | None = None,
    sampling: Mapping[str, Any] | None = None,
    reference: Result | str | os.PathLike[str] | None = None,
    name: str | None = None,
    progress: bool = True,
    processes: int | None = None,
    **options: Any,
) -> Result:
    """Align and smooth curves. A seed gives the numbers that a server gives for it.

    Args:
        data: A matrix of (curves, points), or a list with an array for each curve; for several
            signals, a dict of these or an array of (curves, points, signals). NaN is a missing
            sample. Or a pandas or Polars table, or the paths of files and folders.
        groups, subjects, ids: A label for each curve, in order or as a dict by id. For a table or
            files, also the name of a column. Trials of one subject count once in comparisons.
        time: One array of times or one for each curve; a dict of these if signals differ in rate.
            By default, samples are numbered from 0.
        covariates: For each name, a number or a text for each curve; or names of columns.
        landmarks: For each event, its time in each curve, NaN if unseen; or names of columns.
        incomplete: For each curve, the part that was not recorded: "start", "end", "both" or None.
        seed: Makes the result repeatable. `result.summary.spec` has the one that was used.
        cyclic: The curves are cycles, which may start anywhere.
        model, sampling: The settings of a job, such as `{"templates": "shared"}`, or
            `{"signals": ["knee"]}` for the signals that drive the alignment.
        reference: An earlier result, or its folder, to whose templates the curves are aligned.
        name: The title of the report.
        progress: Whether to show a progress bar on standard error.
        processes: How many chains run at once. By default, one on each core.
        options: The reading options, such as `signals`, `cut`, `rate` and `value_unit`.

    Raises:
        InputError: The data or a setting cannot be used. The message says why.
    """
    spec = _spec(_settings(model, cyclic=cyclic), _settings(sampling, seed=seed))
    if processes is not None and processes < 1:
        raise InputError("processes must be at least 1.", field="processes")
    if reference is None and spec.model.reference_group is not None:
        raise InputError("model.reference_group needs a `reference`.", field="reference")
    labels = Labels(ids, groups, subjects, incomplete, covariates, landmarks)
    with own_pool(spec, processes) as pool:
        found = load(data, time, labels, name, options, progress=progress)
        for notice in found.warnings:
            warnings.warn(notice.message, stacklevel=2)
        earlier = None if reference is None else _earlier(reference)
        try:
            fit = fit_here(found, spec, earlier, pool, progress)
        except InputError as error:
            # The sampler words its refusals for the HTTP API.
            error.args = (str(error).replace("reference_job_id", "`reference`"), *error.args[1:])
            raise
    for notice in fit.posterior.summary.warnings:
        if notice not in found.warnings:
            warnings.warn(notice.message, stacklevel=2)
    return Result(fit)


def _earlier(reference: Result | str | os.PathLike[str]) -> Fit:
    if isinstance(reference, Result):
        return reference._fit
    if not isinstance(reference, str | os.PathLike):
        message = "reference must be a result of `phasewise.align`, or a folder of results."
        raise InputError(message, field="reference")
    from phasewise.folder.saved import open_fit

    return open_fit(Path(reference).expanduser())


def _settings(given: Any, **shortcuts: Any) -> Any:
    chosen = {name: value for name, value in shortcuts.items() if value is not None}
    given = _plain({} if given is None else given)
    return given | _plain(chosen) if isinstance(given, dict) else given


def _plain(value: Any) -> Any:
    """Settings are strict about types, and NumPy's numbers are not Python's."""
    if isinstance(value, BaseModel):
        return value.model_dump(exclude_unset=True)
    if isinstance(value, Mapping):
        return {name: _plain(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _spec(model: Any, sampling: Any) -> Spec:
    try:
        return Spec.model_validate({"model": model, "sampling": sampling})
    except ValidationError as error:
        fault = error.errors()[0]
        field = ".".join(map(str, fault["loc"]))
        raise InputError(f"{field}: {fault['msg']}.", field=field) from None
