"""The look that all figures share, and the one place that turns them into bytes."""

import io
import math
import textwrap
import threading
import unicodedata
import warnings
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sampler.arrays import Floats
from service.web.study import Signal
from service.web.verdict import counted

WIDTH = 7.2  # inches: two columns of a journal
INK = "#1d2733"
MUTED = "#5d6875"
FAINT = "#c9cfd6"
# Okabe and Ito's colours, then Paul Tol's. Beyond six groups, colour never identifies one alone.
COLOURS = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"),
    *("#332288", "#882255", "#117733", "#999933", "#aa4499", "#44aa99"),
)
Look = dict[str, Any]
UNUSUAL_DASHES: Look = {
    "timing": (0, (4, 1.6)),
    "shape": (0, (1, 1.3)),
    "timing and shape": (0, (5, 1.3, 1, 1.3)),
}
OWN_TIME = "Own time (% of movement)"
ALIGNED_TIME = "Aligned time (% of movement)"

_FALLBACK_FONTS = ("Noto Sans CJK JP", "Arial Unicode MS", "Microsoft YaHei")
_SETTINGS = {
    "font.size": 8,
    "text.parse_math": False,
    "text.color": INK,
    "axes.titlesize": 8.5,
    "axes.titley": 1.0,
    "axes.titlelocation": "left",
    "axes.labelcolor": INK,
    "axes.edgecolor": MUTED,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.limits": (-4, 5),
    "figure.constrained_layout.h_pad": 0.06,
    "figure.constrained_layout.w_pad": 0.06,
    "legend.frameon": False,
    "legend.fontsize": 7.5,
    "legend.handlelength": 2.2,
    "legend.columnspacing": 1.5,
    **{
        f"{axis}tick.{name}": value
        for axis in "xy"
        for name, value in {
            "color": MUTED,
            "labelsize": 7.5,
            "major.width": 0.6,
            "major.size": 2.5,
        }.items()
    },
    # Text stays text in SVG: it can be edited, and the viewer's fonts cover every script.
    "svg.fonttype": "none",
    "svg.hashsalt": "phasewise",
}
# Matplotlib's settings and font cache are global, so one thread draws at a time.
_DRAWING = threading.Lock()

# The warning would quote part of a user's label in the log.
warnings.filterwarnings("ignore", message="Glyph .* missing from font")


def render(draw: Callable[[Figure], None], image_format: str, dpi: int = 300) -> bytes:
    """Call `draw` on a new figure and save it as "png" or "svg"."""
    settings = {**_SETTINGS, "font.family": _fonts()}
    with _DRAWING, matplotlib.style.context(["default", settings]):
        figure = Figure(layout="constrained")
        draw(figure)
        for axes in figure.axes:
            # Tiny or huge values get a multiplier, which would otherwise run into the title.
            axes.yaxis.get_offset_text().set(horizontalalignment="right", x=-0.04)
        image = io.BytesIO()
        undated = {"Date": None} if image_format == "svg" else {}
        figure.savefig(image, format=image_format, dpi=dpi, metadata=undated)
    return image.getvalue()


@cache
def _fonts() -> list[str]:
    installed = set(font_manager.get_font_names())
    return ["DejaVu Sans", *(name for name in _FALLBACK_FONTS if name in installed), "sans-serif"]


def label(text: str, most: int = 32) -> str:
    """A user's text on one line, fit for XML. Ids tend to differ at the end, so the middle goes."""
    text = "".join(
        " " if unicodedata.category(letter) in ("Cc", "Cs", "Cn", "Zl", "Zp") else letter
        for letter in text
    )
    if _width(text) <= most:
        return text
    kept = most // 2
    while _width(short := f"{text[:kept]}…{text[-kept:]}") > most + 1:
        kept -= 1
    return short


def _width(text: str) -> float:
    """Roughly, in lower-case letters."""
    return sum(
        1.7
        if letter in "MWmw@" or unicodedata.east_asian_width(letter) in "WF"
        else 1 + 0.25 * letter.isupper()
        for letter in text
    )


def with_unit(quantity: str, unit: str | None) -> str:
    return f"{quantity} ({label(unit, 16)})" if unit else quantity


def group_colour(signal: Signal, group: str) -> str:
    return COLOURS[list(signal.rows_by_group).index(group) % len(COLOURS)]


def darker(colour: str) -> tuple[float, float, float]:
    red, green, blue = to_rgb(colour)
    return 0.6 * red, 0.6 * green, 0.6 * blue


def shape_for(count: int) -> tuple[int, int]:
    """Rows and columns for that many panels."""
    rows = math.ceil(count / 4)
    return rows, math.ceil(count / rows)


def panels(figure: Figure, count: int, aspect: float = 0.8, **sharing: Any) -> list[Axes]:
    """That many panels in reading order, each about `aspect` times as high as it is wide."""
    rows, columns = shape_for(count)
    figure.set_size_inches(WIDTH, rows * (aspect * (WIDTH - 0.7) / columns + 0.4) + 0.55)
    every = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
    for position in range(count, len(every)):
        every[position].remove()
        every[position - columns].tick_params(labelbottom=True)
    return every[:count]


def panel_pairs(figure: Figure, count: int) -> tuple[list[Axes], list[Axes], int]:
    """First panels, second panels and the number of columns. Only a lone pair is side by side."""
    blocks, columns = shape_for(count)
    if count == 1:
        figure.set_size_inches(WIDTH, 3.1)
        left, right = figure.subplots(1, 2)
        firsts, seconds, columns = [left], [right], 2
    else:
        height = {2: 4.7, 3: 4.2, 4: 3.9}[columns] if blocks == 1 else 3.0
        figure.set_size_inches(WIDTH, blocks * height + 0.4)
        cells = figure.subplots(2 * blocks, columns)
        firsts, seconds = list(cells[::2].flat), list(cells[1::2].flat)
        for axes in firsts[count:] + seconds[count:]:
            axes.remove()
    for every in (firsts[:count], seconds[:count]):
        for position, axes in enumerate(every):
            percent_axis(axes)
            if position:
                axes.sharey(every[0])
            axes.tick_params(labelleft=position % columns == 0)
    for axes in firsts[:count] if count > 1 else ():
        axes.tick_params(labelbottom=False)
    return firsts[:count], seconds[:count], columns


def label_edges(every: Sequence[Axes], across: str, up: str) -> None:
    """Name the axes once for each row of `panels`, and once along the bottom."""
    columns = shape_for(len(every))[1]
    for axes in every[::columns]:
        axes.set_ylabel(up)
    for axes in every[-columns:]:
        axes.set_xlabel(across if columns < 4 else across.replace(" of movement", ""))


def title_length(columns: int) -> int:
    """How many letters of a bold title fit over one of that many columns."""
    return {1: 46, 2: 38, 3: 25}.get(columns, 19)


def title_group(axes: Axes, group: str, shown: int, total: int, columns: int) -> None:
    axes.set_title(label(group, title_length(columns)), fontweight="bold", pad=13)
    count = counted(total, "curve")
    subtitle(axes, count if shown == total else f"{shown} of {count}")


def subtitle(axes: Axes, text: str) -> None:
    """Small print between a panel and its title."""
    axes.annotate(text, (0, 1), (0, 3), "axes fraction", "offset points", color=MUTED, fontsize=7)


def percent_axis(axes: Axes) -> None:
    axes.set_xlim(0, 100)
    axes.set_xticks([0, 25, 50, 75, 100])


def draw_bundle(
    axes: Axes, lines: Sequence[tuple[Floats, Floats]], colour: str, kinds: Sequence[str | None]
) -> None:
    """Thin lines that fade as they crowd. One with a kind of unusualness is dashed, in ink."""
    opacity = float(np.clip(2.6 / math.sqrt(max(len(lines), 1)), 0.2, 0.9))
    width = 1.0 if len(lines) <= 10 else 0.65
    ordinary = [np.column_stack(line) for line, kind in zip(lines, kinds, strict=True) if not kind]
    axes.add_collection(LineCollection(ordinary, colors=colour, linewidths=width, alpha=opacity))
    for line, kind in zip(lines, kinds, strict=True):
        if kind:
            axes.plot(*line, color=INK, linewidth=0.95, linestyle=UNUSUAL_DASHES[kind], zorder=3)
    axes.autoscale_view()


def key_line(text: str, **look: Any) -> Line2D:
    return Line2D([], [], label=text, **{"color": INK, **look})


def unusual_keys(kinds: Sequence[str | None]) -> list[Artist]:
    return [
        key_line(f"Unusual {kind}", linewidth=0.95, linestyle=dashes)
        for kind, dashes in UNUSUAL_DASHES.items()
        if kind in kinds
    ]


def add_key(figure: Figure, keys: Sequence[Artist], note: str = "") -> None:
    """The legend, under the panels, with a note on anything left out."""
    if not keys and not note:
        return
    # Given labels, matplotlib keeps those that start with an underscore.
    texts = [str(key.get_label()) for key in keys]
    letters = int(16.5 * figure.get_figwidth())
    lengths = [int(_width(text)) + 8 for text in texts]
    columns = len(keys) if sum(lengths) <= letters else letters // max(lengths)
    figure.legend(
        keys,
        texts,
        loc="outside lower center",
        ncols=max(columns, 1),
        title=textwrap.fill(note, letters) or None,
        title_fontsize=7.5,
    )


def groups_note(signal: Signal, shown: Sequence[str]) -> str:
    total = len(signal.rows_by_group)
    return f"{len(shown)} of {total:,} groups are shown." if len(shown) < total else ""
