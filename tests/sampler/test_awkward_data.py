"""Degenerate data ends in a sensible result or a clear message, never a crash or NaN."""

import json
from dataclasses import replace

import numpy as np
import pytest

from sampler.analysis.contrasts import contrasts
from sampler.curves import Curve
from sampler.notices import InputError
from sampler.posterior import results
from sampler.simulate import bump, hop
from tests.sampler.helpers import KINDS, codes, quick_fit, rms

GRID = results.grid()
SIMULATION = hop(3, (5, 5), 61)
CURVES = SIMULATION.curves
SHORT = {"warmup": 20, "draws": 30}


def with_values(change, curves=CURVES):
    return [curve.changed(values=change(curve.values.copy())) for curve in curves]


def checked_fit(curves, sampling=SHORT, **model):
    posterior = quick_fit(curves, sampling=sampling, **model)
    json.dumps(posterior.summary.model_dump(), allow_nan=False)
    warps, templates = results.warps(posterior), results.templates(posterior)
    for band in (warps, results.smoothed(posterior), templates.pointwise, templates.simultaneous):
        assert np.isfinite(band).all()
        assert (band.lower <= band.mean).all() and (band.mean <= band.upper).all()
    assert (np.diff(warps.mean) > 0).all()
    for contrast in contrasts(posterior).contrasts:
        assert np.isfinite(contrast.mean).all()
        assert contrast.lower is None or np.isfinite([contrast.lower, contrast.upper]).all()
    return posterior


def warp_error(posterior, rows=slice(None)):
    return rms(results.warps(posterior).mean[rows] - SIMULATION.centred(GRID)[0][rows])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("level", [0.0, 7.3])
def test_all_flat(kind, level):
    posterior = checked_fit(with_values(lambda v: 0 * v + level), kind=kind)
    assert "flat_curves" in codes(posterior)
    np.testing.assert_allclose(results.aligned(posterior), level)
    np.testing.assert_allclose(results.templates(posterior).pointwise.mean, level, atol=0.1)
    assert not any(contrast.regions for contrast in contrasts(posterior).contrasts)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_identical_curves_are_left_alone(kind):
    posterior = checked_fit(with_values(lambda v: CURVES[0].values), kind=kind)
    assert rms(results.warps(posterior).mean - GRID) < 0.002
    assert not codes(posterior) & {"variance_rose"}


def test_one_flat_curve_does_not_disturb_the_rest():
    posterior = checked_fit([*CURVES, CURVES[0].changed(id="flat", values=np.full(61, 20.0))])
    assert "flat_curves" in codes(posterior)
    assert "flat" in posterior.summary.unusual_curves.shape
    assert warp_error(posterior, slice(10)) < 0.012


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("method", ["hmc", "laplace"])
@pytest.mark.slow
def test_no_noise_at_all(kind, method):
    time = np.linspace(0, 1, 80)
    curves = [Curve.of(str(n), time, bump(time, 0.42 + 0.04 * n, 0.12)) for n in range(5)]
    sampling = SHORT if method == "hmc" else {"method": method, "warmup": None}
    peaks = results.aligned(checked_fit(curves, sampling, kind=kind)).argmax(axis=1)
    assert np.ptp(peaks) <= 2


def test_group_of_one():
    posterior = checked_fit([*CURVES[:5], replace(CURVES[5], group="alone")])
    assert "group_of_one" in codes(posterior)
    np.testing.assert_allclose(results.warps(posterior).mean[5], GRID, atol=1e-9)


def test_every_group_of_one():
    posterior = checked_fit([replace(curve, group=curve.id) for curve in CURVES[:3]])
    assert posterior.summary.scores.variance_before is None


@pytest.mark.slow
def test_diverging_trajectories_of_many_tiny_groups_are_rejected():
    curves = [replace(c, group=str(row // 2)) for row, c in enumerate(hop(0, (60,), 30).curves)]
    assert len(checked_fit(curves).template_names) == 30


def test_two_curves():
    scores = checked_fit(CURVES[:2]).summary.scores
    assert scores.variance_after < scores.variance_before


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_five_points_beside_five_thousand(kind):
    def resampled(curve, points):
        time = np.linspace(0, 1, points)
        return curve.changed(time=time, values=curve.at(time))

    curves = [resampled(CURVES[0], 5), resampled(CURVES[1], 5000), *CURVES[2:5]]
    band = results.warps(checked_fit(curves, kind=kind))
    widths = (band.upper - band.lower).mean(axis=1)
    assert widths[0] > widths[1]


def test_nulls_at_both_ends_stay_null():
    curves = with_values(lambda v: np.r_[np.nan, v[1:-1], np.nan], CURVES[:3]) + CURVES[3:]
    posterior = checked_fit(curves)
    aligned = results.aligned(posterior)
    assert np.isnan(aligned[:3, [0, -1]]).all()
    assert np.isfinite(aligned[:, 4:-4]).all() and np.isfinite(aligned[3:]).all()
    assert warp_error(posterior) < 0.01


def test_a_gap_is_not_filled_and_widens_the_bands():
    values = CURVES[0].values.copy()
    values[22:42] = np.nan
    posterior = checked_fit([CURVES[0].changed(values=values), *CURVES[1:]], {"draws": 100})
    assert np.isnan(results.aligned(posterior)[0, 45:60]).all()
    for band in (results.warps(posterior), results.smoothed(posterior)):
        widths = (band.upper - band.lower)[:, 52]
        assert widths[0] > 1.3 * np.median(widths[1:])


def test_wholly_null_curve_is_named():
    with pytest.raises(InputError, match=r"'empty'.*0 values"):
        quick_fit([*CURVES, CURVES[0].changed(id="empty", values=np.full(61, np.nan))])


@pytest.mark.parametrize(
    "wild", [lambda v: v * 1e3, lambda v: np.where(np.arange(61) == 30, 1e9, v), lambda v: -v]
)
def test_one_wild_curve_is_flagged_and_does_not_disturb_the_rest(wild):
    posterior = checked_fit([*CURVES, CURVES[0].changed(id="wild", values=wild(CURVES[0].values))])
    assert "wild" in posterior.summary.unusual_curves.shape
    assert warp_error(posterior, slice(10)) < 0.012
    truth = SIMULATION.centred(GRID)[2][[0, -1]]
    assert rms(results.templates(posterior).pointwise.mean - truth) < 6


@pytest.mark.parametrize(
    ("factor", "offset"), [(1e-9, 0), (1e9, 0), (1, 1e9), (1e-90, 0), (1e90, 0)]
)
def test_extreme_magnitudes(factor, offset):
    assert warp_error(checked_fit(with_values(lambda v: v * factor + offset))) < 0.008
