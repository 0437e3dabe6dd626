"""Panels, their titles and the key, for a figure that is one or two columns of a journal wide."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from service.web.figures import text
from service.web.figures.style import MUTED
from service.web.verdict import counted

# In inches: the margin that the first axis takes, a line of the key, and the room on a page.
MARGIN, KEY_LINE, PAGE_HEIGHT = 0.6, 0.16, 8.8


def is_narrow(figure: Figure) -> bool:
    return figure.get_figwidth() < 5


def shape_for(figure: Figure, count: int) -> tuple[int, int]:
    """Rows and columns for that many panels."""
    rows = math.ceil(count / (4 if not is_narrow(figure) else 2 if count > 3 else 1))
    return rows, math.ceil(count / rows)


def panels(figure: Figure, count: int, aspect: float = 0.8, **sharing: Any) -> list[Axes]:
    """That many panels in reading order, each about `aspect` times as high as it is wide."""
    rows, columns = shape_for(figure, count)
    height = min(aspect * (figure.get_figwidth() - MARGIN) / columns, 2.7 if rows == 1 else 1.7)
    figure.set_figheight(min(rows * (height + 0.4) + 0.3, PAGE_HEIGHT))
    every = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
    for position in range(count, len(every)):
        every[position].remove()
        every[position - columns].tick_params(labelbottom=True)
    return every[:count]


def side_by_side(figure: Figure, height: float, ratio: float = 1) -> tuple[Axes, Axes]:
    """Two panels, the first `ratio` times as wide. A narrow figure has one over the other."""
    if is_narrow(figure):
        figure.set_figheight(1.5 * height)
        first, second = figure.subplots(2, 1)
    else:
        figure.set_figheight(height)
        first, second = figure.subplots(1, 2, width_ratios=[ratio, 1])
    return first, second


def panel_pairs(figure: Figure, count: int) -> tuple[list[Axes], list[Axes], int]:
    """First panels, second panels and the number of columns. Only a lone pair is side by side."""
    if count == 1:
        left, right = side_by_side(figure, 2.9)
        firsts, seconds, columns = [left], [right], 1 if is_narrow(figure) else 2
    else:
        blocks, columns = (-(-count // 2), 2) if is_narrow(figure) else shape_for(figure, count)
        roomy = blocks == 1 and not is_narrow(figure)
        figure.set_figheight(blocks * ({2: 4.7, 3: 4.2, 4: 3.9}[columns] if roomy else 3.2) + 0.2)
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


def label_edges(every: Sequence[Axes], columns: int, across: str, up: str) -> None:
    """Name the axes once for each row of panels, and once along the bottom."""
    for axes in every[::columns]:
        axes.set_ylabel(up)
    for axes in every[-columns:]:
        axes.set_xlabel(across)


def title_length(figure: Figure, columns: int) -> int:
    """How many letters of a bold title fit over one of that many columns."""
    return int(12 * (figure.get_figwidth() - MARGIN) / columns) - 1


def title(axes: Axes, name: str, letters: int, small_print: str = "") -> None:
    axes.set_title(text.wrapped(name, letters, 4), fontweight="bold", pad=13 if small_print else 5)
    if small_print:
        subtitle(axes, text.label(small_print, letters + 6))


def how_many(shown: int, total: int) -> str:
    return counted(total, "curve") if shown == total else f"{shown} of {counted(total, 'curve')}"


def subtitle(axes: Axes, words: str) -> None:
    """Small print between a panel and its title."""
    axes.annotate(words, (0, 1), (0, 3), "axes fraction", "offset points", color=MUTED, fontsize=7)


def say_in(axes: Axes, words: str) -> None:
    """In the middle of a panel that has nothing to show."""
    look: dict[str, Any] = {"ha": "center", "va": "center", "color": MUTED, "fontsize": 7.5}
    axes.text(0.5, 0.5, textwrap.fill(words, 20), transform=axes.transAxes, **look)


def percent_axis(axes: Axes) -> None:
    axes.set_xlim(0, 100)
    axes.set_xticks([0, 25, 50, 75, 100])


def add_key(figure: Figure, keys: Sequence[Artist], note: str = "") -> None:
    """The legend and a note, under the panels. The figure grows to make room for them."""
    if not keys and not note:
        return
    letters = int(16.5 * figure.get_figwidth())
    # Given labels, matplotlib keeps those that start with an underscore.
    names = [text.wrapped(str(key.get_label()), letters - 9, 3) for key in keys]
    lengths = [int(max(map(text.width, name.split("\n")))) + 8 for name in names]
    columns = max(len(keys) if sum(lengths) <= letters else letters // max(lengths), 1)
    note = textwrap.fill(note.strip(), letters)
    lines = -(-sum(name.count("\n") + 1 for name in names) // columns) + len(note.splitlines())
    figure.set_figheight(figure.get_figheight() + KEY_LINE * lines)
    figure.legend(
        keys,
        names,
        loc="outside lower center",
        ncols=columns,
        title=note or None,
        title_fontsize=7.5,
    )
