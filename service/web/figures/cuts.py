"""The cycles on the recordings that they were cut from."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from service.reading.study.overview import CutRecording, Cuts
from service.web.figures import layout, style, text
from service.web.source import spread

MOST_RECORDINGS = 48
# Recordings with no more cycles than this are drawn two to a row.
FEW_CYCLES = 8
KEPT: style.Look = {"facecolor": "#d9eaf4", "edgecolor": style.COLOURS[0], "linewidth": 0.5}
LEFT_OUT: style.Look = {
    "facecolor": "#fbe6d6",
    "edgecolor": style.COLOURS[1],
    "linewidth": 0.5,
    "hatch": "///",
}


def draw_cuts(figure: Figure, cuts: Cuts, time_unit: str | None = None) -> None:
    """If there are too many recordings, those that lost a cycle get half of the places or more."""
    every = cuts.recordings
    faulty = [n for n, own in enumerate(every) if _left_out(own) or not own.cycles]
    sound = sorted(set(range(len(every))) - set(faulty))
    faulty = spread(faulty, max(MOST_RECORDINGS // 2, MOST_RECORDINGS - len(sound)))
    shown = [every[n] for n in sorted(faulty + spread(sound, MOST_RECORDINGS - len(faulty)))]
    short = max(len(own.cycles) for own in shown) <= FEW_CYCLES
    columns = min(2, len(shown)) if short else 1
    rows = -(-len(shown) // columns)
    figure.set_figheight(1.1 * rows + 0.4)
    keys: list[Artist] = [Patch(label="Kept", **KEPT), Patch(label="Left out", **LEFT_OUT)]
    layout.add_key(figure, keys, text.shown_note(len(shown), len(every), "recordings"))
    # Fixed margins: solving the layout of so many panels would keep the fit waiting.
    figure.set_layout_engine("none")
    inch = 1 / figure.get_figheight()
    margins: style.Look = {"left": 0.1, "right": 0.98, "top": 1 - 0.4 * inch, "bottom": 0.8 * inch}
    grid = figure.add_gridspec(rows, columns, hspace=1.15, wspace=0.25, **margins)
    panels = [figure.add_subplot(grid[n]) for n in range(len(shown))]
    for axes, recording in zip(panels, shown, strict=True):
        _draw_recording(axes, recording, layout.title_length(figure, columns))
    for axes in panels[-columns:]:
        axes.set_xlabel(text.with_unit("Time", time_unit))


def _left_out(recording: CutRecording) -> list[str]:
    return [cycle.left_out for cycle in recording.cycles if cycle.left_out]


def _draw_recording(axes: Axes, recording: CutRecording, letters: int) -> None:
    for look, kept in ((KEPT, True), (LEFT_OUT, False)):
        spans = [(c.start, c.end - c.start) for c in recording.cycles if kept == (not c.left_out)]
        axes.broken_barh(spans, (0, 1), transform=axes.get_xaxis_transform(), **look)
    axes.plot(recording.time, np.array(recording.values, float), color=style.INK, linewidth=0.7)
    axes.margins(x=0)
    axes.locator_params(axis="y", nbins=3)
    if not recording.time:
        axes.set(xticks=[], yticks=[])
    reasons = _left_out(recording)
    count = f"{len(recording.cycles) - len(reasons)} kept"
    if reasons:
        count += f", {len(reasons)} left out: {'; '.join(dict.fromkeys(reasons))}"
    side = f", {recording.side}" if recording.side else ""
    name = text.label(recording.file, letters + 6 - len(side)) + side
    axes.set_title(name, fontsize=7, fontweight="bold", pad=13)
    words = text.wrapped(recording.left_out or count, letters + 14, 9).partition("\n")
    layout.subtitle(axes, words[0] + "…" * bool(words[1]))
    axes.set_ylabel(
        text.with_unit(f"{text.label(recording.signal, 14)}\n", recording.unit), size=6.5
    )
