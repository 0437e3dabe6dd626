"""What the figures and the report are drawn from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sampler.analysis.components import Component, components
from sampler.analysis.contrasts import MAX_GROUPS, Contrast, Contrasts, contrasts
from sampler.analysis.design import DEFAULT_TERMS
from sampler.analysis.effects import Effects, effects
from sampler.analysis.findings import Findings, findings
from sampler.analysis.peaks import Peak, peaks
from sampler.analysis.wording import UnitNames
from sampler.arrays import Floats
from sampler.notices import Notice
from sampler.posterior.posterior import Posterior
from sampler.posterior.results import Templates, grid, templates, warps
from service.results import DEFAULT_LEVEL, DEFAULT_POINTS, one_timing
from service.web.figure_names import MOST_COMPARED_GROUPS, MOST_SIGNALS
from service.web.source import Source

POINTS = 201
WARP_POINTS = 101


@dataclass(frozen=True)
class Study:
    """A finished job. Results that several figures need are computed once."""

    fit: Posterior
    source: Source
    job_id: str = ""
    reference_job_id: str | None = None
    level: float = DEFAULT_LEVEL
    terms: str = DEFAULT_TERMS
    control: str | None = None

    def of_signals(self, *signals: str) -> "Study":
        return replace(self, source=self.source.showing(signals))

    @cached_property
    def posterior(self) -> Posterior:
        """Of the first signal shown."""
        return self.fit.of_signal(self.source.signals[0])

    @property
    def cyclic(self) -> bool:
        return self.fit.cyclic

    @property
    def units(self) -> UnitNames:
        by_signal = {name: self.source.unit_of(name) for name in self.fit.signal_names}
        return UnitNames(self.source.time_unit, by_signal)

    @cached_property
    def templates(self) -> Templates:
        return templates(self.posterior, POINTS, self.level)

    @cached_property
    def on_one_timing(self) -> Posterior:
        return one_timing(self.fit)

    @cached_property
    def effects(self) -> Effects:
        return effects(
            self.on_one_timing,
            self.terms,
            self.control,
            level=self.level,
            signals=self.source.signals,
            units=self.units,
        )

    @cached_property
    def findings(self) -> Findings:
        job = self.fit.summary
        return findings(self.on_one_timing, self.effects, job.warnings, self.units, job.diagnostics)

    @cached_property
    def peaks(self) -> list[Peak]:
        return peaks(self.on_one_timing, self.source.signals[:MOST_SIGNALS])

    @cached_property
    def components(self) -> list[Component]:
        return components(self.on_one_timing, signals=self.source.signals[:MOST_SIGNALS]).components

    @cached_property
    def contrasts(self) -> Contrasts:
        if len(self.source.rows_by_group) > MOST_COMPARED_GROUPS:
            message = (
                f"With more than {MOST_COMPARED_GROUPS} groups, contrasts are not drawn. "
                f"The route `contrasts` gives them for up to {MAX_GROUPS}."
            )
            return Contrasts(contrasts=[], warnings=[Notice(code="many_groups", message=message)])
        return contrasts(self.posterior, DEFAULT_POINTS, self.level)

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
        return list(dict.fromkeys(name for curve in self.source.curves for name in curve.landmarks))

    @property
    def used_landmarks(self) -> list[str]:
        """Empty if they were switched off; against a reference, only those that it has too."""
        return [name for name in self.landmark_names if name in self.posterior.landmark_names]

    @property
    def level_text(self) -> str:
        return f"{100 * self.level:g}%"

    def mean_warps(self, rows: Sequence[int]) -> Floats:
        return warps(self.posterior, WARP_POINTS, rows=rows).mean

    def aligned_times(self, row: int, shares: Floats) -> Floats:
        """Where shares of a curve's own span lie in aligned time."""
        times = np.interp(shares, grid(WARP_POINTS), self.mean_warps([row])[0])
        return times % 1 if self.cyclic else times

    def landmark_times(self, name: str, rows: Sequence[int]) -> tuple[Floats, Floats]:
        """A landmark of these curves, as shares of the movement before and after alignment."""
        curves = [self.source.curves[row] for row in rows]
        before = [curve.share_of_span(np.array(curve.landmarks[name])) for curve in curves]
        pairs = zip(before, self.mean_warps(rows), strict=True)
        after = np.array([np.interp(t, grid(WARP_POINTS), h) for t, h in pairs])
        return np.array(before), after % 1 if self.cyclic else after

    def typical_curve(self) -> str:
        """The id of the curve with the median residual."""
        scores = self.posterior.summary.scores.curves
        scored = [score for score in scores if score.residual is not None] or scores
        return sorted(scored, key=lambda score: score.residual or 0)[len(scored) // 2].id
