"""New curves from a dataset's: some left out, regrouped or marked, with a record of the change."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import chain, count
from typing import Annotated, NamedTuple, TypeVar

from pydantic import BaseModel, Field

from sampler.checks import MOST_COVARIATES, MOST_LANDMARKS, check_curves
from sampler.curves import Curve, Incomplete, group_names, signal_names
from sampler.notices import InputError, Notice, name_some
from sampler.spec import Strict
from service.reading.options import LONGEST_LABEL

Label = Annotated[str, Field(min_length=1, max_length=LONGEST_LABEL)]
Landmarks = Annotated[dict[Label, float | None], Field(max_length=MOST_LANDMARKS)]
Value = TypeVar("Value")
OLD_GROUPS = "former_group"


class Edits(Strict):
    """What to change. Curves are named by their ids."""

    exclude: Annotated[list[Label], Field(fail_fast=True)] | None = Field(
        default=None, description="The curves to leave out."
    )
    groups: dict[Label, Label] | None = Field(
        default=None, description="A new group for each curve named. It overrides `group_by`."
    )
    group_by: Label | None = Field(
        default=None, description="A factor, whose levels become the groups."
    )
    signals: Annotated[list[Label], Field(min_length=1, fail_fast=True)] | None = Field(
        default=None, description="The signals to keep, in this order."
    )
    landmarks: dict[Label, Landmarks] | None = Field(
        default=None, description="For each curve named, landmarks to set; `null` removes one."
    )
    incomplete: dict[Label, Incomplete | None] | None = Field(
        default=None, description="For each curve named, the end that is missing; `null` if none."
    )


class LeftOut(BaseModel):
    id: str
    group: str
    subject: str | None


class Change(BaseModel):
    """What one derivation changed. An edit that changed nothing is not listed."""

    excluded: list[LeftOut] = Field(description="The curves left out, with the labels they had.")
    group_by: str | None
    groups: dict[str, str] = Field(description="Curves moved one by one, with their new group.")
    excluded_signals: list[str]
    landmarks: dict[str, dict[str, float | None]]
    incomplete: dict[str, Incomplete | None]


class Derived(NamedTuple):
    curves: list[Curve]
    change: Change
    warnings: list[Notice]


def derive(curves: Sequence[Curve], edits: Edits) -> Derived:
    """The edited curves, checked. Raises InputError for a name that the curves do not have."""
    by_id, signals = {curve.id: curve for curve in curves}, signal_names(curves)
    for field in ("exclude", "groups", "landmarks", "incomplete"):
        require_known(getattr(edits, field) or (), by_id, "curve", field)
    require_known(edits.signals or (), signals, "signal", "signals")
    wanted, excluded = edits.signals or signals, set(edits.exclude or ())
    emptied = [c.id for c in curves if c.id not in excluded and c.signals.keys().isdisjoint(wanted)]
    excluded.update(emptied)
    kept = [curve for curve in curves if curve.id not in excluded]
    if not kept:
        raise InputError("No curve would be left. Leave out fewer.", field="exclude")
    if edits.group_by is not None:
        kept = _grouped_by(kept, edits.group_by, edits.groups or {})
    edited = [_edited(curve, edits, wanted) for curve in kept]
    pairs, remaining = list(zip(kept, edited, strict=True)), signal_names(edited)
    change = Change(
        excluded=[
            LeftOut(id=c.id, group=c.group, subject=c.subject) for c in curves if c.id in excluded
        ],
        group_by=edits.group_by,
        groups={new.id: new.group for old, new in pairs if new.group != old.group},
        excluded_signals=[name for name in signals if name not in remaining],
        landmarks={
            new.id: _differences(old.landmarks, new.landmarks)
            for old, new in pairs
            if new.landmarks != old.landmarks
        },
        incomplete={
            new.id: new.incomplete for old, new in pairs if new.incomplete != old.incomplete
        },
    )
    warnings = check_curves(edited)
    if emptied:
        message = f"None of the signals kept is in {name_some(emptied)}, so they were left out."
        warnings.append(Notice(code="curves_left_out", message=message))
    return Derived(edited, change, warnings)


def require_known(names: Iterable[str], known: Collection[str], kind: str, field: str) -> None:
    if unknown := [name for name in names if name not in known]:
        others = f"There are {name_some([*known])}." if known else "The dataset has none."
        message = f"{field}: there is no {kind} {name_some(unknown)}. {others}"
        raise InputError(message, field=field, curve=unknown[0] if kind == "curve" else None)


def covariate_levels(curves: Iterable[Curve]) -> dict[str, list[str] | None]:
    """Each factor's levels in order of first appearance, and None for each number."""
    levels: dict[str, dict[str, None]] = {}
    for curve in curves:
        for name, value in curve.covariates.items():
            seen = levels.setdefault(name, {})
            if isinstance(value, str):
                seen[value] = None
    return {name: [*seen] or None for name, seen in levels.items()}


def _grouped_by(curves: list[Curve], factor: str, exempt: Collection[str]) -> list[Curve]:
    levels = covariate_levels(curves)
    factors = [name for name in levels if levels[name] is not None]
    if factor in levels and factor not in factors:
        message = f"group_by: {factor!r} is a number. Use it as a term of `effects` instead."
        raise InputError(message, field="group_by")
    require_known([factor], factors, "factor", "group_by")
    if lacking := [c.id for c in curves if factor not in c.covariates and c.id not in exempt]:
        raise InputError(
            f"group_by: there is no {factor!r} in {name_some(lacking)}. "
            "Leave them out with `exclude`, or give them a group with `groups`.",
            curve=lacking[0],
            field="group_by",
        )
    kept = _name_for_old_groups(curves, levels)
    return [
        replace(
            curve,
            group=str(curve.covariates.get(factor, curve.group)),
            covariates={**curve.covariates, **dict.fromkeys(kept, curve.group)},
        )
        for curve in curves
    ]


def _name_for_old_groups(curves: Sequence[Curve], covariates: Collection[str]) -> list[str]:
    """They stay as a factor, unless they say nothing or a factor already says the same."""
    said = any(all(c.covariates.get(name) == c.group for c in curves) for name in covariates)
    if said or len(group_names(curves)) < 2 or len(covariates) >= MOST_COVARIATES:
        return []
    names = (f"{OLD_GROUPS}_{number}" for number in count(2))
    return [next(name for name in chain([OLD_GROUPS], names) if name not in covariates)]


def _edited(curve: Curve, edits: Edits, signals: Sequence[str]) -> Curve:
    landmarks = {**curve.landmarks, **(edits.landmarks or {}).get(curve.id, {})}
    landmarks_kept = {name: at for name, at in landmarks.items() if at is not None}
    if len(landmarks_kept) > MOST_LANDMARKS:
        message = f"Curve {curve.id!r} would have more than {MOST_LANDMARKS} landmarks."
        raise InputError(message, curve=curve.id, field="landmarks")
    return replace(
        curve,
        group=(edits.groups or {}).get(curve.id, curve.group),
        signals={name: curve.signals[name] for name in signals if name in curve.signals},
        landmarks=landmarks_kept,
        incomplete=(edits.incomplete or {}).get(curve.id, curve.incomplete),
    )


def _differences(old: Mapping[str, Value], new: Mapping[str, Value]) -> dict[str, Value | None]:
    return {name: new.get(name) for name in {**old, **new} if old.get(name) != new.get(name)}


def describe(
    changes: Sequence[Change], kept: Sequence[Curve] = (), most_names: int = 20
) -> list[str]:
    """Sentences for a methods section: all that a chain of derivations did, oldest first."""
    subjects = dict.fromkeys(curve.subject for change in changes for curve in change.excluded)
    remaining = {curve.subject for curve in kept}
    lost = [name for name in subjects if name and kept and name not in remaining]
    who = "subjects" if lost[1:] else "subject"
    left_out = [curve.id for change in changes for curve in change.excluded]
    gone = set(left_out)
    factor: str | None = None
    moved: dict[str, str] = {}
    marked: dict[str, Incomplete | None] = {}
    for change in changes:
        if change.group_by:
            factor, moved = change.group_by, {}
        moved |= change.groups
        marked |= change.incomplete

    def sentence(opening: str, ids: Iterable[str], omit: Collection[str] = gone) -> str:
        names = [name for name in dict.fromkeys(ids) if name not in omit]
        curves = f"{len(names):,} curve{'s' * (len(names) > 1)}"
        return f"{opening.format(curves)}: {name_some(names, most_names)}." if names else ""

    signals = [name for change in changes for name in change.excluded_signals]
    sentences = [
        sentence("The analysis leaves out {}", left_out, omit=()),
        f"No curve remains of {who} {name_some(lost, most_names)}." if lost else "",
        f"Signals left out: {name_some(signals, most_names)}." if signals else "",
        f"The groups are the levels of {factor!r}." if factor else "",
        sentence("The group was changed for {}", moved),
        sentence("Landmarks were edited on {}", (id for c in changes for id in c.landmarks)),
        sentence("A missing start or end was marked on {}", (id for id in marked if marked[id])),
        sentence(
            "The mark of a missing end was taken off {}", (i for i in marked if not marked[i])
        ),
    ]
    return [text for text in sentences if text]
