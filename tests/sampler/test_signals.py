"""Several signals under one warp."""

from dataclasses import replace

import numpy as np
import pytest

from sampler.curves import Signal
from sampler.fit import blind_fit, on_one_timing
from sampler.notices import InputError
from sampler.posterior import results
from sampler.posterior.posterior import Posterior
from sampler.simulate import bump
from sampler.simulate_lab import several_signals
from sampler.spec import InverseGamma, Priors, Spec
from tests.sampler.helpers import QUICK, codes, quick_fit, rms

GRID = results.grid()
SIMULATION = several_signals(0, 3, count=12)
CURVES = SIMULATION.curves
FIRST, SECOND, THIRD = CURVES[0].signals
FAST = np.linspace(-0.01, 1.01, 400)


def warp_error(posterior):
    return rms(results.warps(posterior).mean - SIMULATION.centred(GRID)[0])


@pytest.fixture(scope="module")
def joint():
    return quick_fit(CURVES, sampling=QUICK)


@pytest.fixture(scope="module")
def mixed():
    """Two groups; a burst on a clock of its own is carried along, and curve 0 lacks two signals."""
    curves = []
    for row, (curve, warp) in enumerate(zip(CURVES, SIMULATION.warps[:, ::10], strict=True)):
        burst = Signal(bump(np.interp(FAST, GRID, warp), 0.5, 0.04), FAST)
        signals = {FIRST: curve.signals[FIRST]}
        signals |= {SECOND: curve.signals[SECOND], "burst": burst} if row else {}
        curves.append(replace(curve, signals=signals, group="ab"[row % 2]))
    return quick_fit(curves, sampling={"warmup": 10, "draws": 20}, signals=[FIRST, SECOND])


def test_signals_together_beat_each_alone(joint):
    alone = [quick_fit([c.only(n) for c in CURVES], sampling=QUICK) for n in (FIRST, SECOND, THIRD)]
    assert warp_error(joint) < min(map(warp_error, alone))


def test_neither_a_signals_unit_nor_their_order_matters(joint):
    def changed(signals):
        other = {**signals, SECOND: Signal(signals[SECOND].values * 1e-4 - 7)}
        return dict(reversed(other.items()))

    other = quick_fit([replace(c, signals=changed(c.signals)) for c in CURVES], sampling=QUICK)
    assert other.signal_names == [THIRD, SECOND, FIRST]
    np.testing.assert_allclose(results.warps(other), results.warps(joint), atol=1e-5)
    ours, theirs = (results.templates(p.of_signal(SECOND)).pointwise for p in (joint, other))
    np.testing.assert_allclose(np.array(ours) * 1e-4 - 7, theirs, atol=1e-5)


def test_each_signal_has_its_own_template_and_variances(joint):
    view = joint.of_signal(THIRD)
    truth = 100 * SIMULATION.centred(GRID)[1].mean(axis=0)
    assert rms(results.templates(view).pointwise.mean - truth) < 0.02 * np.ptp(truth)
    first, third = (p.summary.parameters["residual_variance"].mean for p in (joint, view))
    assert 1e3 < third / first < 1e5 and view.summary.signal == THIRD
    with pytest.raises(InputError, match=f"no signal 'hip'.*{FIRST}"):
        joint.of_signal("hip")


def test_a_carried_signal_is_aligned_and_smoothed_and_null_where_lacking(mixed):
    view = mixed.of_signal("burst")
    aligned, smoothed = results.aligned(view), results.smoothed(view).mean
    assert np.isnan(aligned[0]).all() and np.isnan(smoothed[0]).all()
    assert view.summary.scores.curves[0].residual is None and "missing_signals" in codes(view)
    before = results.observed(view)[1::2].argmax(axis=1)
    assert np.ptp(aligned[1::2].argmax(axis=1)) < np.ptp(before) / 2
    assert rms(smoothed[1:] - aligned[1:]) < 0.03
    assert rms(results.templates(view).pointwise.mean[1] - aligned[1::2].mean(axis=0)) < 0.02


def test_a_carried_signal_does_not_move_the_warps(mixed):
    curves = [replace(c, signals=dict(list(c.signals.items())[:2])) for c in mixed.curves]
    without = quick_fit(curves, sampling={"warmup": 10, "draws": 20})
    np.testing.assert_array_equal(without.warp_band, mixed.warp_band)


def test_the_stored_form_keeps_every_signal_and_the_blind_fit(mixed):
    restored = Posterior.from_bytes(mixed.to_bytes(), mixed.curves)
    for name in mixed.signal_names:
        ours, theirs = mixed.of_signal(name), restored.of_signal(name)
        assert ours.summary == theirs.summary and ours.named_draws()[1]["group"] == ["a", "b"]
        np.testing.assert_array_equal(*(results.templates(p).simultaneous for p in (ours, theirs)))
    relabelled = [replace(curve, group=curve.id) for curve in mixed.curves]
    blind = blind_fit(relabelled, Spec(model=mixed.summary.spec.model))
    np.testing.assert_array_equal(on_one_timing(restored).warp_band, blind.warp_band)


def test_new_curves_meet_a_reference_signal_by_signal(mixed):
    new = quick_fit(mixed.curves[1:3], reference=mixed.as_reference())
    assert rms(results.warps(new).mean - results.warps(mixed).mean[1:3]) < 0.005
    view = new.of_signal("burst")
    assert rms(results.smoothed(view).mean - results.aligned(view)) < 0.03
    fewer = quick_fit([c.only(FIRST) for c in mixed.curves[:4]], reference=mixed.as_reference())
    assert on_one_timing(fewer).signal_names == [FIRST]
    with pytest.raises(InputError, match=f"reference job has no signal '{THIRD}'"):
        quick_fit(CURVES[:1], reference=mixed.as_reference(), reference_group="a")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"signals": ["hip"]}, "no signal 'hip'"),
        ({"priors": Priors(noise_variance=InverseGamma(shape=1, scale=1))}, "has a unit"),
        ({"kind": "gardella", "sampling": {"method": "gibbs"}}, "for one signal"),
        ({"cyclic": True, "template_start": "zero"}, "has no start"),
    ],
)
def test_settings_that_cannot_hold_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        quick_fit(CURVES, **settings)
