"""What the figures and the report are drawn from."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sampler.analysis.contrasts import MAX_GROUPS, Contrast, Contrasts, contrasts
from sampler.arrays import Floats
from sampler.curves import Curve, group_names
from sampler.notices import InputError, Notice, name_some
from sampler.posterior.posterior import Posterior
from sampler.posterior.results import Templates, grid, templates, warps
from service.results import DEFAULT_LEVEL, DEFAULT_POINTS
from service.web.figure_names import MOST_COMPARED_GROUPS, MOST_GROUPS

POINTS = 201
WARP_POINTS = 101
# The grid of the `contrasts` route, so that the report quotes the same regions.
CONTRAST_POINTS = DEFAULT_POINTS
# Beyond this a panel is a blot, and its figure slow and large.
MOST_CURVES_IN_PANEL = 150
MOST_FAVOURED = 6


@dataclass(frozen=True)
class Signal:
    """A dataset: curves, with their name and units."""

    curves: Sequence[Curve]
    name: str | None = None
    time_unit: str | None = None
    value_unit: str | None = None

    @cached_property
    def rows_by_group(self) -> dict[str, list[int]]:
        rows: dict[str, list[int]] = {name: [] for name in group_names(self.curves)}
        for row, curve in enumerate(self.curves):
            rows[curve.group].append(row)
        return rows

    @cached_property
    def row_of(self) -> dict[str, int]:
        return {curve.id: row for row, curve in enumerate(self.curves)}

    def choose_groups(self, wanted: Sequence[str] = ()) -> list[str]:
        """The wanted groups, or else the first few."""
        for name in wanted:
            if name not in self.rows_by_group:
                known = name_some(list(self.rows_by_group), MOST_GROUPS)
                raise InputError(f"There is no group {name!r}. Choose from {known}.", field="group")
        return list(dict.fromkeys(wanted or self.rows_by_group))[:MOST_GROUPS]

    def rows_to_draw(self, group: str, favoured: Collection[str] = ()) -> list[int]:
        """A group's rows, thinned evenly if there are too many. Favoured ids are thinned last."""
        rows = self.rows_by_group[group]
        if len(rows) <= MOST_CURVES_IN_PANEL:
            return rows
        special = [row for row in rows if self.curves[row].id in favoured]
        ordinary = [row for row in rows if self.curves[row].id not in favoured]
        special = spread(special, MOST_FAVOURED)
        return sorted(special + spread(ordinary, MOST_CURVES_IN_PANEL - len(special)))


@dataclass(frozen=True)
class Study:
    """A finished job. Results that several figures need are computed once."""

    posterior: Posterior
    signal: Signal
    job_id: str = ""
    reference_job_id: str | None = None
    level: float = DEFAULT_LEVEL

    @cached_property
    def templates(self) -> Templates:
        return templates(self.posterior, POINTS, self.level)

    @cached_property
    def contrasts(self) -> Contrasts:
        if len(self.signal.rows_by_group) > MOST_COMPARED_GROUPS:
            message = (
                f"With more than {MOST_COMPARED_GROUPS} groups, contrasts are left out of figures "
                f"and the report. The route `contrasts` gives them for up to {MAX_GROUPS}."
            )
            return Contrasts(contrasts=[], warnings=[Notice(code="many_groups", message=message)])
        return contrasts(self.posterior, CONTRAST_POINTS, self.level)

    @cached_property
    def contrasts_by_pair(self) -> dict[tuple[str, str], list[Contrast]]:
        pairs: dict[tuple[str, str], list[Contrast]] = {}
        for contrast in self.contrasts.contrasts:
            pairs.setdefault(contrast.groups, []).append(contrast)
        return pairs

    @cached_property
    def unusual(self) -> dict[str, str]:
        """For each unusual curve's id: "timing", "shape" or "timing and shape"."""
        found = self.posterior.summary.unusual_curves
        kinds = dict.fromkeys(found.timing, "timing")
        for curve in found.shape:
            kinds[curve] = "timing and shape" if curve in kinds else "shape"
        return kinds

    @cached_property
    def landmark_names(self) -> list[str]:
        return list(dict.fromkeys(name for curve in self.signal.curves for name in curve.landmarks))

    @property
    def used_landmarks(self) -> list[str]:
        """Empty if they were switched off; against a reference, only those that it has too."""
        return [name for name in self.landmark_names if name in self.posterior.landmark_names]

    @property
    def level_text(self) -> str:
        return f"{100 * self.level:g}%"

    def mean_warps(self, rows: Sequence[int]) -> Floats:
        return warps(self.posterior, WARP_POINTS, rows=rows).mean

    def landmark_times(self, name: str, rows: Sequence[int]) -> tuple[Floats, Floats]:
        """A landmark of these curves, as shares of the movement before and after alignment."""
        curves = [self.signal.curves[row] for row in rows]
        before = [curve.share_of_span(np.array(curve.landmarks[name])) for curve in curves]
        pairs = zip(before, self.mean_warps(rows), strict=True)
        return np.array(before), np.array([np.interp(t, grid(WARP_POINTS), h) for t, h in pairs])

    def typical_curve(self) -> str:
        """The id of the curve with the median residual."""
        ranked = sorted(self.posterior.summary.scores.curves, key=lambda score: score.residual)
        return ranked[len(ranked) // 2].id


def spread(rows: list[int], most: int) -> list[int]:
    """At most `most` of the rows, evenly spaced."""
    return rows if len(rows) <= most else [rows[i * len(rows) // most] for i in range(most)]
