"""The main ways in which curves vary: principal components of amplitude and of timing."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from sampler.analysis.clusters import k_means
from sampler.analysis.measures import GRID, RESOLUTION, Measures, on_grid
from sampler.arrays import Floats
from sampler.notices import InputError
from sampler.posterior import results
from sampler.posterior.posterior import Posterior

MOST_COMPONENTS = 5
MOST_CLUSTERS = 20
# `plus` and `minus` lie this many SDs from the mean.
SHOWN_SDS = 2
# A curve gets a score if it was seen over this share of the component's sum of squares.
LEAST_SEEN = 0.5
# A mode under this share of a warp's posterior SD may be Monte Carlo error.
LEAST_TIMING = 0.2


@dataclass(frozen=True, eq=False)
class Component:
    """A curve is the mean plus the sum of its scores times the shapes. Scores have SD 1.

    `mean`, `plus` and `minus` are curves to draw, in the unit of the signal; for timing, of the
    first signal that was asked for.
    """

    kind: Literal["amplitude", "timing"]
    signal: str | None  # None for timing
    share: float  # of the variance of its kind and signal
    shape: Floats  # in the signal's unit; for timing, lateness as a share of the movement
    scores: Floats  # NaN for a curve that was not seen enough
    number: int  # from 1, within its kind and signal
    mean: Floats
    plus: Floats
    minus: Floats


@dataclass(frozen=True, eq=False)
class Components:
    grid: Floats
    ids: list[str]
    components: list[Component]
    clusters: list[int | None] | None  # from 1, the largest first; None for a curve with no score


class _Mode(NamedTuple):
    share: float
    shape: Floats
    scores: Floats


def components(
    posterior: Posterior,
    *,
    points: int = results.DEFAULT_POINTS,
    signals: Sequence[str] | None = None,
    clusters: int | None = None,
) -> Components:
    """Of the `signals` (all by default), then of timing. `posterior` is on one timing."""
    measures, found, means = Measures(posterior), [], []

    def add(signal: str | None, number: int, mode: _Mode, *drawn: Floats) -> None:
        shape, *curves = (on_grid(values, points) for values in (mode.shape, *drawn))
        kind: Literal["amplitude", "timing"] = "timing" if signal is None else "amplitude"
        found.append(Component(kind, signal, mode.share, shape, mode.scores, number, *curves))

    for name in signals or posterior.signal_names:
        view = posterior.of_signal(name)
        mean, modes = _principal(measures.aligned(name), RESOLUTION * view.units.scale)
        means.append(mean)
        for number, mode in enumerate(modes, 1):
            reach = SHOWN_SDS * mode.shape
            add(view.signal_names[0], number, mode, mean, mean + reach, mean - reach)
    least = max(RESOLUTION, LEAST_TIMING * float(np.sqrt(np.median(measures.time_variance))))
    for number, mode in enumerate(_principal(measures.lateness(), least)[1], 1):
        shifts = (sign * SHOWN_SDS * mode.shape for sign in (1, -1))
        moved = [_delayed(means[0], shift, posterior.cyclic) for shift in shifts]
        add(None, number, mode, means[0], *moved)
    ids = [curve.id for curve in posterior.curves]
    labels = None if clusters is None else _clusters(found, clusters)
    return Components(results.grid(points), ids, found, labels)


def _principal(values: Floats, resolution: float) -> tuple[Floats, list[_Mode]]:
    """The mean and the modes. Each covariance is over the curves seen at both of its points."""
    seen = (~np.isnan(values)).astype(float)
    counts = seen.sum(axis=0)
    mean = np.nansum(values, axis=0) / np.where(counts > 0, counts, np.nan)
    centred = np.nan_to_num(values - mean) / resolution
    covariance = centred.T @ centred / np.maximum(seen.T @ seen - 1, 1)
    variances, axes = (part[..., ::-1] for part in np.linalg.eigh(covariance))
    real = np.count_nonzero(variances > max(len(GRID), 1e-10 * variances[0]))
    count = min(MOST_COMPONENTS, int(real), int(counts.max()) - 1)
    if count < 1:
        return mean, []
    variances, axes = variances[:count], axes[:, :count]
    axes = axes * np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(count)])

    # The expected scores, given the points that were seen. What the modes leave over stands in
    # for the rest, so a whole curve's scores are its projections.
    left_over = max(np.trace(covariance) - variances.sum(), 1e-9 * variances[-1]) / len(GRID)
    overlap = (seen @ (axes[:, :, None] * axes[:, None, :]).reshape(len(GRID), -1)).reshape(
        -1, count, count
    )
    shown = np.diagonal(overlap, axis1=1, axis2=2)
    doubt = (np.maximum(1 - shown, 0) * len(GRID) * left_over / variances + 1e-12)[:, None]
    scores = np.linalg.solve(overlap + doubt * np.eye(count), (centred @ axes)[..., None])[..., 0]
    scores = np.where(shown >= LEAST_SEEN, scores / np.sqrt(variances), np.nan)
    shapes = np.where(counts > 1, resolution * (axes * np.sqrt(variances)).T, np.nan)
    shares = variances / max(np.trace(covariance), variances.sum())
    return mean, list(map(_Mode, shares.tolist(), shapes, scores.T))


def _delayed(curve: Floats, lateness: Floats, cyclic: bool) -> Floats:
    times = np.maximum.accumulate(GRID + np.nan_to_num(lateness))
    if cyclic:
        return np.interp(GRID, times[:-1], curve[:-1], period=1)
    return np.interp(GRID, times, curve)


def _clusters(found: list[Component], count: int) -> list[int | None]:
    """Timing counts as much as amplitude, which the signals share; each mode by its variance."""
    signals = len({component.signal for component in found} - {None})
    scores = np.array(
        [own.scores * np.sqrt(own.share / (signals if own.signal else 1)) for own in found], ndmin=2
    ).T
    scored = ~np.isnan(scores).all(axis=1)
    distinct = len(np.unique(np.nan_to_num(scores[scored]).round(9), axis=0))
    if not 2 <= count <= min(MOST_CLUSTERS, distinct):
        raise InputError(
            f"Ask for 2 to {MOST_CLUSTERS} clusters, and no more than there are curves that "
            f"differ: {distinct}.",
            field="clusters",
        )
    labels = iter(k_means(scores[scored], count).tolist())
    return [next(labels) + 1 if has else None for has in scored]
