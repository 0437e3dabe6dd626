"""The error of alignment that does not average out over curves.

A warp takes a little of a curve's shape for timing, and leaves a little of its timing in its
shape. Where that is the curve's own variation, the posterior's variance describes the error, and
it shrinks in a mean. An effect is shared by many curves, so the error that it causes does not
shrink, and with enough subjects a difference in height alone would be found in timing too.

The error is linear in its cause. An effect r times the size of the variation between curves thus
leaks about r times one curve's posterior SD into the other kind, and that is added to its error.
"""

from dataclasses import replace

import numpy as np

from sampler.analysis.regression import Estimate, Measure
from sampler.arrays import Floats


def squared_sizes(measure: Measure, estimates: list[Estimate]) -> Floats:
    """Each comparison's r squared, less what chance alone would give it."""
    variance = np.ma.masked_invalid(measure.values).var(axis=0) + measure.resolution**2
    excess = np.ma.masked_invalid([own.mean**2 - own.error**2 for own in estimates])
    return np.maximum(np.ma.filled((excess / variance).mean(axis=1), 0), 0)


def allowing_for_leak(measure: Measure, estimates: list[Estimate], other: Floats) -> list[Estimate]:
    """`other` are the `squared_sizes` of the same comparisons in the other kind."""
    assert measure.doubt is not None
    typical = np.ma.median(np.ma.masked_where(np.isnan(measure.values), measure.doubt), axis=0)
    return [
        replace(own, error=np.sqrt(own.error**2 + size * np.ma.filled(typical, 0)))
        for own, size in zip(estimates, other, strict=True)
    ]
