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
]
ImageFormat = Literal["png", "svg"]
MOST_GROUPS = 12
# Pairs grow with the square of the groups, and past this nobody reads them in a report.
MOST_COMPARED_GROUPS = 24
