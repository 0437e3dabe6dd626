from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.ndimage import gaussian_filter1d

from sampler.analysis.contrasts import contrasts
from sampler.analysis.group_test import PLAUSIBLE_GAP, Group, allowing_for_bend, half_width
from sampler.curves import Curve
from sampler.notices import InputError
from sampler.posterior import results
from sampler.simulate import extra_peaks, hop, subjects, with_landmarks, with_planted_outliers
from tests.sampler.helpers import codes, quick_fit, rms

GRID = results.grid()


def groups_of(first_subjects, second_subjects):
    names = [*first_subjects, *second_subjects]
    curves = [Curve.of(str(row), GRID, GRID, subject=str(name)) for row, name in enumerate(names)]
    rows, split = np.arange(len(names)), len(first_subjects)
    return Group.of(curves, "a", rows[:split]), Group.of(curves, "b", rows[split:])


@pytest.mark.parametrize("paired", [False, True])
def test_at_one_point_the_band_is_the_t_interval(paired):
    values = np.random.default_rng(0).normal(size=(16, 1)) * np.repeat([1, 3], 8)[:, None]
    groups = groups_of(range(8), range(8) if paired else range(8, 16))
    first, second = values[:8, 0], values[8:, 0]
    test = (
        stats.ttest_rel(second, first)
        if paired
        else stats.ttest_ind(second, first, equal_var=False)
    )
    expected = np.ptp(test.confidence_interval(0.9)) / 2
    assert half_width(*groups, values, 0.0, 0.9)[0] == pytest.approx(expected)


def test_repeating_trials_adds_no_certainty():
    values = np.random.default_rng(1).normal(size=(10, 20))
    once = half_width(*groups_of(range(5), range(5, 10)), values, 0.0, 0.95)
    people = np.repeat(np.arange(10), np.arange(1, 11))
    often = half_width(*groups_of(people[:15], people[15:]), values[people], 0.0, 0.95)
    np.testing.assert_allclose(often, once)


@pytest.mark.parametrize("second", [range(8, 20), range(8), range(4, 14)], ids=str)
def test_the_band_holds_its_error_rate_over_smooth_noise(second):
    rng, runs, groups = np.random.default_rng(2), 1000, groups_of(range(8), second)
    false = 0
    for _ in range(runs):
        own, trial = gaussian_filter1d(rng.normal(size=(2, 20, 101)), 6, mode="wrap")
        values = own[[*range(8), *second]] + trial[: 8 + len(second)]
        difference = groups[1].mean(values) - groups[0].mean(values)
        false += (np.abs(difference) > half_width(*groups, values, 0.0, 0.95)).any()
    error = np.sqrt(0.05 * 0.95 / runs)
    assert false / runs < 0.05 + 3.5 * error
    # With only some subjects in both groups, the degrees of freedom err on the safe side.
    assert false / runs > 0.05 - 3.5 * error or second == range(4, 14)


def test_with_the_bend_two_slopes_give_a_cubics_change_over_the_plausible_gap():
    groups, lateness = groups_of(range(4), range(4, 8)), np.tile([-0.06, 0.06], 4)[:, None]
    gap = PLAUSIBLE_GAP * np.sqrt(2 * lateness[:4].var(ddof=1) / 4)
    cubic = np.polynomial.Polynomial([0, 1, 3, -4])
    values = cubic(GRID) - cubic.deriv()(GRID) * lateness
    corrected = allowing_for_bend(*groups, values, GRID + lateness)
    slope = (corrected[0] - corrected[1]) / 0.12
    ends = np.array([0.3, 0.3 + gap])
    secant = np.diff(cubic(ends))[0] / gap
    assert np.interp(ends, GRID, slope).mean() == pytest.approx(secant, abs=2e-3)
    assert cubic.deriv()(ends).mean() < secant - 0.02


def by_kind(curves, **model):
    return {found.kind: found for found in contrasts(quick_fit(curves, **model)).contrasts}


def test_a_higher_peak_is_amplitude_alone():
    found = by_kind(subjects(0, higher=25), templates="shared")
    assert not found["timing"].regions
    (region,) = found["amplitude"].regions
    assert region.start < 0.55 < region.end
    assert region.peak == pytest.approx(25, abs=7)


def test_a_later_movement_is_timing_alone_in_both_units():
    curves = [replace(curve, time=2 * curve.time) for curve in subjects(0, later=0.14)]
    found = by_kind(curves, templates="shared")
    assert not found["amplitude"].regions and found["difference"].regions
    region = max(found["timing"].regions, key=lambda region: region.peak)
    assert region.peak == pytest.approx(0.14, abs=0.07)
    assert region.peak_time == pytest.approx(2 * region.peak)
    assert found["timing"].message.startswith("'b' is later")


def test_a_per_group_job_gives_the_difference_of_its_templates():
    posterior = quick_fit(subjects(1))
    (found,) = contrasts(posterior).contrasts
    first, second = results.templates(posterior).pointwise.mean
    assert found.kind == "difference" and not found.regions
    assert rms(found.mean - (second - first)) < 0.2 * rms(found.upper - found.mean)


def test_many_trials_of_one_subject_do_not_move_a_groups_mean():
    people = [replace(curve, subject=curve.id) for curve in hop(3, (8,), 60).curves]
    again = [replace(c, id=f"{n}", group="again") for n, c in enumerate(people + people[:1] * 14)]
    (found,) = contrasts(quick_fit(people + again)).contrasts
    assert not found.regions and np.abs(found.mean).max() < 2


def test_too_few_subjects_get_a_message_instead_of_a_band():
    found = contrasts(quick_fit(subjects(0, count=2, trials=3)))
    assert found.contrasts[0].lower is None and "at least 3" in found.contrasts[0].message
    assert [warning.code for warning in found.warnings] == ["too_few_subjects"]


@pytest.mark.slow
def test_landmarks_settle_an_extra_peak_even_if_some_curves_lack_them():
    simulation = extra_peaks(3)
    curves = with_landmarks(3, simulation, {"peak": 0.5}, 0.005)
    curves = [replace(c, landmarks={}) if row % 4 == 1 else c for row, c in enumerate(curves)]
    marked, unmarked = (
        simulation.misses(0.5, results.warps(quick_fit(curves, use_landmarks=use)).mean).max()
        for use in (True, False)
    )
    assert marked < 0.04 < unmarked


def test_the_data_overrules_a_wrong_landmark_unless_the_tolerance_is_tight():
    simulation = hop(0, (12,))
    curves = with_landmarks(0, simulation, {"peak": 0.3}, 0.0)
    curves[0] = replace(curves[0], landmarks={"peak": curves[0].landmarks["peak"] + 0.06})
    loose, tight = (
        results.warps(quick_fit(curves, landmark_tolerance=tolerance)).mean[0]
        - simulation.centred(GRID)[0][0]
        for tolerance in (None, 0.001)
    )
    assert np.abs(loose).max() < 0.02 < np.abs(tight).max()


@pytest.fixture(scope="module")
def study():
    curves = hop(4, (14, 14)).curves
    return curves, quick_fit(
        [c for row, c in enumerate(curves) if row % 7], sampling={"draws": 200}
    )


@pytest.mark.slow
def test_left_out_curves_get_the_warps_of_a_joint_fit(study):
    curves, reference = study
    stored = reference.to_bytes()
    joint = quick_fit(curves, sampling={"draws": 200})
    new = quick_fit(curves[::7], reference=reference.as_reference(), sampling={"draws": 200})
    # The joint fit's frame also averages over the new curves: move to the reference's.
    warps = results.warps(joint).mean
    kept = np.arange(28) % 7 > 0
    expected = [
        np.interp(warps[row], warps[kept & (np.arange(28) // 14 == row // 14)].mean(axis=0), GRID)
        for row in range(0, 28, 7)
    ]
    assert rms(results.warps(new).mean - expected) < 0.003
    ours, theirs = (results.templates(posterior).pointwise for posterior in (new, reference))
    assert (ours.upper - ours.lower).mean() == pytest.approx(
        (theirs.upper - theirs.lower).mean(), rel=0.15
    )
    assert reference.to_bytes() == stored
    assert "reference_not_converged" in codes(new)


def test_a_new_patient_names_the_template_and_is_judged_by_the_reference(study):
    curves, reference = study[0], study[1].as_reference()
    patient = [curves[0].changed(group="patient", values=curves[0].values + 40)]
    with pytest.raises(InputError, match=r"'group-1', 'group-2'"):
        quick_fit(patient, reference=reference)
    with pytest.raises(InputError, match="taken from the reference"):
        quick_fit(patient, reference=reference, reference_group="group-2", warp_basis=6)
    posterior = quick_fit(patient, reference=reference, reference_group="group-2")
    assert posterior.template_names == ["group-2"]
    assert posterior.summary.unusual_curves.shape == [patient[0].id]


def test_a_landmark_that_the_references_group_lacked_is_left_out():
    simulation = hop(4, (6, 6))
    marked = with_landmarks(0, simulation, {"peak": 0.3}, 0.0)
    joint = quick_fit(marked[:6] + simulation.curves[6:])
    new = quick_fit(marked[-1:], reference=joint.as_reference())
    assert "unused_landmarks" in codes(new)
    assert rms(results.warps(new).mean - results.warps(joint).mean[-1]) < 0.005


def test_groups_of_one_do_not_make_the_others_unusual():
    curves = hop(0, (6, 6, 14), 41).curves
    curves[12:] = [replace(curve, group=curve.id) for curve in curves[12:]]
    flagged = quick_fit(curves).summary.unusual_curves
    assert len(flagged.timing + flagged.shape) <= 1


def test_planted_curves_are_found_by_their_kind():
    curves, planted = with_planted_outliers(hop(0, (30, 30), noise_sd=1.0))
    flagged = quick_fit(curves).summary.unusual_curves
    assert set(planted["timing"]) <= set(flagged.timing) - set(flagged.shape)
    assert set(planted["shape"]) <= set(flagged.shape)
    assert len({*flagged.timing, *flagged.shape}) <= 4 + 0.05 * 56
