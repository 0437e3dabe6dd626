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
from service.web.figures import style
from service.web.figures.curves import PERCENT, template_name
from service.web.study import WARP_POINTS, Signal, Study

MOST_OVERLAID = 6
MOST_PAIRS = 6
BAND = style.COLOURS[0]
REGION, REGION_BAR = "#fdf2da", "#e69f00"


def draw_templates(figure: Figure, study: Study, wanted: Sequence[str] = ()) -> None:
    """Templates with both bands: overlaid if they are few, otherwise a panel each."""
    signal, templates = study.signal, study.templates
    template_of = results.template_of(study.posterior)
    groups = signal.choose_groups(wanted)
    shown = list(dict.fromkeys(int(template_of[signal.rows_by_group[g][0]]) for g in groups))
    keys: list[Artist] = []
    if len(shown) <= MOST_OVERLAID:
        figure.set_size_inches(style.WIDTH, 3.7)
        every = [figure.subplots()] * len(shown)
        every[0].set(xlabel=style.ALIGNED_TIME, ylabel=style.with_unit("Value", signal.value_unit))
    else:
        every = style.panels(figure, len(shown), sharex=True, sharey=True)
        style.label_edges(every, style.ALIGNED_TIME, style.with_unit("Value", signal.value_unit))

    for axes, row in zip(every, shown, strict=True):
        name = templates.names[row]
        known = name in signal.rows_by_group
        colour = style.group_colour(signal, name) if known else style.COLOURS[row % MOST_GROUPS]
        for band, opacity in ((templates.simultaneous, 0.13), (templates.pointwise, 0.25)):
            look: style.Look = {"color": colour, "alpha": opacity, "linewidth": 0}
            axes.fill_between(PERCENT, band.lower[row], band.upper[row], **look)
        axes.plot(PERCENT, templates.pointwise.mean[row], color=colour, linewidth=1.5, zorder=3)
        style.percent_axis(axes)
        if len(shown) > MOST_OVERLAID:
            axes.plot(PERCENT, templates.pointwise.mean[shown].T, color=style.FAINT, linewidth=0.4)
            axes.set_title(style.label(name, style.title_length(4)), fontweight="bold")
        else:
            text = template_name(study) if name == "all" else style.label(name)
            keys.append(style.key_line(text, color=colour, linewidth=1.5))
    for opacity, kind in ((0.35, "pointwise"), (0.13, "simultaneous")):
        text = f"{study.level_text} {kind} band"
        keys.append(Patch(color=style.MUTED, alpha=opacity, linewidth=0, label=text))
    style.add_key(figure, keys, style.groups_note(signal, groups) if len(shown) > 1 else "")


def draw_warps(figure: Figure, study: Study, wanted: Sequence[str] = ()) -> None:
    """Each group's mean warps against the identity, and magnified as their lead over it."""
    signal = study.signal
    groups = signal.choose_groups(wanted)
    wholes, leads, columns = style.panel_pairs(figure, len(groups))
    percent = np.linspace(0, 100, WARP_POINTS)
    all_kinds = []
    for group, whole, lead in zip(groups, wholes, leads, strict=True):
        rows = signal.rows_to_draw(group, study.unusual)
        warps = 100 * study.mean_warps(rows)
        # An odd shape leaves no trace in a warp, so only timing is marked here.
        unusual = [study.unusual.get(signal.curves[row].id, "") for row in rows]
        kinds = ["timing" if "timing" in kind else None for kind in unusual]
        for axes, baseline in ((whole, 0), (lead, percent)):
            lines = [(percent, warp - baseline) for warp in warps]
            style.draw_bundle(axes, lines, style.group_colour(signal, group), kinds)
            axes.plot(percent, percent - baseline, color=style.INK, linewidth=1.1, zorder=4)
        title = group if len(signal.rows_by_group) > 1 else "Warps"
        style.title_group(whole, title, len(rows), len(signal.rows_by_group[group]), columns)
        all_kinds += kinds
    wholes[0].set(ylim=(0, 100), yticks=[0, 25, 50, 75, 100])
    reach = max(0.5, *np.abs(leads[0].get_ylim()))
    leads[0].set_ylim(-reach, reach)
    style.label_edges(wholes, style.OWN_TIME if len(groups) == 1 else "", "Aligned time (%)")
    style.label_edges(leads, style.OWN_TIME, "Lead (% points)")
    if len(groups) == 1:
        leads[0].set_title("Aligned time minus own time", fontweight="bold", pad=13)
    keys = [style.key_line("No warping", linewidth=1.1), *style.unusual_keys(all_kinds)]
    style.add_key(figure, keys, style.groups_note(signal, groups))


def draw_contrasts(figure: Figure, study: Study, wanted: Sequence[str] = ()) -> None:
    """A panel for each pair and kind. One wanted group gives its pairs; more, those among them."""
    study.signal.choose_groups(wanted)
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
    rows = -(-len(shown) // columns)
    figure.set_size_inches(
        style.WIDTH, (2.7 if columns == 3 else 3.1) if rows == 1 else 1.85 * rows + 0.7
    )
    first_of_kind: dict[str, Axes] = {}
    for position, contrast in enumerate(shown):
        axes = figure.add_subplot(
            rows, columns, position + 1, sharey=first_of_kind.get(contrast.kind)
        )
        first_of_kind.setdefault(contrast.kind, axes)
        _draw_contrast(axes, contrast, study.signal, columns)
        if position >= len(shown) - columns:
            axes.set_xlabel("Movement (%)")

    keys: list[Artist] = [style.key_line("Mean", color=BAND, linewidth=1.4)]
    if any(contrast.lower is not None for contrast in shown):
        text = f"{study.level_text} simultaneous band"
        keys.append(Patch(color=BAND, alpha=0.22, linewidth=0, label=text))
    if any(contrast.regions for contrast in shown):
        keys.append(Patch(facecolor=REGION, edgecolor=REGION_BAR, label="Band excludes zero"))
    note = f"The {len(pairs)} of {len(by_pair):,} pairs with the longest regions are shown."
    style.add_key(figure, keys, note if len(pairs) < len(by_pair) else "")


def _draw_contrast(axes: Axes, contrast: Contrast, signal: Signal, columns: int) -> None:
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

    first, second = (style.label(name, style.title_length(columns) - 4) for name in contrast.groups)
    joint = " " if columns == 1 or len(first + second) < style.title_length(columns) - 5 else "\n"
    axes.set_title(f"{second}{joint}\N{MINUS SIGN} {first}", fontweight="bold", pad=13, fontsize=8)
    if contrast.lower is None:
        style.subtitle(axes, "Too few subjects for a band")
    else:
        style.subtitle(axes, "Above zero: later" if timing else "Above zero: higher")
    unit = "% points" if timing else signal.value_unit
    axes.set_ylabel(style.with_unit(contrast.kind.capitalize(), unit))
    if contrast.duration and signal.time_unit not in (None, "", "%"):
        point = contrast.duration / 100
        in_time = axes.secondary_yaxis(
            "right", (lambda y: np.multiply(y, point), lambda y: np.divide(y, point))
        )
        in_time.set_ylabel(style.with_unit("Timing", signal.time_unit))
    style.percent_axis(axes)


def _extent_of_regions(pair: Sequence[Contrast]) -> float:
    return sum(0.01 + region.end - region.start for each in pair for region in each.regions)
