"""The picture of the findings: mean curves with an effect's regions, then timing and duration."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from sampler.analysis.effect import Effect
from sampler.analysis.wording import p_text
from sampler.curves import subject_numbers
from sampler.notices import InputError, name_some
from sampler.posterior import results
from service.web.cells import (
    Cell,
    cells_of,
    mean_and_sd,
    of_paired_subjects,
    subject_means,
    values_of,
)
from service.web.figure_names import MOST_GROUPS, MOST_SIGNALS
from service.web.figures import layout, style, text
from service.web.figures.curves import PERCENT
from service.web.figures.features import signals_note
from service.web.study import POINTS, Study
from service.web.verdict import comparison_name

MOST_COMPARISONS = 6
# With more lines than this in a panel, their bands would hide them.
MOST_BANDS = 4
BAR = 0.065  # a row of regions, as a share of the panel's height
ABOVE, BELOW = style.INK, "#98a2ad"
EMPTY_ROW: style.Look = {"facecolor": "none", "edgecolor": style.FAINT, "linewidth": 0.4}
DASHES = ("-", "--", ":", "-.")

Comparisons = list[list[Effect]]


def draw_effects(
    figure: Figure, study: Study, wanted: Sequence[str] = (), term: str | None = None
) -> None:
    """One term: by default that of the clearest finding. With no test, the groups' means alone."""
    source, term = study.source, _chosen_term(study, term)
    signals = source.signals[:MOST_SIGNALS]
    cells = cells_of(source.curves, term, source.choose_groups(wanted) if wanted else ())
    comparisons = _comparisons(study, term, wanted)
    note = text.shown_note(MOST_GROUPS, len(cells), "levels") + signals_note(study)
    note += text.shown_note(MOST_COMPARISONS, len(comparisons), "comparisons")
    tests = [effect for own in comparisons for effect in own]
    if tests and all(e.varies == "within" and not (e.per or e.by) for e in tests):
        drawn = sum(cell.rows.sum() for cell in cells)
        cells = of_paired_subjects(cells, subject_numbers(source.curves))
        note += "Unpaired subjects are left out. " * int(sum(c.rows.sum() for c in cells) < drawn)
    cells, comparisons = cells[:MOST_GROUPS], comparisons[:MOST_COMPARISONS]
    colours = {
        cell.name: style.group_colour(source, cell.name) if term == "group" else style.COLOURS[n]
        for n, cell in enumerate(cells)
    }

    def of(kind: str, signal: str | None = None) -> list[Effect]:
        return [e for own in comparisons for e in own if (e.kind, e.signal) == (kind, signal)]

    timing, duration = of("timing"), of("duration")
    count = len(signals) + bool(timing) + bool(duration)
    every = layout.panels(figure, count, 0.62 if layout.is_narrow(figure) and count < 4 else 0.9)
    letters = layout.title_length(figure, layout.shape_for(figure, count)[1])
    for signal, axes in zip(signals, every, strict=False):
        _draw_means(axes, study, signal, cells, colours)
        _finish(axes, study, "Amplitude", of("amplitude", signal), letters)
        axes.set_ylabel(text.value_axis(source, signal, 20))
    keys: list[Artist] = [
        style.key_line(
            name if len(source.rows_by_group) > 1 or term != "group" else "Mean", c=colour
        )
        for name, colour in colours.items()
    ]
    if len(cells) <= MOST_BANDS:
        keys.append(Patch(color=style.MUTED, alpha=0.2, linewidth=0, label="SD of subjects"))
    if timing:
        lines = _draw_timing(every[len(signals)], timing, colours)
        _finish(every[len(signals)], study, "Timing", timing, letters)
        keys += lines if len(lines) > 1 else []
    if duration:
        _draw_durations(every[-1], study, term, cells, colours, letters)
        layout.title(every[-1], "Duration", letters, _verdict(duration))
    if _p_values(tests):
        keys += [
            Patch(color=colour, linewidth=0, label=name)
            for colour, name in ((ABOVE, "Higher or later"), (BELOW, "Lower or earlier"))
        ]
        what = "a comparison" if len(comparisons) > 1 else comparison_name(comparisons[0][0])
        note += f"Bars: where the {study.level_text} band of {text.label(what, 130)} excludes zero."
        if 0 < len(timing) < MOST_BANDS:
            note += " For timing, the shading is that band."
        if len(terms_by_clarity(study)) > 1:
            note += " Tests and timing allow for the other terms; means are as observed."
    layout.add_key(figure, keys, note)


def terms_by_clarity(study: Study) -> list[str]:
    return list(dict.fromkeys(e.term for e in (*study.findings.shown, *study.effects.effects)))


def _chosen_term(study: Study, term: str | None) -> str:
    terms = terms_by_clarity(study) or ["group"]
    if term not in (None, *terms):
        message = f"The term {term!r} was not tested. Choose from {name_some(terms, 20)}."
        raise InputError(message, field="term")
    return term or terms[0]


def _comparisons(study: Study, term: str, groups: Sequence[str]) -> Comparisons:
    """The effects of each comparison among these groups. Of too many, the clearest come first."""
    found: dict[object, list[Effect]] = {}
    factors = term.split(":")
    for effect in study.effects.effects:
        if effect.term == term:
            pairs = [effect.levels, *effect.by] if effect.levels else []
            named = dict(zip([f for f in factors if f not in effect.per], pairs, strict=True))
            if not groups or set(named.get("group", ())) <= set(groups):
                found.setdefault(tuple(pairs), []).append(effect)
    if len(found) <= MOST_COMPARISONS:
        return list(found.values())
    return sorted(found.values(), key=lambda own: min(_p_values(own), default=1))


def _p_values(effects: Sequence[Effect]) -> list[float]:
    return [effect.p_value for effect in effects if effect.p_value is not None]


def _verdict(effects: Sequence[Effect]) -> str:
    if not (p_values := _p_values(effects)):
        return "Not tested"
    return p_text(min(p_values)) if len(p_values) == 1 else f"Smallest {p_text(min(p_values))}"


def _draw_means(
    axes: Axes, study: Study, signal: str, cells: Sequence[Cell], colours: dict[str, str]
) -> None:
    aligned = results.aligned(study.on_one_timing.of_signal(signal), POINTS)
    subject_of = subject_numbers(study.source.curves)
    for cell in cells:
        mean, sd = mean_and_sd(subject_means(aligned[cell.rows], subject_of[cell.rows]))
        colour = colours[cell.name]
        axes.plot(PERCENT, mean, color=colour, linewidth=1.4, zorder=3)
        if len(cells) <= MOST_BANDS:
            axes.fill_between(PERCENT, mean - sd, mean + sd, color=colour, alpha=0.14, linewidth=0)


def _draw_timing(axes: Axes, effects: Sequence[Effect], colours: dict[str, str]) -> list[Artist]:
    """A pair takes the colour of its second level, and the pairs of one colour differ in dashes."""
    lines: list[Artist] = []
    used: list[str] = []
    for number, effect in enumerate(effects, 1):
        colour = colours.get(effect.levels[1] if effect.levels else "", style.MUTED)
        percent = np.linspace(0, 100, np.size(effect.mean))
        if effect.lower is not None and effect.upper is not None and len(effects) < MOST_BANDS:
            lower, upper = 100 * effect.lower, 100 * effect.upper
            axes.fill_between(percent, lower, upper, color=colour, alpha=0.16, linewidth=0)
        look: style.Look = {"color": colour, "linestyle": DASHES[used.count(colour) % len(DASHES)]}
        name = f"{number}: {comparison_name(effect)}"
        lines += axes.plot(percent, 100 * effect.mean, linewidth=1.3, label=name, **look)
        used.append(colour)
    axes.axhline(0, color=style.MUTED, linewidth=0.6)
    axes.set_ylabel("Later by (% points)" + "\nper unit" * bool(effects[0].per))
    return lines


def _finish(axes: Axes, study: Study, kind: str, effects: Sequence[Effect], letters: int) -> None:
    """Title and time axis, and under the lines a row of regions for each comparison."""
    layout.percent_axis(axes)
    axes.set_xlabel(text.time_axis(study.source))
    if effects:
        layout.title(axes, kind, letters, _verdict(effects))
    if not _p_values(effects):
        return
    low, high = axes.get_ylim()
    axes.locator_params(axis="y", nbins=5)
    axes.set_yticks([tick for tick in axes.get_yticks() if low <= tick <= high])
    room = BAR * (len(effects) + 0.5)
    axes.set_ylim(low - (high - low) * room / (1 - room), high)
    axes.spines["left"].set_bounds(low, high)
    place = axes.get_xaxis_transform()
    for number, effect in enumerate(effects, 1):
        row = (room - BAR * number, 0.7 * BAR)
        if effect.p_value is not None:
            axes.broken_barh([(0, 100)], row, transform=place, **EMPTY_ROW)
        spans = [(100 * own.start, 100 * (own.end - own.start)) for own in effect.regions]
        shades = [ABOVE if own.largest > 0 else BELOW for own in effect.regions]
        # The edge keeps the narrowest region visible.
        axes.broken_barh(spans, row, transform=place, color=shades, linewidth=0.4, gid="regions")
        if len(effects) > 1:
            look: style.Look = {"ha": "right", "va": "center", "size": 5.5, "color": style.MUTED}
            axes.text(-2, row[0] + row[1] / 2, str(number), transform=place, **look)


def _draw_durations(
    axes: Axes,
    study: Study,
    term: str,
    cells: Sequence[Cell],
    colours: dict[str, str],
    letters: int,
) -> None:
    """A dot for each subject, joined across levels; against a number, a dot for each curve."""
    curves = study.source.curves
    spans = np.array([[np.nan if curve.incomplete else curve.duration] for curve in curves])
    dots: style.Look = {"markersize": 3, "markeredgewidth": 0, "alpha": 0.75}
    axes.set_ylabel(text.with_unit("Duration", study.source.time_unit))
    if ":" not in term and not isinstance((amounts := values_of(curves, term))[0], str):
        for cell in cells:
            places = np.array(amounts)[cell.rows], spans[cell.rows]
            axes.plot(*places, "o", color=colours[cell.name], **dots)
        axes.set_xlabel(text.label(term, letters))
        return
    subject_of = subject_numbers(curves)
    table = np.full((subject_of.max() + 1, len(cells)), np.nan)
    for column, cell in enumerate(cells):
        own = subject_of[cell.rows]
        table[np.unique(own), column] = subject_means(spans[cell.rows], own)[:, 0]
    # A fixed offset for each subject keeps equal durations apart.
    across = np.arange(len(cells)) + 0.24 * (np.arange(len(table))[:, None] * 0.618 % 1 - 0.5)
    joined = (~np.isnan(table)).sum(axis=1) > 1
    axes.plot(across[joined].T, table[joined].T, color=style.FAINT, linewidth=0.5)
    for column, (cell, mean) in enumerate(zip(cells, mean_and_sd(table)[0], strict=True)):
        axes.plot(across[:, column], table[:, column], "o", color=colours[cell.name], **dots)
        axes.plot([column - 0.28, column + 0.28], [mean, mean], color=style.INK, linewidth=1.3)
    # Names that would not fit are left to the key, which has the colours.
    names = [text.label(cell.name, 99) for cell in cells]
    crowding = max(map(text.width, names)) * len(cells) / letters
    fit = crowding <= 1.4
    axes.set_xticks(range(len(cells)), names if fit else [""] * len(cells))
    if crowding > 1:
        axes.tick_params(axis="x", labelsize=5.5)
    axes.set(xlim=(-0.6, len(cells) - 0.4), xlabel="" if fit else text.label(term, letters))
