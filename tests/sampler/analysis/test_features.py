"""Peaks, components, clusters and the check by events."""

from dataclasses import replace

import numpy as np
import pytest

from sampler.analysis.clusters import k_means
from sampler.analysis.components import components
from sampler.analysis.events import event_checks
from sampler.analysis.peaks import peaks
from sampler.fit import blind_fit
from sampler.notices import InputError
from sampler.posterior import results
from sampler.simulate import FINE, Simulation, bump, hop, observe, smooth_warps, with_landmarks
from sampler.spec import ModelSpec, Spec
from tests.sampler.helpers import rms


def two_bumps(noise_sd):
    """The second is the higher in half of the curves. They start at 3 s, and last 2 s."""
    rng = np.random.default_rng(0)
    heights = np.tile([[10.0, 7.0], [7.0, 10.0]], (8, 1)) + rng.normal(0, 0.3, (16, 2))
    shapes = heights @ [bump(FINE, 0.3, 0.07), bump(FINE, 0.7, 0.07)]
    warps = smooth_warps(rng, 16)
    curves = observe(rng, ["all"] * 16, warps, shapes, 101, noise_sd)
    curves = [replace(curve, time=3 + 2 * curve.time) for curve in curves]
    return Simulation(curves, warps, shapes, shapes), heights, blind_fit(curves, Spec())


@pytest.fixture(scope="module")
def clean():
    return two_bumps(0.0)


def true_times(simulation, moment):
    return np.array([np.interp(moment, warp, FINE) for warp in simulation.warps])


def test_each_curve_gives_the_same_peak_whichever_is_its_highest(clean):
    simulation, heights, posterior = clean
    found = peaks(posterior)
    assert [peak.kind for peak in found] == ["maximum", "minimum", "maximum"]
    for peak, moment, own in zip(found[::2], (0.3, 0.7), heights.T, strict=True):
        values, times, shares = np.array([[c.value, c.time, c.share] for c in peak.curves]).T
        np.testing.assert_allclose(shares, true_times(simulation, moment), atol=0.001)
        np.testing.assert_allclose(times, 2 * shares)
        np.testing.assert_allclose(values, own, rtol=0.01)


def test_under_noise_peaks_beat_the_highest_sample():
    simulation, heights, posterior = two_bumps(0.7)
    first = peaks(posterior)[0]
    truth = np.array([true_times(simulation, 0.3), heights[:, 0]])
    ours = np.array([[curve.share, curve.value] for curve in first.curves]).T
    early = np.array([curve.values[:50] for curve in simulation.curves])
    own = np.array([early.argmax(axis=1) / 100, early.max(axis=1)])
    for found, naive, true in zip(ours, own, truth, strict=True):
        assert rms(found - true) < 0.6 * rms(naive - true)


def with_gap(posterior, start, stop):
    values = posterior.curves[0].values.copy()
    values[start:stop] = np.nan
    return replace(posterior, curves=[posterior.curves[0].changed(values), *posterior.curves[1:]])


def test_a_peak_inside_a_gap_is_not_invented(clean):
    first, _, last = peaks(with_gap(clean[2], 10, 50))
    assert (first.curves[0].value, first.curves[0].time) == (None, None)
    assert None not in (first.curves[1].value, last.curves[0].value)


def test_components_are_the_singular_vectors_of_the_aligned_curves(clean):
    posterior = clean[2]
    aligned = results.aligned(posterior)
    left, sizes, right = np.linalg.svd(aligned - aligned.mean(axis=0), full_matrices=False)
    found = [own for own in components(posterior).components if own.kind == "amplitude"]
    for number, own in enumerate(found[:3]):
        assert own.share == pytest.approx(sizes[number] ** 2 / (sizes**2).sum())
        part = sizes[number] * np.outer(left[:, number], right[number])
        np.testing.assert_allclose(np.outer(own.scores, own.shape), part, atol=1e-4)
        np.testing.assert_allclose(own.plus, aligned.mean(axis=0) + 2 * own.shape)


def test_a_positive_timing_score_is_a_later_curve(clean):
    simulation, _, posterior = clean
    first = next(own for own in components(posterior).components if own.kind == "timing")
    assert np.corrcoef(first.scores, true_times(simulation, 0.5))[0, 1] > 0.95
    assert first.plus[:50].argmax() > first.mean[:50].argmax() > first.minus[:50].argmax()


def test_scores_use_what_was_seen(clean):
    whole, little, most = (
        components(with_gap(clean[2], *gap)).components[0].scores[0]
        for gap in ((0, 0), (20, 30), (5, 95))
    )
    assert little == pytest.approx(whole, abs=0.15) and np.isnan(most)


def test_clusters_find_the_two_shapes(clean):
    labels = components(clean[2], clusters=2).clusters
    assert labels in ([1, 2] * 8, [2, 1] * 8)
    with pytest.raises(InputError, match="differ: 16"):
        components(clean[2], clusters=17)


@pytest.mark.parametrize("seed", range(3))
def test_clusters_do_not_depend_on_the_order_of_the_curves(seed):
    rng = np.random.default_rng(seed)
    scores, order = rng.normal(size=(40, 3)), rng.permutation(40)
    scores[::7, 0] = np.nan
    labels = k_means(scores, 4)
    np.testing.assert_array_equal(k_means(scores[order], 4), labels[order])
    assert (np.diff(np.bincount(labels)) <= 0).all()


def test_events_that_the_fit_did_not_use_check_it():
    simulation = hop(0, (12,), 60)
    marked = with_landmarks(0, simulation, {"peak": 0.3}, 0.0)
    clock = np.random.default_rng(0).normal(0.5, 0.005, 12)
    curves = [
        replace(curve, landmarks={**curve.landmarks, "clock": moment, "start": 0.0})
        for curve, moment in zip(marked, clock, strict=True)
    ]
    posterior = blind_fit(curves, Spec(model=ModelSpec(use_landmarks=False)))
    peak, unrelated = event_checks(posterior)
    assert peak.sd_before == pytest.approx(true_times(simulation, 0.3).std(ddof=1))
    assert peak.ratio < 0.2 and "brought together" in peak.message
    assert unrelated.ratio > 2 and "spread out" in unrelated.message
    assert [c.name for c in event_checks(replace(posterior, landmark_names=("peak",)))] == ["clock"]
