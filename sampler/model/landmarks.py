"""Named events, which the warps are to bring to a common time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sampler.arrays import Floats, Indices
from sampler.curves import Curve
from sampler.spec import ModelSpec
from sampler.splines import Basis


@dataclass(frozen=True, eq=False)
class Landmarks:
    names: tuple[str, ...]
    times: Floats  # (curves, landmarks), as shares of the movement
    design: Floats  # (curves, landmarks, q): the warp basis at those times
    present: Floats  # (curves, landmarks): 0 where a curve lacks the landmark
    tolerance: float | None  # if not given, its square is the state's "landmark_variance"

    @classmethod
    def of(
        cls, curves: Sequence[Curve], names: tuple[str, ...], basis: Basis, tolerance: float | None
    ) -> "Landmarks":
        times = np.array(
            [
                curve.share_of_span(np.array([curve.landmarks.get(name, np.nan) for name in names]))
                for curve in curves
            ]
        )
        present, times = 1.0 * ~np.isnan(times), np.nan_to_num(times)
        return cls(names, times, basis.design(times), present, tolerance)

    def of_curves(self, chosen: Indices) -> "Landmarks":
        return replace(
            self, times=self.times[chosen], design=self.design[chosen], present=self.present[chosen]
        )

    def precision(self, variances: Mapping[str, Any]) -> Floats:
        if self.tolerance is None and self.names:
            return self.present / variances["landmark_variance"]
        return self.present / (self.tolerance or 1) ** 2

    def typical_times(self, rows: Indices, cyclic: bool) -> Floats:
        """The common times that fit these curves best while none is warped."""
        times, present = self.times[rows], self.present[rows]
        if cyclic:
            return np.angle((np.exp(2j * np.pi * times) * present).sum(axis=0)) / (2 * np.pi) % 1
        return (times * present).sum(axis=0) / np.maximum(present.sum(axis=0), 1)


def landmark_names(curves: Sequence[Curve], spec: ModelSpec) -> tuple[str, ...]:
    names = {name for curve in curves for name in curve.landmarks}
    return tuple(sorted(names)) if spec.use_landmarks else ()
