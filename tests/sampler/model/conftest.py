from dataclasses import replace

import numpy as np
import pytest

from sampler.curves import Curve, Signal
from sampler.moves.start import ModeSearch
from tests.sampler.helpers import model_of

SETTINGS = [
    {"kind": "robust"},
    {"kind": "robust", "template_start": "zero", "noise_profile": (3.0, 1.0, 1.0)},
    {"kind": "gardella", "individual_basis": 5},
    {"kind": "gardella", "individual_basis": 6, "templates": "shared"},
    {"kind": "telesca"},
    {"kind": "robust", "signals": ["x", "y"], "kernel": ((0.2, 0.7), (0.03, 0.3))},
    {"kind": "robust", "signals": ["x", "y"], "cyclic": True, "incomplete": True},
    {"kind": "gardella", "individual_basis": 3, "incomplete": True},
]


@pytest.fixture(params=SETTINGS, ids=str)
def case(request):
    """Twelve curves on one grid, and four with grids, gaps and landmarks of their own."""
    rng, settings = np.random.default_rng(0), dict(request.param)
    ends = [None, "start", "end", "both"] if settings.pop("incomplete", False) else [None]
    curves = []
    for number in range(16):
        time = np.linspace(0, 1, 15) if number < 12 else np.r_[0, np.sort(rng.random(number)), 1]
        signals = {"x": Signal(rng.normal(size=len(time)))}
        if number == 13:
            signals["x"].values[4:7] = np.nan
        if "signals" in settings and number != 5:
            signals["y"] = Signal(rng.normal(size=9), np.linspace(0, 1, 9))
        labels = {"landmarks": {"peak": 0.4} if number % 3 else {}}
        labels["incomplete"] = ends[(number + 3) % len(ends)]
        curves.append(Curve(str(number), time, signals, "ab"[number % 2], **labels))
    model = model_of(curves, template_basis=9, warp_basis=6, **settings)
    state = ModeSearch(model).first_guess()
    variances = {n: v * rng.uniform(1, 1.5, np.shape(v)) for n, v in state.variances.items()}
    state = replace(
        state,
        shared=rng.normal(size=state.shared.shape),
        variances=variances | {"landmark_variance": 0.01**2},
        local=rng.normal(0, 0.08, state.local.shape),
    )
    return curves, model, state, request.param
