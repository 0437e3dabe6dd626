import numpy as np
import pytest

from sampler import rounds
from sampler.curves import Curve
from sampler.methods.hmc import HamiltonianChain
from sampler.posterior import results
from sampler.posterior.diagnostics import rhat_and_ess
from sampler.posterior.posterior import Posterior
from sampler.simulate import bump, hop, hop_shapes, observe, paper_setting, smooth_warps
from sampler.spec import InverseGamma, Priors
from tests.sampler.helpers import KINDS, codes, quick_fit, rms

GRID = results.grid()
SMALL = hop(5, (4, 4), 41).curves
DEFAULTS = {"chains": 4, "warmup": None, "draws": None}


@pytest.fixture(scope="module")
def hop_fit():
    simulation = hop(1, (12, 12), (120, 200))
    return simulation, quick_fit(simulation.curves, sampling=DEFAULTS)


def test_defaults_converge_and_recover_the_warps(hop_fit):
    simulation, posterior = hop_fit
    found, truth = results.warps(posterior), simulation.centred(GRID)[0]
    diagnostics = posterior.summary.diagnostics
    assert diagnostics.converged and not posterior.summary.warnings
    assert diagnostics.max_rhat <= 1.05 and diagnostics.min_ess >= 100
    assert rms(found.mean - truth) < 0.15 * rms(truth - GRID)
    assert ((found.lower <= truth) & (truth <= found.upper))[:, 1:-1].mean() > 0.9


def test_warps_increase_have_fixed_ends_and_average_to_the_identity(hop_fit):
    warps = results.warps(hop_fit[1], 1000).mean
    assert (np.diff(warps) > 0).all()
    assert (warps[:, 0] == 0).all() and (warps[:, -1] == 1).all()
    # Only to first order: the inverse of the mean warp is applied to each warp, not to the mean.
    for group in (warps[:12], warps[12:]):
        np.testing.assert_allclose(group.mean(axis=0), results.grid(1000), atol=1e-3)


def test_aligned_at_the_warp_gives_back_the_observed_curve(hop_fit):
    simulation, posterior = hop_fit
    fine = results.grid(4001)
    aligned, warps = results.aligned(posterior, 4001), results.warps(posterior, 4001).mean
    for curve, values, warp in zip(simulation.curves, aligned, warps, strict=True):
        back = np.interp(np.interp(curve.time, fine, warp), fine, values)
        np.testing.assert_allclose(back, curve.values, atol=0.03)


def test_smoothed_curves_and_templates_follow_the_truth(hop_fit):
    simulation, posterior = hop_fit
    _, shapes, templates = simulation.centred(GRID)
    smoothed, bands = results.smoothed(posterior), results.templates(posterior)
    assert rms(smoothed.mean - shapes) < 0.3 * rms(shapes - templates)
    assert ((smoothed.lower <= shapes) & (shapes <= smoothed.upper)).mean() > 0.9
    assert rms(bands.pointwise.mean - shapes.reshape(2, 12, -1).mean(axis=1)) < 0.6
    assert (bands.simultaneous.upper >= bands.pointwise.upper).all()
    standard_error = shapes.reshape(2, 12, -1).std(axis=1, ddof=1) / np.sqrt(12)
    assert (bands.pointwise.upper - bands.pointwise.lower > 3.3 * standard_error).all()


def test_bands_at_any_level_hold_that_share_of_the_draws(hop_fit):
    variables, _ = hop_fit[1].named_draws()
    band, draws = results.warps(hop_fit[1], 21, 0.5, [3, 20]), variables["warp"][1][:, :, [3, 20]]
    inside = (band.lower <= draws) & (draws <= band.upper)
    assert inside[..., 1:-1].mean() == pytest.approx(0.5, abs=0.01)


def test_scores_follow_their_formulas(hop_fit):
    posterior = hop_fit[1]
    scores, warps = posterior.summary.scores, results.warps(posterior).mean
    before, after = (
        values.reshape(2, 12, -1).var(axis=1, ddof=1).mean()
        for values in (results.observed(posterior), results.aligned(posterior))
    )
    assert (scores.variance_before, scores.variance_after) == pytest.approx((before, after))
    assert scores.phase_share == pytest.approx(1 - after / before)
    assert scores.curves[5].warping == pytest.approx(rms(warps[5] - GRID))
    assert scores.max_warp_slope == pytest.approx(100 * np.diff(warps).max())


def test_stored_form_gives_the_same_results_and_refuses_a_later_version(hop_fit, monkeypatch):
    simulation, posterior = hop_fit
    restored = Posterior.from_bytes(posterior.to_bytes(), simulation.curves)
    assert restored.summary == posterior.summary
    np.testing.assert_array_equal(results.warps(restored, 7, 0.8), results.warps(posterior, 7, 0.8))
    np.testing.assert_array_equal(results.smoothed(restored), results.smoothed(posterior))
    with monkeypatch.context() as later:
        later.setattr("sampler.posterior.stored.FORMAT_VERSION", 99)
        blob = posterior.to_bytes()
    with pytest.raises(ValueError, match="format version 99"):
        Posterior.from_bytes(blob, simulation.curves)


def test_warps_apply_to_another_signal_at_another_rate(hop_fit):
    simulation, posterior = hop_fit
    time = np.linspace(0, 1, 1001)
    others = [
        Curve.of(simulation.curves[row].id, 2 * time + 9, bump(simulation.warps[row], 0.4, 0.03))
        for row in (7, 2, 9)
    ]
    assert np.ptp([np.argmax(other.values) for other in others]) > 30
    assert np.ptp(results.apply_warps(posterior, others, 1001).argmax(axis=1)) < 12


def test_another_signal_with_padding_gets_a_warning(hop_fit):
    simulation, posterior = hop_fit
    same, padded = (
        [Curve.of(simulation.curves[0].id, np.linspace(start, 1, 900), np.zeros(900))]
        for start in (0, -0.2)
    )
    assert not results.span_warnings(posterior, same)
    assert [warning.code for warning in results.span_warnings(posterior, padded)] == [
        "spans_differ"
    ]


def test_noise_variance_is_that_of_one_sample_however_many_are_averaged():
    parameters = quick_fit(hop(0, (12,), 1000, 10.0).curves).summary.parameters
    total = parameters["noise_variance"].mean + parameters["noise_floor_variance"].mean
    assert total == pytest.approx(100, rel=0.25)


def test_a_short_run_says_that_it_has_not_converged():
    posterior = quick_fit(SMALL, sampling={"chains": 2, "draws": 25})
    assert not posterior.summary.diagnostics.converged
    assert "not_converged" in codes(posterior)
    assert posterior.traces()["noise_variance"].shape == (2, 25)


@pytest.mark.slow
def test_sampling_stops_at_the_budget_and_thinning_keeps_the_same_chain(monkeypatch):
    sampling = {"draws": None, "max_draws": 150, "chains": 4, "warmup": 5, "median_ess": 1e5}
    whole = quick_fit(SMALL[:3], sampling=sampling, kind="telesca")
    assert whole.summary.diagnostics.draws == 150 and not whole.summary.diagnostics.converged
    monkeypatch.setattr(rounds, "DRAW_MEMORY", 4 * 145 * 330)
    thinned = quick_fit(SMALL[:3], sampling=sampling, kind="telesca")
    np.testing.assert_array_equal(thinned.draws["phi"], whole.draws["phi"][:, 1::2])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_the_order_and_the_ids_of_curves_change_nothing(kind):
    renamed = [curve.changed(id=str(row)) for row, curve in enumerate(SMALL[::-1])]
    brief = {"warmup": 5, "draws": 5}
    forward, backward = (
        quick_fit(curves, kind=kind, sampling=brief) for curves in (SMALL, renamed)
    )
    np.testing.assert_array_equal(results.warps(forward).mean, results.warps(backward).mean[::-1])
    assert backward.template_names == ["group-2", "group-1"]
    np.testing.assert_allclose(
        results.templates(forward).pointwise.upper,
        results.templates(backward).pointwise.upper[::-1],
    )


def test_units_and_offsets_change_nothing():
    other = [c.changed(time=240 * c.time + 50, values=-3 + c.values / 57.3) for c in SMALL]
    first, second = (
        quick_fit(curves, sampling={"warmup": 5, "draws": 5}) for curves in (SMALL, other)
    )
    np.testing.assert_allclose(results.warps(first), results.warps(second), atol=1e-4)
    np.testing.assert_allclose(
        -3 + np.array(results.smoothed(first)) / 57.3, results.smoothed(second), atol=1e-3
    )


def test_the_reported_spec_repeats_the_fit():
    first = quick_fit(SMALL, sampling={"warmup": 5, "draws": 5, "seed": None})
    spec = first.summary.spec
    again = quick_fit(SMALL, sampling=dict(spec.sampling), **dict(spec.model))
    assert again.summary.spec == spec
    np.testing.assert_allclose(results.warps(again), results.warps(first), atol=1e-4)


def test_priors_are_in_the_units_of_the_data_and_templates_can_start_at_zero():
    priors = Priors(noise_variance=InverseGamma(shape=1e6, scale=9e6))
    posterior = quick_fit(SMALL, kind="gardella", template_start="zero", priors=priors)
    assert posterior.summary.parameters["noise_variance"].mean == pytest.approx(9, rel=0.01)
    np.testing.assert_allclose(
        np.array(results.templates(posterior).pointwise)[..., 0], 0, atol=1e-9
    )
    assert rms(results.smoothed(posterior).mean[:, 0] - [c.values[0] for c in SMALL]) < 3


def test_the_papers_model_recovers_its_own_simulation():
    simulation = paper_setting(0, 1)
    posterior = quick_fit(simulation.curves, kind="gardella", template_basis=13, individual_basis=7)
    noise = posterior.summary.parameters["noise_variance"]
    assert abs(noise.mean - 0.01) < 4 * noise.sd
    band, truth = results.warps(posterior), simulation.centred(GRID)[0]
    errors = np.abs(band.mean - truth)[:, 1:-1] / (band.upper - band.lower)[:, 1:-1] * 3.92
    # In posterior SDs, whose median is 0.67 for a long run under the true warp prior.
    assert np.median(errors) < 1.5


@pytest.mark.slow
def test_gibbs_and_hmc_agree_on_a_small_problem():
    rng, time = np.random.default_rng(0), np.linspace(0, 1, 12)
    curves = [
        Curve.of(str(n), time, bump(time, centre, 0.2) + rng.normal(0, 0.25, 12))
        for n, centre in enumerate((0.4, 0.5, 0.6))
    ]
    moments = []
    for method in ("gibbs", "hmc"):
        sampling = {"method": method, "warmup": 100, "draws": 3000 if method == "gibbs" else 1000}
        posterior = quick_fit(
            curves,
            sampling=sampling,
            kind="gardella",
            template_basis=6,
            individual_basis=1,
            warp_basis=5,
        )
        variables, _ = posterior.named_draws()
        draws = np.vstack(
            [
                variables["warp"][1][0, :, :, 10].T,
                variables["template"][1][0, :, 0, ::25].T,
                *map(np.log, posterior.traces().values()),
            ]
        )
        _, ess = rhat_and_ess(draws[:, None])
        moments.append((draws.mean(axis=1), draws.var(axis=1) / ess))
    (first, first_error), (second, second_error) = moments
    assert (np.abs(first - second) < 4 * np.sqrt(first_error + second_error)).all()


def test_laplace_is_close_to_hmc_and_labelled(hop_fit):
    simulation, exact = hop_fit
    quick = quick_fit(simulation.curves, sampling=DEFAULTS | {"method": "laplace"})
    assert quick.summary.approximate and codes(quick) == {"approximate"}
    assert quick.summary.diagnostics.max_rhat is None
    ours, theirs = results.warps(quick), results.warps(exact)
    assert rms(ours.mean - theirs.mean) < 0.004
    assert (ours.upper - ours.lower).mean() == pytest.approx(
        (theirs.upper - theirs.lower).mean(), rel=0.2
    )


def test_the_template_grows_for_a_sharp_feature_and_warns_when_it_cannot_follow():
    def spiked(width):
        time = np.linspace(0, 1, 400)
        times = [time + shift * np.sin(np.pi * time) for shift in np.linspace(-0.01, 0.01, 6)]
        return [
            Curve.of(str(n), time, np.sin(3 * t) + bump(t, 0.3, width)) for n, t in enumerate(times)
        ]

    broad, narrow = (quick_fit(spiked(width)) for width in (0.15, 0.025))
    assert broad.summary.spec.model.template_basis < 20 < narrow.summary.spec.model.template_basis
    assert "sharp_feature" not in codes(broad) | codes(narrow)
    assert "sharp_feature" in codes(quick_fit(spiked(0.025), template_basis=10))


def test_a_noisy_stretch_is_recognised():
    rng, curves = np.random.default_rng(0), hop(2, (12,), 50, 1.0).curves
    noisy = [c.changed(values=c.values + (c.time < 0.15) * rng.normal(0, 10, 50)) for c in curves]
    profile = quick_fit(noisy).units.noise_profile
    assert min(profile[:5]) > 2 and max(profile[10:]) < 1.5


def test_laplace_finds_the_variances_that_sampling_does_when_warps_are_slight():
    rng = np.random.default_rng(0)
    warps, shapes = smooth_warps(rng, 30, 0.04), hop_shapes(rng, np.zeros(30))[0]
    curves = observe(rng, ["a"] * 30, warps, shapes, 101, 0.1)
    sampled = quick_fit(curves, sampling={"warmup": 50, "draws": 150}).summary.parameters
    quick = quick_fit(curves, sampling={"method": "laplace", "warmup": 0}).summary.parameters
    for name in ("warp_concentration", "residual_variance"):
        assert abs(quick[name].mean - sampled[name].mean) < 3 * sampled[name].sd


@pytest.mark.parametrize(
    ("limit", "sampling", "retuned"),
    [
        (0, {"max_draws": 135}, True),
        (0, {"max_draws": 105}, False),
        (50, {"max_draws": 135, "median_ess": 1e6}, False),
    ],
    ids=["slow", "no budget left", "only a stricter target"],
)
def test_chains_are_tuned_again_only_where_it_can_pay(limit, sampling, retuned, monkeypatch):
    original, calls = HamiltonianChain.retune, []
    monkeypatch.setattr(rounds, "FIRST_ROUND_DRAWS", 100)
    monkeypatch.setattr(rounds, "RETUNE_SHORTFALL", limit)
    monkeypatch.setattr(
        HamiltonianChain, "retune", lambda *given: calls.append(1) or original(*given)
    )
    posterior = quick_fit(hop(1, (12,), 60).curves, sampling=sampling | {"draws": None})
    assert len(calls) == retuned
    assert posterior.draws["phi"].shape[1] == sampling["max_draws"]


def test_a_first_round_that_was_still_warm_up_is_dropped(monkeypatch):
    monkeypatch.setattr(rounds, "FIRST_ROUND_DRAWS", 100)
    monkeypatch.setattr(rounds, "RETUNE_SHORTFALL", 0)

    def draws(limit):
        monkeypatch.setattr(rounds, "DISCARD_SHORTFALL", limit)
        return quick_fit(SMALL, sampling={"draws": None, "max_draws": 135}).draws["phi"][0]

    kept, fresh = draws(np.inf), draws(0)
    assert len(kept) == len(fresh) == 135
    np.testing.assert_array_equal(fresh[:35], kept[100:])
