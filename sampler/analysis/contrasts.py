"""Where groups differ, and whether in timing or in size."""

from dataclasses import dataclass, replace
from itertools import combinations
from typing import Literal

import numpy as np

from sampler.analysis.cautions import NO_SUBJECTS
from sampler.analysis.comparison import MIN_SUBJECTS
from sampler.analysis.group_test import Group, allowing_for_bend, half_width
from sampler.analysis.measures import GRID, RESOLUTION, on_grid
from sampler.analysis.regions import stretches
from sampler.arrays import Floats, Indices
from sampler.curves import group_names
from sampler.notices import Notice, name_some
from sampler.posterior import results
from sampler.posterior.bands import DEFAULT_LEVEL
from sampler.posterior.centring import Frame, look_up, within_span
from sampler.posterior.posterior import Posterior

Kind = Literal["difference", "amplitude", "timing"]
DRAWS = 100
MAX_GROUPS = 30
WORDS = {
    "difference": ("above", "below", "each group in its own average timing"),
    "amplitude": ("higher", "lower", "once timing is removed"),
    "timing": ("later", "earlier", "as a share of the movement"),
}


@dataclass(frozen=True)
class Region:
    """A stretch where the band excludes zero, and the mean's extreme within it."""

    start: float
    end: float
    peak: float
    peak_time: float | None  # for timing: `peak` in the data's time unit


@dataclass(frozen=True, eq=False)
class Contrast:
    """The second group minus the first."""

    groups: tuple[str, str]
    kind: Kind
    mean: Floats
    lower: Floats | None
    upper: Floats | None
    paired: bool
    subjects: tuple[int, int]
    regions: list[Region]
    duration: float | None
    message: str


@dataclass(frozen=True)
class Contrasts:
    contrasts: list[Contrast]
    warnings: list[Notice]


@dataclass(frozen=True, eq=False)
class _Measure:
    """Something measured on every curve, and its group means under draws of the alignment."""

    values: Floats  # (curves, points)
    drawn_means: Floats  # (draws, groups, points)
    own_times: Floats | None = None  # for a measure in each group's own mean timing


def contrasts(
    posterior: Posterior, points: int = results.DEFAULT_POINTS, level: float = DEFAULT_LEVEL
) -> Contrasts:
    """Of the first signal; `Posterior.of_signal` chooses another."""
    posterior = posterior.of_signal(None)
    members: dict[str, list[int]] = {name: [] for name in group_names(posterior.curves)}
    left_out = []
    for row, curve in enumerate(posterior.curves):
        if curve.incomplete or np.isnan(curve.values).all():
            left_out.append(curve.id)
        else:
            members[curve.group].append(row)
    members = {name: rows for name, rows in members.items() if rows}
    message = (
        f"Contrasts leave out curves that are incomplete or lack the signal: {name_some(left_out)}"
        ". `effects` uses what was seen of them."
    )
    notices = [Notice(code="curves_left_out", message=message)] if left_out else []
    if not 2 <= len(members) <= MAX_GROUPS:
        message = (
            f"Contrasts need from 2 to {MAX_GROUPS} groups, and the dataset has {len(members)}. "
            "Give each curve the group that it should be compared in."
        )
        return Contrasts([], [Notice(code="no_contrasts", message=message), *notices])
    groups = [Group.of(posterior.curves, name, np.array(rows)) for name, rows in members.items()]
    measures = _measures(posterior, groups)
    found = [
        _contrast(posterior, kind, measure, groups, pair, points, level)
        for pair in combinations(range(len(groups)), 2)
        for kind, measure in measures.items()
    ]
    return Contrasts(found, _warnings(posterior, groups, level) + notices)


def _measures(posterior: Posterior, groups: list[Group]) -> dict[Kind, _Measure]:
    frame = posterior.frame.thinned(DRAWS)
    table = _curves_with_gaps_filled(posterior, np.concatenate([group.rows for group in groups]))
    group_of = np.zeros(len(table), dtype=np.intp)
    for position, group in enumerate(groups):
        group_of[group.rows] = position

    # A group's timing is the mean over its subjects, however many trials each has.
    mean_phi = np.array([[group.mean(phi) for group in groups] for phi in frame.phi])
    by_group = replace(frame, mean_phi=mean_phi, template_of=group_of)
    times, shapes = _in_frame(by_group, table, groups)
    # A group's mean curve stands in its sample's mean timing, which varies between samples too.
    # To first order, each curve shifts it by the mean's slope times its own lateness.
    values = shapes.values.copy()
    for group in groups:
        slope = np.gradient(group.mean(shapes.values), GRID)
        values[group.rows] -= slope * (times.values[group.rows] - group.mean(times.values))
    measures: dict[Kind, _Measure] = {
        "difference": _Measure(values, shapes.drawn_means, times.values)
    }
    if len(posterior.template_names) == 1:
        timing, amplitude = _in_frame(frame, table, groups)
        measures |= {"amplitude": amplitude, "timing": timing}
    return measures


def _curves_with_gaps_filled(posterior: Posterior, compared: Indices) -> Floats:
    """Standardised, in their own time. Only inside a gap does the model's curve stand in."""
    points = 4 * (len(GRID) - 1) + 1
    table = results.observed(posterior, points)
    rows = compared[np.isnan(table[compared]).any(axis=1)].tolist()
    if rows:
        warps = results.warps(posterior, points, rows=rows).mean
        smoothed = results.smoothed(posterior, points, rows=rows).mean
        modelled = look_up(smoothed, within_span(warps))
        table[rows] = np.where(np.isnan(table[rows]), modelled, table[rows])
    return posterior.units.standardise(table)


def _in_frame(frame: Frame, table: Floats, groups: list[Group]) -> tuple[_Measure, _Measure]:
    """When each curve reaches each template time, and its value then."""
    total, time_means, value_means = np.zeros((len(table), len(GRID))), [], []
    for times in frame.own_times(GRID):
        total += times
        values = look_up(table, within_span(times))
        time_means.append([group.mean(times) for group in groups])
        value_means.append([group.mean(values) for group in groups])
    times = total / len(frame.phi)
    return _Measure(times, np.array(time_means)), _Measure(
        look_up(table, within_span(times)), np.array(value_means)
    )


def _contrast(
    posterior: Posterior,
    kind: Kind,
    measure: _Measure,
    groups: list[Group],
    pair: tuple[int, int],
    points: int,
    level: float,
) -> Contrast:
    first, second = groups[pair[0]], groups[pair[1]]
    unit = 1.0 if kind == "timing" else posterior.units.scale
    mean = unit * (second.mean(measure.values) - first.mean(measure.values))
    subjects = len(first.subjects), len(second.subjects)
    duration = None
    if kind == "timing":
        spans = [np.ptp(posterior.curves[row].time) for row in (*first.rows, *second.rows)]
        duration = float(np.mean(spans))

    lower = upper = None
    regions: list[Region] = []
    if min(subjects) < MIN_SUBJECTS:
        message = (
            f"No band: {first.name!r} has {subjects[0]} and {second.name!r} has {subjects[1]} "
            f"subjects, and each needs at least {MIN_SUBJECTS}. Repeated trials of one subject say "
            "nothing about how people differ."
        )
    else:
        drawn = measure.drawn_means[:, pair[1]] - measure.drawn_means[:, pair[0]]
        extra, values = drawn.var(axis=0), measure.values
        if measure.own_times is not None:
            values = allowing_for_bend(first, second, values, measure.own_times)
        inner = slice(1, -1) if kind == "timing" and not posterior.cyclic else slice(None)
        reach = np.zeros(len(GRID))
        reach[inner] = half_width(first, second, values[:, inner], extra[inner], level)
        reach = unit * np.maximum(reach, RESOLUTION)
        lower, upper = on_grid(mean - reach, points), on_grid(mean + reach, points)
        regions = [
            Region(start, end, peak, None if duration is None else peak * duration)
            for start, end, peak, _ in stretches(mean, reach)
        ]
        message = _explain(kind, first.name, second.name, regions)
    return Contrast(
        groups=(first.name, second.name),
        kind=kind,
        mean=on_grid(mean, points),
        lower=lower,
        upper=upper,
        paired=not set(first.subjects).isdisjoint(second.subjects),
        subjects=subjects,
        regions=regions,
        duration=duration,
        message=message,
    )


def _explain(kind: Kind, first: str, second: str, regions: list[Region]) -> str:
    more, less, basis = WORDS[kind]
    sign = (
        f"The curve is {second!r} minus {first!r}, {basis}: "
        f"above zero is {more}, below zero {less}."
    )
    if kind == "difference":
        sign = (
            f"The curve is {second!r} minus {first!r}, {basis}. It need not mean higher or lower, "
            "since a difference in timing shows here too: `effects` tells the two apart."
        )
    if not regions:
        return f"The band includes zero throughout, which does not show that they are equal. {sign}"
    parts = "; ".join(
        f"{more if region.peak > 0 else less} from {region.start:.1%} to {region.end:.1%}"
        for region in regions
    )
    return f"{second!r} is {parts} of the movement, against {first!r}. {sign}"


def _warnings(posterior: Posterior, groups: list[Group], level: float) -> list[Notice]:
    notices = []
    if any(len(group.subjects) < MIN_SUBJECTS for group in groups):
        message = (
            f"A group with fewer than {MIN_SUBJECTS} subjects gets no band. Add subjects; or, to "
            "compare the trials of one person, leave the subject out."
        )
        notices.append(Notice(code="too_few_subjects", message=message))
    if any(curve.subject is None for curve in posterior.curves):
        notices.append(Notice(code="no_subjects", message=NO_SUBJECTS))
    if (pairs := len(groups) * (len(groups) - 1) // 2) > 1:
        message = (
            f"Each band has its own {1 - level:.3g} chance of a false region, so over {pairs} "
            f"pairs it is up to {min(1, pairs * (1 - level)):.3g} for each kind. To hold it "
            f"at {1 - level:.3g}, ask for level {1 - (1 - level) / pairs:.5g}."
        )
        notices.append(Notice(code="several_pairs", message=message))
    return notices
