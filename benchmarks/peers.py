"""The peer tools, each run group by group on curves resampled to one grid."""

import contextlib
import io
import time
import warnings

import numpy as np
from scipy.ndimage import gaussian_filter1d

from benchmarks.study import GRID

# Gaussian smoothing, as an SD in grid steps. Each peer is credited with its best.
SMOOTHINGS = (0, 2, 3)


def fdasrsf_warps(values, parallel):
    from fdasrsf import fdawarp

    alignment = fdawarp(np.ascontiguousarray(values.T), GRID)
    with contextlib.redirect_stdout(io.StringIO()):
        alignment.srsf_align(parallel=parallel, verbose=False)
    return alignment.gam.T


def scikit_fda_warps(values, parallel):
    """It has no parallel option."""
    from skfda import FDataGrid
    from skfda.preprocessing.registration import FisherRaoElasticRegistration

    registration = FisherRaoElasticRegistration()
    registration.fit_transform(FDataGrid(values, GRID))
    return registration.warping_.data_matrix[..., 0]


PEERS = {"fdasrsf": fdasrsf_warps, "scikit-fda": scikit_fda_warps}


def align(peer, curves, smoothing=0, parallel=False):
    """Warps in Phasewise's direction and centred frame, on GRID."""
    values = np.array([curve.at(GRID) for curve in curves])
    if smoothing:
        values = gaussian_filter1d(values, smoothing, axis=1, mode="nearest")
    groups = np.array([curve.group for curve in curves])
    warps = np.empty_like(values)
    for group in set(groups):
        with warnings.catch_warnings(action="ignore"):
            inverses = PEERS[peer](values[groups == group], parallel)
        own = np.array([np.interp(GRID, inverse, GRID) for inverse in inverses])
        warps[groups == group] = np.interp(own, own.mean(axis=0), GRID)
    return warps


def seconds(peer, curves):
    began = time.perf_counter()
    align(peer, curves, parallel=True)
    return time.perf_counter() - began
