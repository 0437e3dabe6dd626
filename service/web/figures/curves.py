"""Figures of the curves themselves: as read, before and after alignment, and one with its fit."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib import patheffects
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from sampler.arrays import Floats
from sampler.curves import DEFAULT_GROUP, Curve
from sampler.notices import InputError
from sampler.posterior import results
from service.results import in_job_groups
from service.web.figures import style
from service.web.study import POINTS, Signal, Study

GRID = results.grid(POINTS)
PERCENT = 100 * GRID
LANDMARK_MARKERS = "o^sDvP"
MOST_SAMPLES = 600
HALO = [patheffects.withStroke(linewidth=3.2, foreground="white")]


def draw_dataset(figure: Figure, signal: Signal, wanted: Sequence[str] = ()) -> None:
    """The curves as they were read, in their own time."""
    groups = signal.choose_groups(wanted)
    every = style.panels(figure, len(groups), {1: 0.4, 2: 0.7}.get(len(groups), 1.0), sharey=True)
    columns = style.shape_for(len(groups))[1]
    names = list(dict.fromkeys(name for curve in signal.curves for name in curve.landmarks))
    for axes, group in zip(every, groups, strict=True):
        curves = [signal.curves[row] for row in signal.rows_to_draw(group)]
        lines = [_as_recorded(curve) for curve in curves]
        style.draw_bundle(axes, lines, style.group_colour(signal, group), [None] * len(curves))
        for name, marker in zip(names, LANDMARK_MARKERS, strict=False):
            marked = [curve for curve in curves if name in curve.landmarks]
            times = [curve.landmarks[name] for curve in marked]
            _mark(axes, times, [_value_at_landmark(curve, name) for curve in marked], marker)
        title = "All curves" if group == DEFAULT_GROUP else group
        style.title_group(axes, title, len(curves), len(signal.rows_by_group[group]), columns)
        axes.margins(x=0)
        axes.locator_params(axis="x", nbins=4)
    across = style.with_unit("Time", signal.time_unit)
    style.label_edges(every, across, style.with_unit("Value", signal.value_unit))
    style.add_key(figure, _landmark_keys(names), style.groups_note(signal, groups))


def draw_aligned(figure: Figure, study: Study, wanted: Sequence[str] = ()) -> None:
    """Each group before and after alignment, with its template and its landmarks."""
    signal, posterior = study.signal, study.posterior
    groups = signal.choose_groups(wanted)
    template_of = results.template_of(posterior)
    kinds = []
    for group, pair in _before_and_after(figure, study, signal, groups).items():
        rows = signal.rows_to_draw(group, study.unusual)
        kinds += _draw_pair(pair, study, signal, rows, results.aligned(posterior, POINTS, rows))
        template = study.templates.pointwise.mean[template_of[rows[0]]]
        colour = style.darker(style.group_colour(signal, group))
        pair[1].plot(PERCENT, template, color=colour, linewidth=1.6, path_effects=HALO, zorder=4)
        if study.landmark_names:
            _draw_landmarks(pair, study, rows)
    keys = [
        style.key_line(template_name(study), linewidth=1.6),
        *style.unusual_keys(kinds),
        *_landmark_keys(study.landmark_names),
    ]
    style.add_key(figure, keys, style.groups_note(signal, groups))


def draw_applied(figure: Figure, study: Study, other: Signal, wanted: Sequence[str] = ()) -> None:
    """Another signal of the same trials, before and after the job's warps."""
    regrouped = in_job_groups(study.posterior, other.curves)
    other = replace(other, curves=sorted(regrouped, key=lambda c: study.signal.row_of[c.id]))
    groups = other.choose_groups(wanted)
    kinds = []
    for group, pair in _before_and_after(figure, study, other, groups).items():
        rows = other.rows_to_draw(group, study.unusual)
        warped = results.apply_warps(study.posterior, [other.curves[row] for row in rows], POINTS)
        kinds += _draw_pair(pair, study, other, rows, warped)
    style.add_key(figure, style.unusual_keys(kinds), style.groups_note(other, groups))


def draw_curve(figure: Figure, study: Study, curve_id: str | None = None) -> None:
    """One curve: its samples and fit in aligned time, beside its warp."""
    signal, posterior = study.signal, study.posterior
    curve_id = study.typical_curve() if curve_id is None else curve_id
    if curve_id not in signal.row_of:
        raise InputError(f"There is no curve {curve_id!r}.", curve=curve_id, field="curve")
    row = signal.row_of[curve_id]
    curve = signal.curves[row]
    colour = style.group_colour(signal, curve.group)
    warp = results.warps(posterior, POINTS, study.level, [row])
    fit = results.smoothed(posterior, POINTS, study.level, [row])
    template = study.templates.pointwise.mean[results.template_of(posterior)[row]]

    figure.set_size_inches(style.WIDTH, 3.3)
    left, right = figure.subplots(1, 2, width_ratios=[1.9, 1])
    times, values = curve.observed()
    step = max(len(times) // MOST_SAMPLES, 1)
    aligned_times = 100 * np.interp(times[::step], GRID, warp.mean[0])
    left.plot(*_over_span(curve), color=style.FAINT, linewidth=1.2, label="Before alignment")
    left.plot(PERCENT, template, "--", color=style.MUTED, linewidth=0.9, label=template_name(study))
    dots = {"color": style.INK, "markersize": 2.2, "markeredgewidth": 0, "zorder": 3}
    left.plot(aligned_times, values[::step], "o", label="Aligned samples", **dots)
    right.plot([0, 100], [0, 100], "--", color=style.MUTED, linewidth=0.9)
    for axes, band, scale in ((left, fit, 1), (right, warp, 100)):
        lower, upper = scale * band.lower[0], scale * band.upper[0]
        axes.fill_between(PERCENT, lower, upper, color=colour, alpha=0.25, linewidth=0)
        axes.plot(PERCENT, scale * band.mean[0], color=colour, linewidth=1.4)
        style.percent_axis(axes)

    left.set_title(style.label(curve.id, 46), fontweight="bold", pad=13)
    unusual = f", unusual {study.unusual[curve.id]}" if curve.id in study.unusual else ""
    style.subtitle(left, f"Group {style.label(curve.group)}{unusual}")
    left.set(xlabel=style.ALIGNED_TIME, ylabel=style.with_unit("Value", signal.value_unit))
    right.set_title("Its warp", fontweight="bold", pad=13)
    style.subtitle(right, "Above the diagonal: early")
    right.set(xlabel=style.OWN_TIME, ylabel="Aligned time (%)", ylim=(0, 100))
    keys = [
        *left.get_legend_handles_labels()[0],
        style.key_line("Fit", color=colour, linewidth=1.4),
        Patch(color=colour, alpha=0.25, linewidth=0, label=f"{study.level_text} band"),
    ]
    style.add_key(figure, keys)


def template_name(study: Study) -> str:
    if study.reference_job_id:
        return "Reference template"
    shared = study.posterior.summary.spec.model.templates == "shared"
    return "Shared template" if shared else "Template"


def _before_and_after(
    figure: Figure, study: Study, signal: Signal, groups: Sequence[str]
) -> dict[str, tuple[Axes, Axes]]:
    """Two labelled panels for each group, all on one scale."""
    befores, afters, columns = style.panel_pairs(figure, len(groups))
    afters[0].sharey(befores[0])
    value = style.with_unit("Value", signal.value_unit)
    if len(groups) == 1:
        befores[0].set(xlabel=style.OWN_TIME, ylabel=value)
        afters[0].set(xlabel=style.ALIGNED_TIME)
        afters[0].set_title("After alignment", fontweight="bold", pad=13)
    else:
        style.label_edges(befores, "", f"Before\n{value}")
        style.label_edges(afters, "Movement (%)", f"After\n{value}")
    for group, axes in zip(groups, befores, strict=True):
        shown = len(signal.rows_to_draw(group, study.unusual))
        title = group if len(groups) > 1 else f"Before: {group}"
        title = title if len(signal.rows_by_group) > 1 else "Before alignment"
        style.title_group(axes, title, shown, len(signal.rows_by_group[group]), columns)
    return dict(zip(groups, zip(befores, afters, strict=True), strict=True))


def _draw_pair(
    pair: tuple[Axes, Axes], study: Study, signal: Signal, rows: Sequence[int], aligned: Floats
) -> list[str | None]:
    """Draw the rows before and after, and return how each is unusual."""
    curves = [signal.curves[row] for row in rows]
    kinds = [study.unusual.get(curve.id) for curve in curves]
    colour = style.group_colour(study.signal, curves[0].group)
    style.draw_bundle(pair[0], [(PERCENT, curve.at(GRID)) for curve in curves], colour, kinds)
    style.draw_bundle(pair[1], [(PERCENT, values) for values in aligned], colour, kinds)
    return kinds


def _draw_landmarks(pair: tuple[Axes, Axes], study: Study, rows: Sequence[int]) -> None:
    curves = study.signal.curves
    for name, marker in zip(study.landmark_names, LANDMARK_MARKERS, strict=False):
        marked = [row for row in rows if name in curves[row].landmarks]
        values = [_value_at_landmark(curves[row], name) for row in marked]
        for axes, times in zip(pair, study.landmark_times(name, marked), strict=True):
            _mark(axes, (100 * times).tolist(), values, marker)


def _value_at_landmark(curve: Curve, name: str) -> float:
    return float(np.interp(curve.share_of_span(np.array(curve.landmarks[name])), *curve.observed()))


def _mark(axes: Axes, times: Sequence[float], values: Sequence[float], marker: str) -> None:
    look: style.Look = {
        "markerfacecolor": "white",
        "markeredgewidth": 0.6,
        "markersize": 3,
        "zorder": 5,
    }
    axes.plot(times, values, marker, color=style.INK, **look)


def _landmark_keys(names: Sequence[str]) -> list[Artist]:
    look = {"linestyle": "none", "markerfacecolor": "white", "markersize": 4}
    return [
        style.key_line(style.label(name), marker=marker, markeredgewidth=0.6, **look)
        for name, marker in zip(names, LANDMARK_MARKERS, strict=False)
    ]


def _over_span(curve: Curve) -> tuple[Floats, Floats]:
    """Percentages and values of the samples, with the line broken at each gap."""
    times, values = curve.observed()
    if len(times) > MOST_SAMPLES:
        times = np.linspace(0, 1, MOST_SAMPLES)
        return 100 * times, curve.at(times)
    breaks = np.flatnonzero(curve.gaps()) + 1
    return 100 * np.insert(times, breaks, np.nan), np.insert(values, breaks, np.nan)


def _as_recorded(curve: Curve) -> tuple[Floats, Floats]:
    percent, values = _over_span(curve)
    return curve.time[0] + percent / 100 * (curve.time[-1] - curve.time[0]), values
