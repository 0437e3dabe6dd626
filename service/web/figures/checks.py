"""Figures for judging a run: unusual curves, traces and acceptance rates."""

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from sampler.arrays import Floats
from sampler.notices import InputError
from sampler.posterior import results
from sampler.posterior.summary import Parameter
from service.web.figures import layout, style, text
from service.web.study import WARP_POINTS, Study

MOST_NAMED = 12
MOST_CHAINS = 6
MOST_DRAWS = 500
RINGS = {"timing": "o", "shape": "s", "timing and shape": "D", "ambiguous": "^"}
_NO_CHAINS = "The `laplace` method runs no chains, so there are no traces or acceptance rates."


def draw_scores(figure: Figure, study: Study, wanted: Sequence[str] = ()) -> None:
    """How far each curve is from its template, in timing and in shape."""
    source, summary = study.source, study.posterior.summary
    groups = source.choose_groups(wanted)
    places = {
        score.id: (100 * score.warping, score.residual)
        for score in summary.scores.curves
        if score.group in groups and score.residual is not None
    }
    figure.set_figheight(2.8 if layout.is_narrow(figure) else 3.7)
    axes = figure.subplots()
    crowded = len(places) > 1000
    dots = {"linestyle": "none", "markeredgewidth": 0, "rasterized": crowded}
    keys: list[Artist] = []
    for position, group in enumerate(groups):
        ids = (source.curves[row].id for row in source.rows_by_group[group])
        points = [places[curve] for curve in ids if curve in places]
        look: style.Look = {
            **dots,
            "color": style.group_colour(source, group),
            "marker": "oX"[position // 6],
        }
        axes.plot(
            *np.reshape(points, (-1, 2)).T, markersize=2 if crowded else 4.5, alpha=0.8, **look
        )
        if len(source.rows_by_group) > 1:
            keys.append(style.key_line(group, markersize=5, **look))

    flagged = dict.fromkeys(summary.diagnostics.ambiguous_curves, "ambiguous") | study.unusual
    flagged = {curve: kind for curve, kind in flagged.items() if curve in places}
    for kind, marker in RINGS.items():
        if points := [places[curve] for curve in flagged if flagged[curve] == kind]:
            words = "Rival alignments" if kind == "ambiguous" else f"Unusual {kind}"
            ring: style.Look = {
                "markerfacecolor": "none",
                "markeredgewidth": 0.7,
                "color": style.INK,
            }
            keys += axes.plot(
                *np.transpose(points), marker, markersize=4 if crowded else 8, label=words, **ring
            )
    axes.set_xlabel("Timing: RMS of the warp from the identity (%)")
    axes.set_ylabel(f"Shape: RMS from the template\n{text.value_axis(source, most=40)}")
    widest, highest = np.max([(0, 0), *places.values()], axis=0)
    axes.set(xlim=(0, 1.15 * widest or 1), ylim=(0, 1.1 * highest or 1))
    layout.add_key(figure, keys, text.groups_note(source, len(groups)))
    _name_points(axes, {curve: places[curve] for curve in flagged})


def _name_points(axes: Axes, places: dict[str, tuple[float, float]]) -> None:
    """Name the outermost points, leaving out a name that has no free corner."""
    if not places:
        return
    axes.figure.draw_without_rendering()  # type: ignore[union-attr]
    on_screen = {name: axes.transData.transform(place) for name, place in places.items()}
    outermost = sorted(places, key=lambda name: -np.hypot(*on_screen[name] - axes.bbox.p0))
    taken = [Bbox([on_screen[name] - 5, on_screen[name] + 5]) for name in outermost[:100]]
    for name in outermost[:MOST_NAMED]:
        for right, up in ((1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)):
            words = axes.annotate(
                text.label(name, 22),
                places[name],
                (7 * right, 8 * up),
                textcoords="offset points",
                horizontalalignment="left" if right > 0 else "right",
                verticalalignment="center",
                fontsize=7,
                in_layout=False,
            )
            box = words.get_window_extent()
            inside = axes.bbox.containsx(box.x0) and axes.bbox.containsx(box.x1)
            if inside and not box.count_overlaps(taken):
                taken.append(box)
                break
            words.remove()


def draw_traces(figure: Figure, study: Study) -> None:
    """The draws of each variance, and of one value each of a template, a warp and a curve."""
    summary = study.posterior.summary
    if summary.approximate:
        raise InputError(_NO_CHAINS, field="name")
    scalars = study.posterior.traces().items()
    traces = [(name, _judged(summary.parameters.get(name)), draws) for name, draws in scalars]
    traces += _sample_traces(study)
    every = layout.panels(figure, len(traces), 0.62, sharex=True)
    columns = layout.shape_for(figure, len(traces))[1]
    letters = layout.title_length(figure, columns)
    for axes, (name, small_print, chains) in zip(every, traces, strict=True):
        kept = np.arange(0, chains.shape[1], -(-chains.shape[1] // MOST_DRAWS))
        for chain, colour in zip(chains[:MOST_CHAINS], style.COLOURS, strict=False):
            axes.plot(kept + 1, chain[kept], color=colour, linewidth=0.5, alpha=0.75)
        title = textwrap.fill(name.replace("_", " ").capitalize(), letters + 1)
        axes.set_title(title, fontweight="bold", pad=13, fontsize=8)
        layout.subtitle(axes, text.label(small_print, letters + 6))
        axes.margins(x=0)
        axes.locator_params(nbins=4)
    layout.label_edges(every, columns, "Stored draw", "")
    total = len(traces[0][2])
    keys = [
        style.key_line(f"Chain {chain + 1}", color=style.COLOURS[chain], linewidth=1.2)
        for chain in range(min(total, MOST_CHAINS))
    ]
    layout.add_key(figure, keys, f"{len(keys)} of {total} chains are shown." * (len(keys) < total))


def _judged(parameter: Parameter | None) -> str:
    if parameter is None or parameter.rhat is None or parameter.ess is None:
        return ""
    return f"R-hat {parameter.rhat:.3f}, ESS {int(parameter.ess):,}"


def _sample_traces(study: Study) -> list[tuple[str, str, Floats]]:
    """Of the curve whose warp is least certain, where it is least certain."""
    posterior = study.posterior
    band = results.warps(posterior, WARP_POINTS)
    row, point = divmod(int(np.argmax(band.upper - band.lower)), WARP_POINTS)
    time, curve = results.grid(WARP_POINTS)[[point]], posterior.curves[row].id
    template_row = results.template_of(posterior)[row]
    ((_, warp),) = posterior.frame.warps(time, np.array([row]))
    own = posterior.units.scale * posterior.draws["linear"][:, :, row, 0].astype(float)
    template = posterior.template_draws(time)[:, template_row]
    group = study.templates.names[template_row]
    return [
        (f"template at {time[0]:.0%}", group, template.reshape(own.shape)),
        (f"warp at {time[0]:.0%}", curve, 100 * warp.reshape(own.shape)),
        ("own coefficient 1", curve, own),
    ]


def draw_acceptance(figure: Figure, study: Study) -> None:
    """Acceptance rates: of each kind of move, and of each curve's own."""
    rates = study.posterior.acceptance_by_curve()
    if rates is None:
        raise InputError(_NO_CHAINS, field="name")
    moves = study.posterior.summary.diagnostics.acceptance
    left, right = layout.side_by_side(figure, 2.0, 0.55)
    names = [name.replace("_", " ") for name in moves]
    bars = left.barh(names, list(moves.values()), height=0.4, color=style.MUTED)
    left.bar_label(bars, fmt="%.2f", padding=3, fontsize=7.5)
    left.set(xlim=(0, 1.18), xticks=[0, 0.5, 1], xlabel="Acceptance rate")
    left.set_ylim(len(names) - 0.4, -0.6)
    left.set_title("By kind of move", fontweight="bold")

    crowded = len(rates) > 1000
    dots: style.Look = {
        "markersize": 1.2 if crowded else 3.2,
        "markeredgewidth": 0,
        "rasterized": crowded,
    }
    right.plot(np.arange(1, len(rates) + 1), rates, "o", color=style.COLOURS[0], **dots)
    right.set(ylim=(-0.03, 1.03), xlabel="Curve, in the dataset's order", ylabel="Acceptance rate")
    right.locator_params(axis="x", integer=True)
    right.set_title("By curve", fontweight="bold")
