"""Figures of what the model estimates: templates, warps, and contrasts between groups."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from sampler.analysis.contrasts import Contrast
from sampler.notices import InputError
from sampler.posterior import results
from service.web.figure_names import MOST_GROUPS
from service.web.figures import layout, style, text
from service.web.figures.curves import PERCENT, template_name
from service.web.source import Source
from service.web.study import WARP_POINTS, Study

MOST_OVERLAID = 6
MOST_PAIRS = 6
BAND = style.COLOURS[0]
ABOVE_ZERO = {
    "difference": "Size and timing together",
    "amplitude": "Above zero: higher",
    "timing": "Above zero: later",
}
REGION, REGION_BAR = "#fdf2da", "#e69f00"


def draw_templates(figure: Figure, study: Study, wanted: Sequence[str] = ()) -> None:
    """Templates with both bands: overlaid if they are few, otherwise a panel each."""
    source, templates = study.source, study.templates
    template_of = results.template_of(study.posterior)
    groups = source.choose_groups(wanted)
    shown = list(dict.fromkeys(int(template_of[source.rows_by_group[g][0]]) for g in groups))
    keys: list[Artist] = []
    columns = layout.shape_for(figure, len(shown))[1]
    if len(shown) <= MOST_OVERLAID:
        figure.set_figheight(2.4 if layout.is_narrow(figure) else 3.5)
        every = [figure.subplots()] * len(shown)
        every[0].set(xlabel=text.time_axis(source), ylabel=text.value_axis(source))
    else:
        every = layout.panels(figure, len(shown), sharex=True, sharey=True)
        across, up = text.time_axis(source), text.value_axis(source, most=20)
        layout.label_edges(every, columns, across, up)

    for axes, row in zip(every, shown, strict=True):
        name = templates.names[row]
        known = name in source.rows_by_group
        colour = style.group_colour(source, name) if known else style.COLOURS[row % MOST_GROUPS]
        for band, opacity in ((templates.simultaneous, 0.13), (templates.pointwise, 0.25)):
            look: style.Look = {"color": colour, "alpha": opacity, "linewidth": 0}
            axes.fill_between(PERCENT, band.lower[row], band.upper[row], **look)
        axes.plot(PERCENT, templates.pointwise.mean[row], color=colour, linewidth=1.5, zorder=3)
        layout.percent_axis(axes)
        if len(shown) > MOST_OVERLAID:
            axes.plot(PERCENT, templates.pointwise.mean[shown].T, color=style.FAINT, linewidth=0.4)
            layout.title(axes, name, layout.title_length(figure, columns))
        else:
            words = template_name(study) if name == "all" else name
            keys.append(style.key_line(words, color=colour, linewidth=1.5))
    for opacity, kind in ((0.35, "pointwise"), (0.13, "simultaneous")):
        words = f"{study.level_text} {kind} band"
        keys.append(Patch(color=style.MUTED, alpha=opacity, linewidth=0, label=words))
    layout.add_key(figure, keys, text.groups_note(source, len(groups)) if len(shown) > 1 else "")


def draw_warps(figure: Figure, study: Study, wanted: Sequence[str] = ()) -> None:
    """Each group's mean warps against the identity, and magnified as their lead over it."""
    source = study.source
    groups = source.choose_groups(wanted)
    wholes, leads, columns = layout.panel_pairs(figure, len(groups))
    percent = np.linspace(0, 100, WARP_POINTS)
    all_kinds = []
    for group, whole, lead in zip(groups, wholes, leads, strict=True):
        rows = source.rows_to_draw(group, study.unusual)
        warps = 100 * study.mean_warps(rows)
        # An odd shape leaves no trace in a warp, so only timing is marked here.
        unusual = [study.unusual.get(source.curves[row].id, "") for row in rows]
        kinds = ["timing" if "timing" in kind else None for kind in unusual]
        for axes, baseline in ((whole, 0), (lead, percent)):
            lines = [(percent, warp - baseline) for warp in warps]
            style.draw_bundle(axes, lines, style.group_colour(source, group), kinds)
            axes.plot(percent, percent - baseline, color=style.INK, linewidth=1.1, zorder=4)
        title = group if len(source.rows_by_group) > 1 else "Warps"
        count = layout.how_many(len(rows), len(source.rows_by_group[group]))
        layout.title(whole, title, layout.title_length(figure, columns), count)
        all_kinds += kinds
    # The warp of a cycle leaves [0, 100].
    drawn = np.array([axes.dataLim.intervaly for axes in wholes])
    wholes[0].set(yticks=[0, 25, 50, 75, 100], ylim=(drawn.min(), drawn.max()))
    reach = max(0.5, *np.abs(leads[0].get_ylim()))
    leads[0].set_ylim(-reach, reach)
    layout.label_edges(
        wholes, columns, style.OWN_TIME if len(groups) == 1 else "", "Aligned time (%)"
    )
    layout.label_edges(leads, columns, style.OWN_TIME, "Lead (% points)")
    if len(groups) == 1:
        leads[0].set_title("Aligned time minus own time", fontweight="bold", pad=13)
    keys = [style.key_line("No warping", linewidth=1.1), *style.unusual_keys(all_kinds)]
    layout.add_key(figure, keys, text.groups_note(source, len(groups)))


def draw_contrasts(figure: Figure, study: Study, wanted: Sequence[str] = ()) -> None:
    """A panel for each pair and kind. One wanted group gives its pairs; more, those among them."""
    study.source.choose_groups(wanted)
    by_pair = {
        groups: pair
        for groups, pair in study.contrasts_by_pair.items()
        if len(set(wanted) & set(groups)) >= min(len(set(wanted)), 2)
    }
    if not by_pair:
        reasons = [warning.message for warning in study.contrasts.warnings]
        raise InputError(" ".join(reasons) or "A contrast needs two groups.", field="name")
    pairs = list(by_pair.values())
    if len(pairs) > MOST_PAIRS:
        pairs = sorted(pairs, key=_extent_of_regions, reverse=True)[:MOST_PAIRS]

    shown = [contrast for pair in pairs for contrast in pair]
    columns = len(pairs[0]) if len(pairs[0]) > 1 else 2 if len(shown) == 4 else min(len(shown), 3)
    columns = 1 if layout.is_narrow(figure) else columns
    rows = -(-len(shown) // columns)
    figure.set_figheight((2.5 if columns == 3 else 2.9) if rows == 1 else 1.85 * rows + 0.4)
    first_of_kind: dict[str, Axes] = {}
    for position, contrast in enumerate(shown):
        axes = figure.add_subplot(
            rows, columns, position + 1, sharey=first_of_kind.get(contrast.kind)
        )
        first_of_kind.setdefault(contrast.kind, axes)
        _draw_contrast(axes, contrast, study.source, layout.title_length(figure, columns))
        if position >= len(shown) - columns:
            axes.set_xlabel(text.time_axis(study.source, "Movement (%)"))

    keys: list[Artist] = [style.key_line("Mean", color=BAND, linewidth=1.4)]
    if any(contrast.lower is not None for contrast in shown):
        words = f"{study.level_text} simultaneous band"
        keys.append(Patch(color=BAND, alpha=0.22, linewidth=0, label=words))
    if any(contrast.regions for contrast in shown):
        keys.append(Patch(facecolor=REGION, edgecolor=REGION_BAR, label="Band excludes zero"))
    note = f"The {len(pairs)} of {len(by_pair):,} pairs with the longest regions are shown."
    layout.add_key(figure, keys, note if len(pairs) < len(by_pair) else "")


def _draw_contrast(axes: Axes, contrast: Contrast, source: Source, letters: int) -> None:
    timing = contrast.kind == "timing"
    scale = 100 if timing else 1
    percent = np.linspace(0, 100, len(contrast.mean))
    for region in contrast.regions:
        span = 100 * region.start, 100 * region.end
        axes.axvspan(*span, color=REGION, linewidth=0, zorder=0)
        # The edge line keeps the narrowest region visible.
        axes.axvspan(*span, ymax=0.025, color=REGION_BAR, linewidth=0.5)
    axes.axhline(0, color=style.MUTED, linewidth=0.6)
    if contrast.lower is not None and contrast.upper is not None:
        lower, upper = scale * contrast.lower, scale * contrast.upper
        axes.fill_between(percent, lower, upper, color=BAND, alpha=0.22, linewidth=0)
    axes.plot(percent, scale * contrast.mean, color=BAND, linewidth=1.4)

    first, second = (text.label(name, letters - 4) for name in contrast.groups)
    joint = " " if len(first + second) < letters - 5 else "\n"
    axes.set_title(f"{second}{joint}\N{MINUS SIGN} {first}", fontweight="bold", pad=13, fontsize=8)
    if contrast.lower is None:
        layout.subtitle(axes, "Too few subjects for a band")
    else:
        layout.subtitle(axes, ABOVE_ZERO[contrast.kind])
    unit = "% points" if timing else source.unit
    quantity = text.with_unit(contrast.kind.capitalize(), unit)
    name = source.label_of(source.signals[0])
    axes.set_ylabel(
        quantity if timing or name == "Value" else f"{text.label(name, 22)}\n{quantity}"
    )
    if contrast.duration and source.time_unit not in (None, "", "%"):
        point = contrast.duration / 100
        in_time = axes.secondary_yaxis(
            "right", (lambda y: np.multiply(y, point), lambda y: np.divide(y, point))
        )
        in_time.set_ylabel(text.with_unit("Timing", source.time_unit))
    layout.percent_axis(axes)


def _extent_of_regions(pair: Sequence[Contrast]) -> float:
    return sum(0.01 + region.end - region.start for each in pair for region in each.regions)
