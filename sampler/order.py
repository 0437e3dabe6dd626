"""The order in which curves are fitted."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sampler.arrays import Indices
from sampler.curves import Curve
from sampler.heartbeat import beat


@dataclass(frozen=True, eq=False)
class Order:
    """Fitting by shape, and by template name, frees the result from the curves' order and ids."""

    curves: Sequence[Curve]
    template_names: list[str]
    template_of: Indices
    by_shape: Indices
    template_rank: Indices  # each template's position in the fit

    @classmethod
    def of(
        cls,
        curves: Sequence[Curve],
        names: list[str],
        template_of: Indices,
        signals: Sequence[str],
        sort_templates: bool,
    ) -> "Order":
        keys = [(_fingerprint(curve, signals), curve.id) for curve in curves]
        by_shape = np.array(sorted(range(len(curves)), key=keys.__getitem__))
        by_name = sorted(range(len(names)), key=names.__getitem__ if sort_templates else None)
        return cls(curves, names, template_of, by_shape, np.argsort(by_name))

    @property
    def rows(self) -> Indices:
        """Each curve's position in the fit."""
        return np.argsort(self.by_shape)

    @property
    def fitted_curves(self) -> list[Curve]:
        return [self.curves[row] for row in self.by_shape]

    @property
    def fitted_template_of(self) -> Indices:
        return self.template_rank[self.template_of[self.by_shape]]


def _fingerprint(curve: Curve, signals: Sequence[str]) -> float:
    """A number from the first of the signals that the curve has, free of its unit and offset."""
    beat()
    values = next((curve.signals[n].values for n in signals if n in curve.signals), np.zeros(1))
    values = values[~np.isnan(values)]
    rising = (values - values.min()) / (np.ptp(values) or 1)
    return round(float(rising @ np.cos(np.arange(len(values))) + rising.sum()), 6)
