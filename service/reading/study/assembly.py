"""From what the readers found to one dataset: ids, groups and units."""

import unicodedata
from collections import Counter
from collections.abc import Callable
from pathlib import PurePosixPath

import numpy as np

from sampler.arrays import Floats
from sampler.checks import MOST_COVARIATES
from sampler.curves import DEFAULT_GROUP, DEFAULT_SIGNAL, Curve, Signal
from sampler.notices import name_some
from service.reading.context import Context
from service.reading.errors import ReadError
from service.reading.options import LONGEST_LABEL, listed_names
from service.reading.study.trial import Trial
from service.reading.tables.covariates import covariate_name
from service.reading.tables.roles import PLACES
from service.reading.text.cells import quoted

_STAND_INS = (-99999.0, -9999.0, -999.0, 999.0, 9999.0, 99999.0, 999999.0)


def label(trials: list[Trial], context: Context) -> list[str]:
    """Finish the labels, and return each trial's id."""
    for role in ("group", "subject"):
        _label_by_place(trials, role, context)
    kept = [trial for trial in trials if not trial.left_out]
    grouped = [trial for trial in kept if trial.group]
    lone = next((trial for trial in kept if not trial.group), None)
    if grouped and lone:
        message = (
            f"There is no group here, although {grouped[0].path} has one. Give every curve a "
            "group, or set `group_column` to none."
        )
        raise ReadError(message, file=lone.path, curve=lone.name, field="group")
    _keep_sheets(kept, context, has_groups=bool(grouped))
    _reconcile_covariates(kept, context)
    _warn_of_doubtful_labels(kept, context)
    # The cycles of one recording share its id, and add their side and number.
    places = [trial.origin if trial.part or trial.left_out else trial for trial in trials]
    firsts = dict(zip(places, trials, strict=True))
    stems = dict(zip(firsts, _ids(list(firsts.values()), context), strict=True))
    return [
        "_".join(filter(None, [stems[place], trial.part]))
        for place, trial in zip(places, trials, strict=True)
    ]


def to_curve(name: str, trial: Trial, context: Context) -> Curve:
    group, clock = trial.group or DEFAULT_GROUP, trial.clock.time
    factors = [text for pair in trial.covariates.items() for text in pair if isinstance(text, str)]
    longest = max([name, group, trial.subject or "", *trial.landmarks, *factors], key=len)
    if len(longest) > LONGEST_LABEL:
        message = f"The label {quoted(longest)} is longer than {LONGEST_LABEL} characters."
        raise ReadError(message, file=trial.path)
    signals = {}
    for signal, (time, values, *_) in trial.signals.items():
        _warn_of_stand_ins(values, trial.path, context)
        own_time = None if time is clock or np.array_equal(time, clock) else time
        signals[signal or DEFAULT_SIGNAL] = Signal(values, own_time)
    labels = group, trial.subject, trial.landmarks, dict(trial.covariates), trial.incomplete
    return Curve(name, clock, signals, *labels)


def time_unit(trials: list[Trial], context: Context) -> str | None:
    return _common_unit({t.time_unit: t for t in reversed(trials)}, "time_unit", context)


def value_units(trials: list[Trial], context: Context) -> dict[str | None, str | None]:
    """By signal. Among several, `value_unit` labels those that state none, or that disagree."""
    firsts: dict[str | None, dict[str | None, Trial]] = {}
    for trial in trials:
        for name, samples in trial.signals.items():
            firsts.setdefault(name, {}).setdefault(samples.unit, trial)
    units = {}
    for name, own in firsts.items():
        stated = list(filter(None, own))
        agreed = len(firsts) > 1 and len(stated) == 1
        backwards = dict(reversed(own.items()))
        units[name] = stated[0] if agreed else _common_unit(backwards, "value_unit", context)
    return units


def _common_unit(first_with: dict[str | None, Trial], option: str, context: Context) -> str | None:
    """Nothing is converted, so curves in different units must not be mixed unawares."""
    stated: str | None = getattr(context.options, option)
    spellings = {unit.lower().replace(".", ""): unit for unit in first_with if unit}
    if len(spellings) > 1 and not stated:
        places = [
            f"{first_with[u].name or first_with[u].path!r} in {u}" for u in spellings.values()
        ]
        message = (
            f"The curves are in different units: {', '.join(places[::-1][:4])}. If they are "
            f"different signals, set `signal`. If the units are really the same, set `{option}`."
        )
        raise ReadError(message, field=option, choices=list(spellings.values()))
    return stated or next(iter(spellings.values()), None)


def _keep_sheets(trials: list[Trial], context: Context, *, has_groups: bool) -> None:
    """A sheet of several curves is a group, a person or a visit: its title is a label."""
    sheets = {trial.sheet for trial in trials}
    places = [
        (context.options.group_column or "").lower(),
        (context.options.subject_column or "").lower(),
    ]
    in_sheets = {trial.origin[:2] for trial in trials}
    several = len({trial.origin for trial in trials}) > len(in_sheets)
    if None in sheets or len(sheets) < 2 or not several or "@sheet" in places:
        return
    for trial in trials:
        trial.covariates = {"sheet": str(trial.sheet), **trial.covariates}
    context.say("", "Each curve's sheet is kept as the factor 'sheet'.")
    if not has_groups and not places[0]:
        message = (
            "There is no group, and the sheets' titles went into the factor 'sheet'. To compare "
            "the sheets as groups, set `group_column` to @sheet."
        )
        context.warn("unused_labels", "", message)


def _reconcile_covariates(trials: list[Trial], context: Context) -> None:
    """Each file's covariates were chosen and typed without regard to the other files'."""
    kinds: dict[str, set[bool]] = {}
    for trial in trials:
        for name, value in trial.covariates.items():
            kinds.setdefault(name, set()).add(isinstance(value, str))
    asked = {"side", *map(covariate_name, listed_names(context.options.covariate_columns or ""))}
    surplus = sorted(kinds, key=lambda name: name not in asked)[MOST_COVARIATES:]
    mixed = [name for name, own in kinds.items() if len(own) > 1]
    if surplus:
        message = (
            f"{MOST_COVARIATES} covariates are the most, so {name_some(surplus)} were left out. "
            "Name those that matter in `covariate_columns`."
        )
        context.warn("unused_labels", "", message)
    if mixed:
        message = f"Numbers in one file and words in another make a factor: {name_some(mixed)}."
        context.warn("doubtful_labels", "", message)
    kept = kinds.keys() - surplus
    for trial in trials:
        trial.covariates = {
            name: f"{value:.15g}" if name in mixed and not isinstance(value, str) else value
            for name, value in trial.covariates.items()
            if name in kept
        }


def _label_by_place(found: list[Trial], role: str, context: Context) -> None:
    place = (getattr(context.options, f"{role}_column") or "").lower()
    if place not in PLACES:
        return
    context.used.add(f"{role}_column")
    context.say("", f"Each curve's {role} is the name of its {place[1:]}.")
    for trial in found:
        path = PurePosixPath(trial.path)
        text = {"@file": path.stem, "@folder": path.parent.name, "@sheet": trial.sheet}[place]
        if not text and not trial.left_out:
            message = f"There is no {place[1:]} to take the {role} from."
            raise ReadError(message, file=trial.path, field=f"{role}_column")
        setattr(trial, role, text)


def _ids(found: list[Trial], context: Context) -> list[str]:
    """The shortest way of naming that tells all the curves apart."""
    parts = [PurePosixPath(trial.path).parts for trial in found]
    shared = 0
    while all(len(own) > shared + 1 and own[shared] == parts[0][shared] for own in parts):
        shared += 1
    several_files = len({trial.path for trial in found}) > 1
    sheets = Counter(path for path, _ in {(trial.path, trial.sheet) for trial in found})
    spellings: list[Callable[[PurePosixPath], str]] = [
        lambda path: path.stem,
        lambda path: "_".join([*path.parts[shared:-1], path.stem]),
        lambda path: "_".join(path.parts[shared:]),
    ]

    def qualified(trial: Trial, spell: Callable[[PurePosixPath], str]) -> str:
        sheet = trial.sheet if sheets[trial.path] > 1 else None
        file = spell(PurePosixPath(trial.path)) if several_files or not sheet else None
        return "_".join(filter(None, [file, sheet, trial.name]))

    ids = [trial.name or qualified(trial, spellings[0]) for trial in found]
    if len(set(ids)) == len(ids):
        return ids
    for spell in spellings:
        longer = [qualified(trial, spell) for trial in found]
        if len(set(longer)) == len(longer):
            context.say("", "Names repeat between files, so ids also say where a curve came from.")
            return longer
    repeated = Counter(ids).most_common(1)[0][0]
    paths = [trial.path for name, trial in zip(ids, found, strict=True) if name == repeated]
    message = (
        f"Several curves would be called {repeated!r}, in {name_some(paths)}. Give them different "
        "names, or upload files of the same name in a zip that keeps their folders."
    )
    raise ReadError(message, curve=repeated, field="id")


def _warn_of_stand_ins(values: Floats, path: str, context: Context) -> None:
    """Some software writes -999 for a missing sample."""
    suspect = np.isin(values, _STAND_INS)
    if suspect.any():
        stand_in, others = values[suspect][0], np.abs(values[~suspect])
        if not (others > abs(stand_in) / 2).any():
            message = (
                f"{stand_in:g} is far from all other values. If it marks a gap, set `missing`."
            )
            context.warn("suspect_values", path, message)


def _warn_of_doubtful_labels(found: list[Trial], context: Context) -> None:
    """Labels are kept to the letter, so a slip of the keyboard makes a new group or subject."""
    for role in ("group", "subject"):
        spellings: dict[str, str] = {}
        for text in dict.fromkeys(filter(None, (getattr(trial, role) for trial in found))):
            plain = unicodedata.normalize("NFKC", text).casefold().replace(" ", "").rstrip(".")
            if (first := spellings.setdefault(plain, text)) != text:
                message = (
                    f"{first!r} and {text!r} are two {role}s. If they are one, spell them alike."
                )
                context.warn("doubtful_labels", "", message)
    if sum(trial.subject in ("NA", "NaN", "#N/A") for trial in found) > 1:
        message = "Curves of subject NA count as one person's. Leave unknown subjects blank."
        context.warn("doubtful_labels", "", message)
