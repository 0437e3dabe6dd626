"""The one entry point for reading files: unpack, recognise, read, cut, label, check."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from sampler.checks import check_curves
from sampler.curves import Curve
from sampler.notices import InputError, Notice, name_some
from service.reading.context import Context
from service.reading.errors import Lacking, ReadError, TooLarge
from service.reading.isolation import Converter
from service.reading.options import ReadLimits, ReadOptions, listed_names
from service.reading.sources import Upload, gather
from service.reading.study import assembly, review
from service.reading.study.overview import Cuts, overview
from service.reading.study.reader import Progress, StudyReader
from service.reading.study.trial import Trial
from service.reading.tables.covariates import covariate_name

__all__ = ["ReadError", "ReadLimits", "ReadOptions", "Reading", "TooLarge", "read_files"]

_ALWAYS_IN_FORCE = {"delimiter", "decimal", "encoding", "missing", "time_unit", "value_unit"}


@dataclass(frozen=True)
class Reading:
    """What was understood. `how` says, in plain sentences, how the files were read."""

    curves: list[Curve]
    time_unit: str | None
    value_unit: str | None
    warnings: list[Notice]
    how: list[str]
    signal_units: dict[str, str | None] = field(default_factory=dict)  # of named signals
    files: dict[str, str] = field(default_factory=dict)  # where each curve came from, by its id
    cuts: Cuts | None = None  # if recordings were cut
    path_pattern: str | None = None  # a guess, if none was given and the paths suggest one


def read_files(
    files: Sequence[Upload],
    options: ReadOptions | None = None,
    limits: ReadLimits | None = None,
    progress: Progress | None = None,
) -> Reading:
    """Turn (name, content) pairs into checked curves, or raise ReadError.

    A content may be a Path. C3D files given so are held in memory one at a time. `progress` is
    called with the number of files read so far, and their total.
    """
    context = Context(options or ReadOptions(), limits or ReadLimits())
    # Numbers that overflow on the way are reported by the final check.
    with Converter() as converter, np.errstate(all="ignore"):
        reader = StudyReader(gather(files, converter, context), context)
        trials = reader.read(progress)
        review.leave_out_static(trials)
        _require_curves(trials, reader.recordings.faults, context)
        ids = assembly.label(trials, context)
        review.drop_wrapping_landmarks(trials, context)
        review.warn_of_left_out(trials, ids, context)
        review.warn_of_long_cycles(trials, ids, context)
        review.warn_of_mirrored_signs(trials, context)
        kept = [(name, t) for name, t in zip(ids, trials, strict=True) if not t.left_out]
        curves = [assembly.to_curve(name, trial, context) for name, trial in kept]
    paths = {name: trial.path for name, trial in kept}
    try:
        notices = check_curves(curves)
    except InputError as fault:
        path = paths.get(fault.curve or "")
        raise ReadError(str(fault), file=path, curve=fault.curve, field=fault.field) from None
    _remark_on_options(curves, reader.guess, context)
    time_unit = assembly.time_unit([trial for _, trial in kept], context)
    units = assembly.value_units(trials, context)
    return Reading(
        curves,
        time_unit,
        units.get(None),
        context.warnings() + notices,
        context.how(),
        {name: unit for name, unit in units.items() if name},
        paths,
        overview(trials, ids) if context.options.cuts else None,
        reader.guess,
    )


def _require_curves(trials: list[Trial], faults: list[Lacking], context: Context) -> None:
    """What one recording lacks is a warning. What all of them lack is a mistake in the options."""
    if any(not trial.left_out for trial in trials):
        faults = list(filter(None, context.lacking.values()))
    elif any(trial.span for trial in trials):
        faults = []
    if faults:
        # A static trial has no events to offer, where the next file has.
        raise max(faults, key=lambda fault: (fault.field == "cut", len(fault.choices or ())))
    if all(trial.left_out for trial in trials):
        reasons = name_some(list(dict.fromkeys(str(trial.left_out) for trial in trials)))
        message = (
            f"No cycle could be taken from any recording ({reasons or 'none is in the manifest'}). "
            "Check `cut`, `cut_signal` and `sides`. For a single contact, set `cut_end`; for "
            "trials that are cut already, set `cut` to none."
        )
        raise ReadError(message, file=trials[0].path if trials else None, field="cut")


def _remark_on_options(curves: list[Curve], guess: str | None, context: Context) -> None:
    options = context.options
    for option, value in options.model_dump(exclude_none=True).items():
        if option not in context.used | _ALWAYS_IN_FORCE and str(value).lower() != "none":
            context.warn("unused_option", "", f"`{option}` has no effect on these files.")
    known = {name.casefold() for curve in curves for name in curve.covariates}
    asked = [covariate_name(name) for name in listed_names(options.covariate_columns or "")]
    absent = [name for name in asked if name.casefold() not in known | {"none"}]
    if absent and "covariate_columns" in context.used:
        message = f"No curve has a value for {name_some(absent)} of `covariate_columns`."
        context.warn("unused_option", "", message)
    if guess and not any(curve.subject for curve in curves):
        advice = f"For labels from the paths, set `path_pattern`, perhaps to {guess}."
        if options.cuts:
            end = repr(options.cut_end) if options.cut_end else "the next"
            context.say("", f"Cycles run from {options.cut!r} to {end}.")
        if options.cuts and options.path_pattern is None:
            message = f"There are no subjects, so every cycle counts as another person's. {advice}"
            context.warn("unused_labels", "", message)
        else:
            context.say("", advice)
