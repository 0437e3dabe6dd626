"""The model as the compiled kernel reads it. Fields are in the order of `kernel/c/model.h`."""

from functools import lru_cache

import numpy as np

from sampler.kernel.library import Record
from sampler.model.timing import (
    UNSEEN_RATE,
    UNSEEN_SHAPES,
    USUAL_LOGIT,
    Timing,
)
from sampler.model.warp_prior import SOFTNESS, StraightCoordinates
from sampler.splines import Basis


@lru_cache(maxsize=128)
def basis_record(basis: Basis, pinned_start: bool = False) -> Record:
    """Each interval holds four functions. Where there are fewer, the rest are zero."""
    intervals, places = np.arange(basis.intervals)[:, None], np.arange(4)
    columns = (intervals + places) % basis.size
    used = (places < basis.size) & (columns >= pinned_start)
    pieces = basis.pieces().T[intervals, columns] * used[..., None]
    columns = (columns - pinned_start) * used
    return Record(basis.size - pinned_start, basis.intervals, basis.periodic, columns, pieces)


def timing_record(timing: Timing) -> Record:
    directions = timing.inner.directions
    return Record(
        *(timing.size, timing.cyclic, timing.loose.shape[1]),
        *(isinstance(timing.inner, StraightCoordinates), basis_record(timing.basis)),
        *(timing.inner.mean, directions, directions.T, timing.areas, timing.loose),
        np.array([SOFTNESS, USUAL_LOGIT, UNSEEN_RATE, *UNSEEN_SHAPES]),
    )
