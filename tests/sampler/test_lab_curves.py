"""Noisy envelopes, many peaks, cycles, and trials that were cut short."""

from dataclasses import replace

import numpy as np
import pytest

from sampler.curves import Curve
from sampler.notices import InputError
from sampler.posterior import results
from sampler.simulate import bump, hop
from sampler.simulate_lab import cut_short, cycles, envelopes, many_peaks
from tests.sampler.helpers import QUICK, codes, quick_fit, rms

GRID = results.grid()
HOPS = hop(1, (18,))
WHOLE = np.arange(18) % 3 > 0


def test_an_envelope_is_fitted_on_logs_with_a_short_residual():
    simulation = envelopes(1)
    posterior, truth = quick_fit(simulation.curves, sampling=QUICK), simulation.centred(GRID)[0]
    assert posterior.summary.on_logs and min(posterior.summary.residual_lengths) < 0.1
    assert rms(results.warps(posterior).mean - truth) < 0.35 * rms(truth - GRID)
    mean = results.aligned(posterior).mean(axis=0)
    assert rms(results.templates(posterior).pointwise.mean - mean) < 0.02 * mean.max()
    assert codes(posterior) == {"approximate"}


def test_noise_alone_gets_small_warps_wide_bands_and_a_warning():
    simulation = envelopes(2, noise=0.6)
    noise = [
        curve.changed(curve.values / np.interp(warp, GRID, shape) * (1 + 0.2 * GRID))
        for curve, warp, shape in zip(
            simulation.curves, simulation.warps[:, ::10], simulation.shapes[:, ::10], strict=True
        )
    ]
    posterior = quick_fit(noise, sampling=QUICK)
    band = results.warps(posterior)
    assert "fitting_noise" in codes(posterior)
    assert rms(band.mean - GRID) < 0.005 and (band.upper - band.lower)[:, 50].mean() > 0.04


def test_the_warps_grow_richer_for_many_peaks_but_not_for_hops():
    simulation = many_peaks(3, count=12)
    posterior, truth = quick_fit(simulation.curves, sampling=QUICK), simulation.centred(GRID)[0]
    assert posterior.summary.spec.model.warp_basis > 10
    assert rms(results.warps(posterior).mean - truth) < 0.1 * rms(truth - GRID)
    summary = quick_fit(HOPS.curves, sampling=QUICK).summary
    assert summary.spec.model.warp_basis == 10 and not summary.on_logs


@pytest.mark.parametrize("sampling", [QUICK, {"warmup": 20, "draws": 30}], ids=["laplace", "hmc"])
def test_cyclic_curves_are_shifted(sampling):
    simulation, truth = cycles(3, count=12)
    posterior = quick_fit(simulation.curves, sampling=sampling, cyclic=True)
    warps, aligned = results.warps(posterior).mean, results.aligned(posterior, 1001)
    assert rms(warps - truth[:, ::10]) < 0.005
    np.testing.assert_allclose(warps[:, -1] - warps[:, 0], 1, atol=1e-5)
    for curve, warp, values in zip(simulation.curves, warps, aligned, strict=True):
        back = np.interp(warp % 1, results.grid(1001), values)
        np.testing.assert_allclose(back[2:-2], curve.values[2:-2], atol=0.2)
    template = results.templates(posterior).pointwise.mean[0]
    assert abs(template[0] - template[-1]) < 0.01


def test_shifted_cycles_bring_the_advice_to_set_cyclic():
    assert "looks_cyclic" in codes(quick_fit(cycles(3, count=12)[0].curves, sampling=QUICK))


@pytest.mark.parametrize("end", ["start", "end"])
def test_incomplete_curves_are_placed_and_null_where_not_seen(end):
    curves, way = cut_short(HOPS).curves, 1 if end == "end" else -1
    curves = [c.changed(c.values[::way], incomplete=c.incomplete and end) for c in curves]
    posterior = quick_fit(curves, sampling=QUICK)
    warps = results.warps(posterior).mean
    warps = warps if way > 0 else 1 - warps[:, ::-1]
    frame = HOPS.warps[WHOLE].mean(axis=0)
    truth = np.interp(HOPS.warps[:, ::10], frame, results.grid(len(frame)))
    assert rms(warps[~WHOLE, -1] - truth[~WHOLE, 70]) < 0.015
    assert rms((warps - truth)[WHOLE]) < 0.005
    for values in (results.aligned(posterior), results.smoothed(posterior).mean):
        np.testing.assert_array_equal(np.isnan(values[:, ::way]), warps[:, -1:] + 1e-6 < GRID)
    assert np.isfinite(results.templates(posterior).simultaneous).all()
    assert "cut_short" not in codes(posterior)


def test_unmarked_curves_that_stop_early_are_named():
    curves = cut_short(HOPS, marked=False).curves
    notices = quick_fit(curves, sampling=QUICK).summary.warnings
    (message,) = [notice.message for notice in notices if notice.code == "cut_short"]
    named = np.array([repr(curve.id) in message for curve in curves])
    assert 'incomplete ("end")' in message and named[~WHOLE].sum() >= 5 and not named[WHOLE].any()


def test_a_template_needs_a_whole_curve():
    with pytest.raises(InputError, match="Every curve of 'group-1' is incomplete"):
        quick_fit([replace(curve, incomplete="end") for curve in HOPS.curves])


def test_cycles_that_start_anywhere_are_found():
    simulation, _ = cycles(4, count=8, shift_sd=0)
    rolled = [np.roll(c.values[:-1], 12 * row) for row, c in enumerate(simulation.curves)]
    curves = [c.changed(np.r_[v, v[0]]) for c, v in zip(simulation.curves, rolled, strict=True)]
    peaks = results.aligned(quick_fit(curves, sampling=QUICK, cyclic=True)).argmax(axis=1)
    assert np.ptp((peaks - peaks[0] + 50) % 100) <= 2


def test_a_moved_bump_with_quiet_ends_does_not_look_cyclic():
    rng = np.random.default_rng(0)
    values = [bump(GRID, at, 0.1) + rng.normal(0, 0.01, 101) for at in np.linspace(0.42, 0.58, 10)]
    curves = [Curve.of(str(row), GRID, own) for row, own in enumerate(values)]
    assert "looks_cyclic" not in codes(quick_fit(curves, sampling=QUICK))
