"""The order in which curves are fitted."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sampler.arrays import Indices
from sampler.curves import Curve


@dataclass(frozen=True, eq=False)
class Order:
    """Fitting by id, and by template name, makes the result independent of the dataset's order."""

    curves: Sequence[Curve]
    template_names: list[str]
    template_of: Indices
    by_id: Indices
    template_rank: Indices  # each template's position in the fit

    @classmethod
    def of(
        cls, curves: Sequence[Curve], names: list[str], template_of: Indices, sort_templates: bool
    ) -> "Order":
        by_id = np.array(sorted(range(len(curves)), key=lambda row: curves[row].id))
        by_name = sorted(range(len(names)), key=names.__getitem__ if sort_templates else None)
        return cls(curves, names, template_of, by_id, np.argsort(by_name))

    @property
    def rows(self) -> Indices:
        """Each curve's position in the fit."""
        return np.argsort(self.by_id)

    @property
    def fitted_curves(self) -> list[Curve]:
        return [self.curves[row] for row in self.by_id]

    @property
    def fitted_template_of(self) -> Indices:
        return self.template_rank[self.template_of[self.by_id]]
