"""The look that all figures share, and the one place that turns them into bytes."""

import io
import math
import threading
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
from service.web.source import Source

WIDTHS = {1: 3.5, 2: 7.2}  # inches: one column of a journal, and two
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
OWN_TIME = "Own time (%)"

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
    # Journals refuse the Type 3 fonts that are the default.
    "pdf.fonttype": 42,
}
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
# Matplotlib's settings and font cache are global, so one thread draws at a time.
_DRAWING = threading.Lock()

# The warning would quote part of a user's label in the log.
warnings.filterwarnings("ignore", message="Glyph .* missing from font")


def render(draw: Callable[[Figure], None], image_format: str, columns: int = 2) -> bytes:
    """Call `draw` on a new figure and save it as "png", "svg" or "pdf"."""
    settings = {**_SETTINGS, "font.family": _fonts()}
    with _DRAWING, matplotlib.style.context(["default", settings]):
        figure = Figure((WIDTHS[columns], 3), layout="constrained")
        draw(figure)
        for axes in figure.axes:
            # Tiny or huge values get a multiplier, which would otherwise run into the title.
            axes.yaxis.get_offset_text().set(horizontalalignment="right", x=-0.04)
        image = io.BytesIO()
        figure.savefig(image, format=image_format, dpi=300, metadata=_UNDATED.get(image_format))
    return image.getvalue()


@cache
def _fonts() -> list[str]:
    installed = set(font_manager.get_font_names())
    return ["DejaVu Sans", *(name for name in _FALLBACK_FONTS if name in installed), "sans-serif"]


def group_colour(source: Source, group: str) -> str:
    return COLOURS[list(source.rows_by_group).index(group) % len(COLOURS)]


def darker(colour: str) -> tuple[float, float, float]:
    red, green, blue = to_rgb(colour)
    return 0.6 * red, 0.6 * green, 0.6 * blue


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
