"""Fits that the tests of figures and of the report share."""

from dataclasses import replace

import pytest

from sampler.posterior.summary import UnusualCurves
from tests.web.samples import HOSTILE, hostile_curves, planted_curves, study_of, with_summary


@pytest.fixture(scope="session")
def hostile():
    marked = [replace(curve, landmarks={HOSTILE[4]: 0.3}) for curve in hostile_curves()]
    unusual = UnusualCurves(timing=[HOSTILE[2]], shape=[HOSTILE[4]])
    return with_summary(study_of(marked, templates="shared"), unusual_curves=unusual)


@pytest.fixture(scope="session")
def planted():
    """The knee drives the warps, the hip is carried, and the landmark is not used."""
    quick = {"method": "laplace", "chains": 1, "draws": 50, "seed": 3}
    model = {"templates": "shared", "signals": ["knee"], "use_landmarks": False}
    return with_summary(study_of(planted_curves(), quick, **model), warnings=[])
