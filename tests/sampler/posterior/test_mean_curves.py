import numpy as np
import pytest
from scipy import stats

from sampler.curves import Curve
from sampler.posterior import results
from sampler.posterior.mean_curves import mean_curves
from sampler.simulate import hop
from tests.sampler.helpers import QUICK, quick_fit

GRID = results.grid()


def bands_of(values, subjects, level):
    curves = [Curve.of(str(n), GRID, GRID, subject=name) for n, name in enumerate(subjects)]
    drawn = np.tile(values.mean(axis=0), (2, 1, 1))
    means = mean_curves(curves, [np.arange(len(values))], values, np.isfinite(values), drawn)
    return means.bands(GRID, level)


@pytest.mark.parametrize("trials", [1, 3])
def test_the_band_is_students_interval_over_subjects(trials):
    values = np.random.default_rng(0).normal(size=(5 * trials, 101))
    band, _ = bands_of(values, np.repeat(list("abcde"), trials), 0.8)
    means = values.reshape(5, trials, -1).mean(axis=1)
    expected = stats.t.interval(0.8, 4, means.mean(axis=0), stats.sem(means))
    np.testing.assert_allclose([band.lower[0], band.upper[0]], expected)


def test_the_simultaneous_band_holds_the_whole_mean_as_often_as_it_says():
    rng, waves = np.random.default_rng(1), np.cos(np.pi * np.arange(6)[:, None] * GRID)
    bands = [bands_of(rng.normal(size=(10, 6)) @ waves, [None] * 10, 0.9)[1] for _ in range(400)]
    held = np.mean([((band.lower < 0) & (band.upper > 0)).all() for band in bands])
    # Rice's formula is a bound, so it may err a little on the safe side.
    assert 0.9 - 3 * 0.015 < held < 0.92 + 3 * 0.015


def test_templates_of_small_unlike_groups_peak_where_their_mean_curves_do():
    pairs = zip(hop(0, (4, 4, 4)).curves, np.repeat([1, 2, 4], 4), strict=True)
    posterior = quick_fit([c.changed(scale * c.values) for c, scale in pairs], sampling=QUICK)
    means = results.aligned(posterior).reshape(3, 4, -1).mean(axis=1)
    found = results.templates(posterior).pointwise.mean
    np.testing.assert_allclose(found.max(axis=1), means.max(axis=1), rtol=0.02)
