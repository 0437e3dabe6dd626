"""Curves on which one search, or a smooth template, would go wrong."""

from dataclasses import replace

import numpy as np
import pytest

from sampler.curves import Curve
from sampler.fit import fit
from sampler.model.softening import WIDTH, needed_width, softened
from sampler.moves import frames
from sampler.pilot import learning
from sampler.posterior import results
from sampler.posterior.diagnostics import rhat_and_ess
from sampler.posterior.posterior import Posterior
from sampler.simulate import bump, hop
from sampler.simulate_lab import envelopes
from tests.sampler.helpers import QUICK, codes, quick_fit, rms

TIMES = np.linspace(0, 1, 101)
DENSE = np.linspace(0, 1, 1001)


def peaked(rng, centres, width):
    curves = []
    for row, own in enumerate(centres):
        values = sum(rng.lognormal(0, 0.1) * bump(TIMES, centre, width) for centre in own)
        curves.append(Curve.of(f"c{row}", TIMES, values + rng.normal(0, 0.02, len(TIMES))))
    return curves


def landings(seed, count=12, usual=0.7):
    """A slow push, then a spike a hundredth of the movement wide; and when each spike comes."""
    rng = np.random.default_rng(seed)
    moments, curves = rng.normal(usual, 0.03, count), []
    for row, moment in enumerate(moments):
        values = 1 + bump(DENSE, rng.normal(0.3, 0.02), 0.08) + 6 * bump(DENSE, moment, 0.004)
        curves.append(Curve.of(f"c{row}", DENSE, values + rng.normal(0, 0.01, len(DENSE))))
    return curves, moments


def test_softening_is_a_gaussian_blur_that_keeps_lines_and_gaps():
    line, spread = 3 * DENSE - 1, np.hypot(0.01, WIDTH)
    values = line + bump(DENSE, 0.5, 0.01)
    values[100:110] = np.nan
    blurred = softened(Curve.of("c", DENSE, values), WIDTH).values
    expected = np.where(np.isnan(values), np.nan, line + 0.01 / spread * bump(DENSE, 0.5, spread))
    np.testing.assert_allclose(blurred, expected, atol=2e-3)


@pytest.mark.parametrize("seed", range(3))
def test_only_sharp_impacts_are_softened(seed):
    assert needed_width(landings(seed)[0]) == WIDTH
    assert needed_width(hop(seed, (10,), 400, noise_sd=5).curves) == 0
    assert needed_width(envelopes(seed).curves) == 0


def test_impacts_are_lined_up_and_reported_at_their_true_height():
    curves, moments = landings(0)
    posterior = quick_fit(curves)
    assert posterior.units.softening == WIDTH
    warps = results.warps(posterior, 1001).mean
    assert np.std([np.interp(m, DENSE, w) for m, w in zip(moments, warps, strict=True)]) < 0.001
    # Blurred, the spike would reach 2.5.
    assert results.templates(posterior, 1001).pointwise.mean.max() == pytest.approx(7, rel=0.05)

    stored = Posterior.from_bytes(posterior.to_bytes(), curves)
    again = quick_fit(
        [replace(curve, id=f"new {curve.id}") for curve in curves[:3]],
        reference=stored.as_reference(),
    )
    assert rms(results.warps(again, 1001).mean - warps[:3]) < 0.005


@pytest.mark.parametrize("case", ["few splines", "gaps", "across the ends"])
def test_an_impact_keeps_its_height_in_every_kind_of_job(case):
    curves, moments = landings(1, 8, usual=0.705)
    model = {"few splines": {"template_basis": 30}, "across the ends": {"cyclic": True}}.get(
        case, {}
    )
    if case == "gaps":
        for row in (0, 1):
            curves[row].values[np.abs(DENSE - moments[row]) < 0.02] = np.nan
    if case == "across the ends":
        curves = [c.changed(np.roll(c.values, 295)) for c in curves]
    found = results.templates(quick_fit(curves, sampling=QUICK, **model), 1001).pointwise.mean
    assert found.max() == pytest.approx(7, rel=0.06)


def test_a_pinned_template_is_the_model_s_own_and_so_is_never_blurred():
    assert not quick_fit(landings(0, 4)[0], sampling=QUICK, template_start="zero").units.softening


def test_the_reported_spec_repeats_the_blind_fit_too():
    curves = hop(0, (3, 3), 30).curves
    first = quick_fit(curves, sampling=QUICK, kind="telesca")
    second = fit(curves, first.summary.spec)
    np.testing.assert_array_equal(first.blind.warp_band, second.blind.warp_band)


@pytest.mark.parametrize("seed", range(2))
def test_peaks_so_far_apart_that_their_mean_has_too_many_are_matched(seed):
    rng = np.random.default_rng(seed)
    centres = np.array([0.4, 0.6]) + np.resize([-0.1, 0.1], (16, 1)) + rng.normal(0, 0.008, (16, 1))
    posterior = quick_fit(peaked(rng, centres, 0.03), sampling=QUICK)
    warps = results.warps(posterior).mean
    aligned = [np.interp(own, TIMES, warp) for own, warp in zip(centres, warps, strict=True)]
    assert np.std(aligned, axis=0).max() < 0.005
    assert "fitting_noise" not in codes(posterior)


@pytest.mark.slow
def test_chains_that_end_at_different_templates_say_so():
    """Where half of the curves have two peaks, the others' one peak could be either of them."""
    rng = np.random.default_rng(2)
    centres = [np.array([[0.5], [0.4, 0.6]][row % 2]) + rng.normal(0, 0.008) for row in range(12)]
    posterior = quick_fit(peaked(rng, centres, 0.04), sampling={"chains": 4})
    assert "rival_templates" in codes(posterior)
    assert not posterior.summary.diagnostics.templates_converged
    assert "rival_templates" not in codes(quick_fit(hop(0, (10,)).curves, sampling={"chains": 4}))


def test_a_template_whose_knots_catch_gets_more_and_the_reported_spec_repeats_that(monkeypatch):
    rng = np.random.default_rng(0)
    curves = peaked(rng, rng.normal(0.5, 0.06, (24, 1)), 0.04)
    monkeypatch.setattr(learning, "template_size", lambda *_: 16)
    first = quick_fit(curves, sampling=QUICK)
    assert first.summary.spec.model.template_basis > 16
    np.testing.assert_array_equal(fit(curves, first.summary.spec).warp_band, first.warp_band)
    asked = quick_fit(curves, sampling=QUICK, template_basis=16)
    assert asked.summary.spec.model.template_basis == 16
    # With next to no timing to share, the template cannot reach another placing.
    still = quick_fit(peaked(rng, rng.normal(0.5, 0.005, (24, 1)), 0.04), sampling=QUICK)
    assert still.summary.spec.model.template_basis == 16


@pytest.mark.slow
def test_sliding_lets_a_small_group_s_common_warp_mix(monkeypatch):
    rng = np.random.default_rng(1)
    curves = [
        curve.changed(curve.values + 0.05 * np.sin(rng.uniform(3, 12) * TIMES + rng.uniform(0, 6)))
        for curve in peaked(rng, rng.normal(0.5, 0.06, (6, 1)), 0.1)
    ]

    def least_ess():
        phi = quick_fit(curves, sampling={"chains": 2, "draws": 300}, template_basis=23).draws[
            "phi"
        ]
        return rhat_and_ess(phi.mean(axis=2)[..., 1:-1].transpose(2, 0, 1))[1].min()

    sliding = least_ess()
    monkeypatch.setattr(frames, "LOOSE", np.inf)
    assert sliding > 2 * least_ess()
