"""The bodies that compare curves. The analyses import SciPy, so they are imported late."""

from dataclasses import asdict
from typing import TYPE_CHECKING

from service.results.bodies import Body, grid

if TYPE_CHECKING:
    from sampler.posterior.posterior import Posterior


def contrasts(posterior: "Posterior", points: int, level: float, signal: str | None = None) -> Body:
    from sampler.analysis.contrasts import contrasts as compare_groups

    found = compare_groups(posterior.of_signal(signal), points, level)
    return {
        "grid": grid(points),
        "contrasts": [asdict(contrast) for contrast in found.contrasts],
        "warnings": [notice.model_dump() for notice in found.warnings],
    }
