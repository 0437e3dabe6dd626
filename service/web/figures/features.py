"""Figures over several signals: by groups, their peaks, and their principal components."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from sampler.analysis.components import SHOWN_SDS
from sampler.posterior import results
from service.web.figure_names import MOST_SIGNALS
from service.web.figures import layout, style, text
from service.web.figures.curves import HALO, PERCENT, template_name
from service.web.study import POINTS, Study
from service.web.verdict import percent

PEAK_MARKERS = {"maximum": "^", "minimum": "v"}


def draw_signals(figure: Figure, study: Study, wanted: Sequence[str] = ()) -> None:
    """Aligned curves and templates: a row for each signal, and a column for each group."""
    source = study.source
    signals = source.signals[:MOST_SIGNALS]
    groups = source.choose_groups(wanted)[: 3 if layout.is_narrow(figure) else 6]
    if len(groups) == 1:
        cells = np.array(layout.panels(figure, len(signals), 0.7))[:, None]
        columns = layout.shape_for(figure, len(signals))[1]
    else:
        columns = len(groups)
        height = 1.05 if len(signals) > 4 or layout.is_narrow(figure) else 1.0 + 1.4 / len(signals)
        figure.set_figheight(len(signals) * height + 0.8)
        cells = figure.subplots(len(signals), columns, sharex=True, sharey="row", squeeze=False)
    letters = layout.title_length(figure, columns)
    rows = {group: source.rows_to_draw(group) for group in groups}
    for signal, panels in zip(signals, cells, strict=True):
        own = study.of_signals(signal)
        for group, axes in zip(groups, panels, strict=True):
            aligned = results.aligned(own.posterior, POINTS, rows[group])
            colour = style.group_colour(source, group)
            style.draw_bundle(axes, [(PERCENT, y) for y in aligned], colour, [None] * len(aligned))
            if np.isnan(aligned).all():
                layout.say_in(axes, "Not recorded")
            else:
                template = own.templates.pointwise.mean[study.fit.template_of[rows[group][0]]]
                look: style.Look = {"linewidth": 1.4, "path_effects": HALO}
                axes.plot(PERCENT, template, color=style.darker(colour), **look)
            layout.percent_axis(axes)
            if letters < 14:
                axes.set_xticks([0, 50, 100])
        panels[0].set_ylabel(text.value_axis(source, signal, 18))
    for group, axes in zip(groups, cells[0], strict=True):
        if len(source.rows_by_group) > 1:
            count = layout.how_many(len(rows[group]), len(source.rows_by_group[group]))
            layout.title(axes, group, letters, count)
    for axes in cells.ravel()[-columns:]:
        axes.set_xlabel(text.time_axis(source, "Aligned time (%)" if letters > 13 else "Time (%)"))
    figure.align_ylabels()
    note = text.groups_note(source, len(groups)) + signals_note(study)
    layout.add_key(figure, [style.key_line(template_name(study), linewidth=1.4)], note)


def draw_peaks(figure: Figure, study: Study, wanted: Sequence[str] = ()) -> None:
    """The curves before alignment, each with the peaks that were found through its warp."""
    source = study.source
    signals, groups = source.signals[:MOST_SIGNALS], source.choose_groups(wanted)
    drawn = {group: source.rows_to_draw(group) for group in groups}
    every = layout.panels(figure, len(signals), 0.9 if len(signals) > 1 else 0.7)
    for signal, axes in zip(signals, every, strict=True):
        view = study.fit.of_signal(signal)
        peaks = [peak for peak in study.peaks if peak.signal == signal]
        for group, rows in drawn.items():
            lines = [(PERCENT, values) for values in results.observed(view, POINTS, rows)]
            style.draw_bundle(axes, lines, style.FAINT, [None] * len(lines))
            look: style.Look = {"color": style.group_colour(source, group), "markeredgewidth": 0}
            for peak in peaks:
                places = [(peak.curves[row].share, peak.curves[row].value) for row in rows]
                shares, values = np.array(places, dtype=float).T
                marker = PEAK_MARKERS[peak.kind]
                axes.plot(100 * shares, values, marker, markersize=3.6, alpha=0.8, **look)
        if not peaks:
            layout.say_in(axes, "No clear peak")
        axes.set_ylabel(text.value_axis(source, signal, 20))
        layout.percent_axis(axes)
    for axes in every[-layout.shape_for(figure, len(signals))[1] :]:
        axes.set_xlabel(text.time_axis(source, style.OWN_TIME))
    keys: list[Artist] = [
        style.key_line(kind.capitalize(), marker=marker, markersize=4, linestyle="none")
        for kind, marker in PEAK_MARKERS.items()
    ]
    if len(source.rows_by_group) > 1:
        keys += [style.key_line(g, color=style.group_colour(source, g), lw=3) for g in groups]
    layout.add_key(figure, keys, text.groups_note(source, len(groups)) + signals_note(study))


def draw_components(figure: Figure, study: Study) -> None:
    """The mean plus and minus each leading component: a row for each signal, and one for timing."""
    source, columns = study.source, 2 if layout.is_narrow(figure) else 3
    rows = [list(own)[:columns] for _, own in groupby(study.components, lambda own: own.signal)]
    if not rows:
        figure.set_figheight(1)
        axes = figure.subplots()
        axes.set_axis_off()
        layout.say_in(axes, "The curves do not vary, so there are no components")
        return
    columns = max(map(len, rows))
    figure.set_figheight(len(rows) * (1.4 if len(rows) > 2 or columns < 3 else 1.8) + 0.4)
    cells = figure.subplots(len(rows), columns, sharex=True, sharey="row", squeeze=False)
    looks: dict[str, style.Look] = {
        "Mean": {"color": style.MUTED, "linewidth": 0.9},
        f"Plus {SHOWN_SDS} SD": {"color": style.COLOURS[7], "linewidth": 1.3},
        f"Minus {SHOWN_SDS} SD": {"color": style.COLOURS[11], "linewidth": 1.3, "linestyle": "--"},
    }
    for components, panels in zip(rows, cells, strict=True):
        for own, axes in zip(components, panels, strict=False):
            for values, look in zip((own.mean, own.plus, own.minus), looks.values(), strict=True):
                axes.plot(np.linspace(0, 100, len(values)), values, **look)
            share = percent(own.share).lower()
            layout.title(axes, f"{own.kind.capitalize()} {own.number}: {share}", 28)
            layout.percent_axis(axes)
        for axes in panels[len(components) :]:
            axes.set_axis_off()
        panels[0].set_ylabel(text.value_axis(source, components[0].signal, 18))
    for axes in cells[-1]:
        axes.set_xlabel(text.time_axis(source, "Movement (%)"))
    figure.align_ylabels()
    keys = [style.key_line(name, **look) for name, look in looks.items()]
    layout.add_key(figure, keys, signals_note(study))


def signals_note(study: Study) -> str:
    return text.shown_note(MOST_SIGNALS, len(study.source.signals), "signals")
