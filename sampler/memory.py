"""How much memory a job will take."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from sampler.curves import Curve, signal_names
from sampler.model.blocks import MIN_SHARING_CURVES
from sampler.model.build import fitted_points
from sampler.plan import (
    DRAW_MEMORY,
    filled_model,
    filled_sampling,
    template_names,
)
from sampler.spec import ModelSpec, Spec

TYPICAL_TEMPLATE_BASIS = 33
PROCESSES = 3


def estimate_memory(curves: Sequence[Curve], spec: Spec) -> int:
    """Bytes that the job needs, roughly, over all its processes."""
    model = filled_model(spec.model)
    assert model.individual_basis and model.warp_basis
    size, driving = (
        model.template_basis or TYPICAL_TEMPLATE_BASIS,
        [n for n in signal_names(curves) if n in (model.signals or [n])],
    )
    local = len(driving) * (model.individual_basis + 1) + model.warp_basis
    data = sum(
        _numbers_of_data([curve.only(name) for curve in curves if name in curve.signals], model)
        for name in driving
    )
    samples = sum(curve.sample_count for curve in curves)
    couplings = size * len(driving) * (model.individual_basis + model.warp_basis)
    metrics = len(curves) * (3 * couplings + 14 * local**2) * spec.sampling.chains
    hessians = 2 * len(curves) * (len(driving) * size**2 + couplings + local**2)
    sampling = filled_sampling(spec.sampling, samples)
    assert sampling.max_draws
    templates = len(template_names(curves, model)) * size * len(signal_names(curves))
    per_draw = 4 * len(curves) * local + 8 * templates
    draws = min(DRAW_MEMORY, sampling.chains * sampling.max_draws * per_draw)
    return int(PROCESSES * (120e6 + 8 * (data + hessians) + 16 * samples) + 8 * metrics + 2 * draws)


def _numbers_of_data(curves: Sequence[Curve], model: ModelSpec) -> float:
    assert model.individual_basis and model.warp_basis
    size = model.template_basis or TYPICAL_TEMPLATE_BASIS
    lengths = np.array([len(curve.values) for curve in curves], dtype=float)
    if model.kind != "robust":
        columns = size + model.individual_basis + model.warp_basis
        return (8 + model.warp_basis) * lengths.sum() + 4 * lengths.max() * columns
    cells = fitted_points(size)
    # Averaged curves share one grid, unless they have gaps; so do curves sampled alike.
    grids = [
        b""
        if len(c.values) > cells and not np.isnan(c.values).any()
        else np.round(c.observed()[0], 8).tobytes()
        for c in curves
    ]
    sharing = Counter(grids)
    own_grid = np.array([sharing[grid] < MIN_SHARING_CURVES for grid in grids])
    fitted = np.minimum(lengths, cells)
    return 8 * fitted.sum() + (fitted * (fitted + model.warp_basis)) @ own_grid
