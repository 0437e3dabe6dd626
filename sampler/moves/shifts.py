"""A first guess at the shifts of cycles that start anywhere, which no local search would find."""

import numpy as np

from sampler.arrays import Floats
from sampler.model.model import Model

ROUNDS = 4
# Noise too can be shifted into a likeness, so shifts are taken only if they leave under this share
# of the variance, and if some is beyond the search's own reach.
MOST_LEFT, REACH = 0.5, 0.15


def large_shifts(model: Model) -> Floats:
    """By circular cross-correlation of the whole curves. Zero where the search needs no help."""
    shifts, points = np.zeros(model.curve_count), model.outline.shape[2]
    for members in model.members:
        rows = members[model.timing.whole[members]]
        if len(rows) < 2:
            continue
        spectra = np.fft.rfft(model.outline[rows] * model.recorded[rows, :, None])
        spectra[..., 0] = 0
        sizes = np.sqrt((np.abs(spectra) ** 2).sum(axis=(1, 2), keepdims=True))
        spectra /= np.maximum(sizes, 1e-12)
        mean = spectra[model.recorded[rows].sum(axis=1).argmax()]
        for _ in range(ROUNDS):
            found = np.fft.irfft((spectra.conj() * mean).sum(axis=1)).argmax(axis=1) / points
            moved = spectra * np.exp(-2j * np.pi * found[:, None, None] * np.arange(len(mean.T)))
            mean = moved.mean(axis=0)
        # The circle is cut open at the widest gap between the shifts.
        ordered = np.sort(found)
        found = (found - np.roll(ordered, -1)[np.diff(ordered, append=ordered[0] + 1).argmax()]) % 1
        found -= found.mean()
        left, before = (np.var(each, axis=0).sum() for each in (moved, spectra))
        if left < MOST_LEFT * before and np.abs(found).max() > REACH:
            shifts[rows] = found
    return shifts
