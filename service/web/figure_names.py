"""Which figures there are. Kept apart from the drawing, which is slow to import."""

from typing import Literal

FigureName = Literal[
    "aligned",
    "templates",
    "warps",
    "contrasts",
    "scores",
    "curve",
    "traces",
    "acceptance",
    "applied",
    "effects",
    "signals",
    "peaks",
    "components",
]
ImageFormat = Literal["png", "svg", "pdf"]
MOST_GROUPS = 12
MOST_SIGNALS = 12
# Pairs grow with the square of the groups, and past this nobody reads them in a figure.
MOST_COMPARED_GROUPS = 24
