"""Sharp impacts, such as a landing's, blurred to a width that a template can follow.

Left as they are, they fit only at a few exact placings, between which no chain can move.
"""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import gaussian_filter1d

from sampler.curves import Curve
from sampler.model.resample import cell_centres, cell_means
from sampler.splines import Basis

# The blur's SD, as a share of the movement.
WIDTH = 0.015
FOLLOWING_BASIS, JUDGED_CELLS, JUDGED_CURVES = 53, 160, 40
# An impact leaves a miss of this share of the range, and this many times the usual miss.
LEAST_MISS, LEAST_CONTRAST = 0.08, 15.0
BLURRED_CELLS = 1000


def needed_width(curves: Sequence[Curve]) -> float:
    """0 unless the typical curve has a feature too sharp for a spline, and is otherwise clean."""
    judged = (curve.observed() for curve in curves[:: 1 + len(curves) // JUDGED_CURVES])
    values = np.array([cell_means(*observed, JUDGED_CELLS) for observed in judged])
    span, _ = np.linalg.qr(Basis(FOLLOWING_BASIS).design(cell_centres(JUDGED_CELLS)))
    values -= values.mean(axis=1, keepdims=True)
    misses = np.abs(values - values @ span @ span.T)
    least = np.maximum(
        LEAST_MISS * np.ptp(values, axis=1), LEAST_CONTRAST * np.median(misses, axis=1)
    )
    return WIDTH if np.mean(misses.max(axis=1) > least) >= 0.5 else 0.0


def softened(curve: Curve, width: float, cyclic: bool = False) -> Curve:
    """Missing samples stay missing, and a straight line stays as it is."""
    if not width:
        return curve
    times, values = curve.observed()
    reach = int(4 * width * BLURRED_CELLS) + 1
    even = cell_means(times, values, BLURRED_CELLS)
    if cyclic and not curve.incomplete:
        even = np.pad(even, reach, "wrap")
    else:
        even = np.pad(even, reach, "reflect", reflect_type="odd")
    blurred = gaussian_filter1d(even, width * BLURRED_CELLS)
    centres = (np.arange(len(even)) - reach + 0.5) / BLURRED_CELLS
    changed = curve.values.copy()
    changed[~np.isnan(changed)] = np.interp(times, centres, blurred)
    return curve.changed(changed)
