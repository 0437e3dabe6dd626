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
from service.web.figures import layout, style, text
from service.web.source import Source
from service.web.study import POINTS, Study

GRID = results.grid(POINTS)
PERCENT = 100 * GRID
LANDMARK_MARKERS = "o^sDvP"
MOST_SAMPLES = 600
HALO = [patheffects.withStroke(linewidth=3.2, foreground="white")]


def draw_dataset(figure: Figure, source: Source, wanted: Sequence[str] = ()) -> None:
    """The curves as they were read, in their own time."""
    groups = source.choose_groups(wanted)
    aspect = 0.6 if layout.is_narrow(figure) else {1: 0.4, 2: 0.7}.get(len(groups), 1.0)
    every = layout.panels(figure, len(groups), aspect, sharey=True)
    columns = layout.shape_for(figure, len(groups))[1]
    names = list(dict.fromkeys(name for curve in source.curves for name in curve.landmarks))
    for axes, group in zip(every, groups, strict=True):
        curves = [source.views[row] for row in source.rows_to_draw(group)]
        lines = [_as_recorded(curve) for curve in curves]
        style.draw_bundle(axes, lines, style.group_colour(source, group), [None] * len(curves))
        for name, marker in zip(names, LANDMARK_MARKERS, strict=False):
            marked = [curve for curve in curves if name in curve.landmarks]
            times = [curve.landmarks[name] for curve in marked]
            _mark(axes, times, [_value_at_landmark(curve, name) for curve in marked], marker)
        title = "All curves" if group == DEFAULT_GROUP else group
        count = layout.how_many(sum(map(has_values, curves)), len(source.rows_by_group[group]))
        layout.title(axes, title, layout.title_length(figure, columns), count)
        axes.margins(x=0)
        axes.locator_params(axis="x", nbins=4)
    across = text.time_axis(source, text.with_unit("Time", source.time_unit))
    layout.label_edges(every, columns, across, text.value_axis(source))
    layout.add_key(figure, _landmark_keys(names), text.groups_note(source, len(groups)))


def draw_aligned(figure: Figure, study: Study, wanted: Sequence[str] = ()) -> None:
    """Each group before and after alignment, with its template and its landmarks."""
    source, posterior = study.source, study.posterior
    groups = source.choose_groups(wanted)
    template_of = results.template_of(posterior)
    kinds = []
    for group, pair in _before_and_after(figure, study, source, groups).items():
        rows = source.rows_to_draw(group, study.unusual)
        kinds += _draw_pair(pair, study, source, rows, results.aligned(posterior, POINTS, rows))
        template = study.templates.pointwise.mean[template_of[rows[0]]]
        colour = style.darker(style.group_colour(source, group))
        pair[1].plot(PERCENT, template, color=colour, linewidth=1.6, path_effects=HALO, zorder=4)
        if study.landmark_names:
            _draw_landmarks(pair, study, rows)
    keys = [
        style.key_line(template_name(study), linewidth=1.6),
        *style.unusual_keys(kinds),
        *_landmark_keys(study.landmark_names),
    ]
    layout.add_key(figure, keys, text.groups_note(source, len(groups)))


def draw_applied(figure: Figure, study: Study, other: Source, wanted: Sequence[str] = ()) -> None:
    """Another signal of the same trials, before and after the job's warps."""
    regrouped = in_job_groups(study.posterior, other.curves)
    other = replace(other, curves=sorted(regrouped, key=lambda c: study.source.row_of[c.id]))
    groups = other.choose_groups(wanted)
    kinds = []
    for group, pair in _before_and_after(figure, study, other, groups).items():
        rows = other.rows_to_draw(group, study.unusual)
        warped = results.apply_warps(study.posterior, [other.views[row] for row in rows], POINTS)
        kinds += _draw_pair(pair, study, other, rows, warped)
    layout.add_key(figure, style.unusual_keys(kinds), text.groups_note(other, len(groups)))


def draw_curve(figure: Figure, study: Study, curve_id: str | None = None) -> None:
    """One curve: its samples and fit in aligned time, beside its warp."""
    source, posterior = study.source, study.posterior
    curve_id = study.typical_curve() if curve_id is None else curve_id
    if curve_id not in source.row_of:
        raise InputError(f"There is no curve {curve_id!r}.", curve=curve_id, field="curve")
    row = source.row_of[curve_id]
    curve = source.views[row]
    colour = style.group_colour(source, curve.group)
    warp = results.warps(posterior, POINTS, study.level, [row])
    fit = results.smoothed(posterior, POINTS, study.level, [row])
    template = study.templates.pointwise.mean[results.template_of(posterior)[row]]

    left, right = layout.side_by_side(figure, 3.1, 1.9)
    times, values = curve.observed()
    step = max(len(times) // MOST_SAMPLES, 1)
    aligned_times = 100 * study.aligned_times(row, times[::step])
    left.plot(*_over_span(curve), color=style.FAINT, linewidth=1.2, label="Before alignment")
    left.plot(PERCENT, template, "--", color=style.MUTED, linewidth=0.9, label=template_name(study))
    dots: style.Look = {"color": style.INK, "markersize": 2.2, "markeredgewidth": 0, "zorder": 3}
    left.plot(aligned_times, values[::step], "o", label="Aligned samples", **dots)
    right.plot([0, 100], [0, 100], "--", color=style.MUTED, linewidth=0.9)
    for axes, band, scale in ((left, fit, 1), (right, warp, 100)):
        lower, upper = scale * band.lower[0], scale * band.upper[0]
        axes.fill_between(PERCENT, lower, upper, color=colour, alpha=0.25, linewidth=0)
        axes.plot(PERCENT, scale * band.mean[0], color=colour, linewidth=1.4)
        layout.percent_axis(axes)

    unusual = f", unusual {study.unusual[curve.id]}" if curve.id in study.unusual else ""
    letters = 34 if layout.is_narrow(figure) else 46
    about = f"Group {text.label(curve.group, letters - len(unusual))}{unusual}"
    layout.title(left, curve.id, letters, about)
    if not has_values(curve):
        layout.say_in(left, "This trial lacks the signal")
    left.set(xlabel=text.time_axis(source), ylabel=text.value_axis(source))
    layout.title(right, "Its warp", letters, "Above the diagonal: early")
    right.set(xlabel=style.OWN_TIME, ylabel="Aligned time (%)")
    right.margins(y=0)
    keys = [
        *left.get_legend_handles_labels()[0],
        style.key_line("Fit", color=colour, linewidth=1.4),
        Patch(color=colour, alpha=0.25, linewidth=0, label=f"{study.level_text} band"),
    ]
    layout.add_key(figure, keys)


def has_values(curve: Curve) -> bool:
    return not np.isnan(curve.values).all()


def template_name(study: Study) -> str:
    if study.reference_job_id:
        return "Reference template"
    shared = study.posterior.summary.spec.model.templates == "shared"
    return "Shared template" if shared else "Template"


def _before_and_after(
    figure: Figure, study: Study, source: Source, groups: Sequence[str]
) -> dict[str, tuple[Axes, Axes]]:
    """Two labelled panels for each group, all on one scale."""
    befores, afters, columns = layout.panel_pairs(figure, len(groups))
    afters[0].sharey(befores[0])
    value = text.value_axis(source, most=26 if len(groups) == 1 else 22)
    if len(groups) == 1:
        befores[0].set(xlabel=style.OWN_TIME, ylabel=value)
        afters[0].set(xlabel=text.time_axis(source), ylabel=value if columns == 1 else "")
        afters[0].set_title("After alignment", fontweight="bold", pad=13)
    else:
        layout.label_edges(befores, columns, "", f"Before\n{value}")
        layout.label_edges(
            afters, columns, text.time_axis(source, "Movement (%)"), f"After\n{value}"
        )
    for group, axes in zip(groups, befores, strict=True):
        shown = sum(has_values(source.views[r]) for r in source.rows_to_draw(group, study.unusual))
        title = group if len(groups) > 1 else f"Before: {group}"
        title = title if len(source.rows_by_group) > 1 else "Before alignment"
        count = layout.how_many(shown, len(source.rows_by_group[group]))
        layout.title(axes, title, layout.title_length(figure, columns), count)
    return dict(zip(groups, zip(befores, afters, strict=True), strict=True))


def _draw_pair(
    pair: tuple[Axes, Axes], study: Study, source: Source, rows: Sequence[int], aligned: Floats
) -> list[str | None]:
    """Draw the rows before and after, and return how each is unusual."""
    curves = [source.views[row] for row in rows]
    kinds = [study.unusual.get(curve.id) for curve in curves]
    colour = style.group_colour(study.source, curves[0].group)
    style.draw_bundle(pair[0], [(PERCENT, curve.at(GRID)) for curve in curves], colour, kinds)
    style.draw_bundle(pair[1], [(PERCENT, values) for values in aligned], colour, kinds)
    for axes in () if any(map(has_values, curves)) else pair:
        layout.say_in(axes, "Not recorded")
    return kinds


def _draw_landmarks(pair: tuple[Axes, Axes], study: Study, rows: Sequence[int]) -> None:
    curves = study.source.views
    for name, marker in zip(study.landmark_names, LANDMARK_MARKERS, strict=False):
        marked = [row for row in rows if name in curves[row].landmarks]
        values = [_value_at_landmark(curves[row], name) for row in marked]
        for axes, times in zip(pair, study.landmark_times(name, marked), strict=True):
            _mark(axes, (100 * times).tolist(), values, marker)


def _value_at_landmark(curve: Curve, name: str) -> float:
    if not has_values(curve):
        return np.nan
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
        style.key_line(text.label(name), marker=marker, markeredgewidth=0.6, **look)
        for name, marker in zip(names, LANDMARK_MARKERS, strict=False)
    ]


def _over_span(curve: Curve) -> tuple[Floats, Floats]:
    """Percentages and values of the samples, with the line broken at each gap."""
    times, values = curve.observed()
    if len(times) < 2:
        return 100 * times, values
    if len(times) > MOST_SAMPLES:
        times = np.linspace(0, 1, MOST_SAMPLES)
        return 100 * times, curve.at(times)
    breaks = np.flatnonzero(curve.gaps()) + 1
    return 100 * np.insert(times, breaks, np.nan), np.insert(values, breaks, np.nan)


def _as_recorded(curve: Curve) -> tuple[Floats, Floats]:
    percent, values = _over_span(curve)
    return curve.time[0] + percent / 100 * (curve.time[-1] - curve.time[0]), values
