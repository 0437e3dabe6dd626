"""Each signal's kind of noise: how long it lasts, and whether it grows with the level."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from sampler.heartbeat import beat
from sampler.model.build import Data
from sampler.model.units import UNITLESS, Units, on_logs
from sampler.pilot.deviations import Deviations, Explanation
from sampler.pilot.fit import GRID, Pilot
from sampler.plan import RESIDUAL_LENGTH, WARP_BASIS
from sampler.spec import ModelSpec
from sampler.splines import Basis

SHORT_LENGTHS = (0.015, 0.025, 0.04, 0.06, 0.09)
LONG_LENGTHS = (0.22, 0.35)
# In log likelihood per curve, and in all: what another kernel must gain over the usual one.
SHORT_GAIN, LONG_GAIN, LEAST_GAIN = 0.4, 1.0, 8.0
# The same for logs, per cell.
LOG_GAIN = 0.12
# Logs are of the value plus this share of the mean level, so that silence is not magnified.
ADDED_SHARE = 0.1
# Filtering can take an envelope this share of its mean level below zero.
UNDERSHOOT = 0.2
# Logs are tried where what varies quickly has this variance, on the standardised scale.
ROUGH_VARIANCE, ROUGH_LENGTH = 0.012, 0.035
# Noise, as a share of the template's variance: what logs need, and what makes a signal noisy.
LEAST_FOR_LOGS, NOISY_LOGS, NOISY_VALUES = 0.015, 0.03, 0.08
SHEER_BASIS = 50


class Noise(NamedTuple):
    units: Units
    deviations: Deviations | None
    noisy: bool


def learn_noise(pilot: Pilot, signal: int, units: Units, size: int, spec: ModelSpec) -> Noise:
    """`size` is the template's dimension."""
    beat()
    found = Deviations.of(pilot, signal, units, size)
    if found is None:
        return Noise(units, None, False)
    explained = _with_short(found, ROUGH_LENGTH)
    rough = explained.variances[2] + explained.noise > ROUGH_VARIANCE
    if rough and _may_take_logs(pilot.data, signal, spec):
        logged = _on_logs(pilot.data, signal, units)
        of_logs = Deviations.of(pilot, signal, logged, size)
        assert of_logs
        _, origin, scale = logged.logarithm
        jacobian = -(np.log(scale) + origin + scale * pilot.aligned(signal, logged).mean())
        gain = _with_short(of_logs, ROUGH_LENGTH).log_likelihood - explained.log_likelihood
        likelier = gain / found.freedom.sum() / len(found.times) + jacobian > LOG_GAIN
        # A force that falls to nothing is likelier on logs too, but there it is clean and sheer.
        least = LEAST_FOR_LOGS if size < SHEER_BASIS else NOISY_VALUES
        if likelier and _noise_share(pilot, signal, logged) > least:
            units, found = logged, of_logs
    units, limit = _with_kernel(units, found), NOISY_LOGS if units.logarithm else NOISY_VALUES
    short = len(units.residual_kernel) > 1
    return Noise(units, found, short and _noise_share(pilot, signal, units) > limit)


def _noise_share(pilot: Pilot, signal: int, units: Units) -> float:
    """The variance that is left at a typical time, over the template's own.

    Medians leave out the misses at an impact, which are no noise.
    """
    aligned, shares = pilot.aligned(signal, units), []
    template_of = pilot.data.template_of[pilot.data.whole_rows(signal)]
    for template in np.flatnonzero(np.bincount(template_of) > 2):
        members = aligned[template_of == template]
        typical = np.median(members, axis=0)
        own, _ = np.linalg.qr(np.column_stack([Basis(4).design(GRID), typical]))
        left = members - members @ own @ own.T
        sd = np.median(np.median(np.abs(left), axis=0)) / ndtri(0.75)
        shares += [sd**2 / max(typical.var(), 1e-300)] * len(members)
    return float(np.median(shares))


def _may_take_logs(data: Data, signal: int, spec: ModelSpec) -> bool:
    """Not where the user has said something in the data's own units."""
    if spec.template_start == "zero" or any(p for n, p in spec.priors if n not in UNITLESS):
        return False
    values = data.outline[data.recorded[:, signal], signal]
    level = float(np.median(values.mean(axis=1)))
    return level > 0 and bool(np.quantile(values, 0.002) > -UNDERSHOOT * level)


def _on_logs(data: Data, signal: int, plain: Units) -> Units:
    rows = data.whole_rows(signal)
    outline = data.outline[rows, signal]
    added = ADDED_SHARE * float(np.median(outline.mean(axis=1)))
    return on_logs(plain, added, outline, data.template_of[rows])


def _with_short(found: Deviations, length: float) -> Explanation:
    processes = map(found.of_process, (RESIDUAL_LENGTH, length))
    return found.explain([found.of_warps(WARP_BASIS), *processes])


def _with_kernel(units: Units, found: Deviations) -> Units:
    """The usual length; or that with a short one beside it; or a longer one."""
    warps, curves = found.of_warps(WARP_BASIS), found.freedom.sum()

    def single(length: float) -> float:
        return found.explain([warps, found.of_process(length)]).log_likelihood

    usual = single(RESIDUAL_LENGTH)
    # What is shorter than a cell cannot be told from noise.
    lengths = [length for length in SHORT_LENGTHS if length * len(found.times) >= 0.6]
    pairs = {length: _with_short(found, length) for length in lengths}
    short = max(pairs, key=lambda length: pairs[length].log_likelihood)
    kernel = units.residual_kernel
    if pairs[short].log_likelihood - usual > max(SHORT_GAIN * curves, LEAST_GAIN):
        variances = pairs[short].variances[1:]
        share = float(np.clip(round(variances[1] / variances.sum(), 1), 0.1, 0.9))
        kernel = ((RESIDUAL_LENGTH, round(1 - share, 1)), (short, share))
    else:
        height, long = max((single(length), length) for length in LONG_LENGTHS)
        if height - usual > max(LONG_GAIN * curves, LEAST_GAIN):
            kernel = ((long, 1.0),)
    return replace(units, residual_kernel=kernel)


def with_length(units: Units, length: float | None) -> Units:
    """A length that the user gives replaces the first term's."""
    (own, share), *others = units.residual_kernel
    return replace(units, residual_kernel=((length or own, share), *others))
