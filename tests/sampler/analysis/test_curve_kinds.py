"""The analyses on several signals, and on cyclic and incomplete curves."""

from dataclasses import replace

import numpy as np
import pytest

from sampler.analysis.components import components
from sampler.analysis.contrasts import contrasts
from sampler.analysis.effects import effects
from sampler.analysis.events import event_checks
from sampler.analysis.findings import findings
from sampler.analysis.peaks import peaks
from sampler.curves import Curve, Signal
from sampler.fit import blind_fit
from sampler.simulate import FINE, bump, smooth_warps
from sampler.spec import ModelSpec, Spec

pytestmark = pytest.mark.slow
TIME = np.linspace(0, 1, 61)


def regions_by_measure(found):
    return {effect.signal or effect.kind: effect.regions for effect in found.effects}


@pytest.fixture(scope="module")
def trials():
    """The knee is 8 higher in b. One trial lacks it, and two of each group stop at 70%."""
    rng, curves = np.random.default_rng(0), []
    for row, warp in enumerate(smooth_warps(rng, 16, 0.1)):
        times, sizes = np.interp(TIME, FINE, warp), rng.normal(1, 0.04, 4)
        hip = 30 * sizes[0] * bump(times, 0.25, 0.08) + 20 * sizes[1] * bump(times, 0.55, 0.08)
        knee = (40 * sizes[2] + 8 * (row % 2)) * bump(times, 0.4, 0.09)
        knee += 25 * sizes[3] * bump(times, 0.85, 0.05)
        seen, cut = (slice(43), "end") if row < 4 else (slice(None), None)
        signals = {"hip": hip} if row == 4 else {"hip": hip, "knee": knee}
        noisy = {name: Signal((v + rng.normal(0, 0.3, 61))[seen]) for name, v in signals.items()}
        time = TIME[seen] * rng.normal(1, 0.02)
        curves.append(Curve(f"c{row}", time, noisy, "ab"[row % 2], f"s{row}", incomplete=cut))
    return blind_fit(curves, Spec())


def test_effects_use_what_was_seen_of_each_signal(trials):
    found = effects(trials)
    assert {(e.signal or e.kind): e.subjects for e in found.effects} == {
        "hip": 16,
        "knee": 15,
        "timing": 12,
        "duration": 12,
    }
    assert [effect.signal for effect in found.effects if effect.found] == ["knee"]
    (region,) = regions_by_measure(found)["knee"]
    assert region.largest == pytest.approx(8, abs=2.5) and region.start < 0.4 < region.end
    assert "incomplete_curves" in [warning.code for warning in found.warnings]
    assert "higher" in findings(trials, found, []).sentences[0]
    alone = effects(trials, signals=["knee"]).effects
    assert [effect.p_value for effect in alone] == [effect.p_value for effect in found.effects[1:]]


def test_findings_speak_of_the_signals_in_which_nothing_was_found(trials):
    lines = findings(trials, effects(trials), []).sentences
    assert lines[1].startswith("No difference in amplitude ('hip'), timing or duration")


def test_a_curve_with_no_driving_signal_says_nothing_on_timing(trials):
    signals = {**trials.signals, "hip": replace(trials.signals["hip"], carried=True)}
    subjects = {e.kind: e.subjects for e in effects(replace(trials, signals=signals)).effects}
    assert (subjects["timing"], subjects["duration"]) == (11, 12)


def test_peaks_and_scores_that_were_not_seen_are_missing(trials):
    first, last = (peak for peak in peaks(trials, ["knee"]) if peak.kind == "maximum")
    assert [row for row, curve in enumerate(first.curves) if curve.value is None] == [4]
    assert [row for row, curve in enumerate(last.curves) if curve.value is None] == [0, 1, 2, 3, 4]
    assert first.curves[0].time == pytest.approx(0.4, abs=0.06)
    found = components(trials, signals=["knee"], clusters=2)
    knee, timing = (own for own in found.components if own.number == 1)
    assert np.flatnonzero(np.isnan(knee.scores)).tolist() == [4]
    assert np.flatnonzero(np.isnan(timing.scores)).tolist() == [0, 1, 2, 3]


def test_contrasts_of_one_signal_name_the_curves_that_they_leave_out(trials):
    found = contrasts(trials.of_signal("knee"))
    _, amplitude, timing = found.contrasts
    assert amplitude.subjects == (5, 6) and not timing.regions
    assert amplitude.regions[0].peak == pytest.approx(8, abs=2.5)
    assert "'c0', 'c1', 'c2', 'c3', 'c4'" in found.warnings[-1].message


@pytest.fixture(scope="module")
def cycles():
    """A burst across the ends, which comes 0.08 later in b."""
    rng = np.random.default_rng(1)
    shifts, curves = rng.normal(0, 0.015, 14) + np.tile([-0.04, 0.04], 7), []
    for row, shift in enumerate(shifts):
        angle, sizes = 2 * np.pi * (TIME - shift), rng.normal(1, 0.05, 2)
        values = 10 * sizes[0] * np.exp(4 * np.cos(angle) - 4) + rng.normal(0, 0.1, 61)
        values += 4 * sizes[1] * np.exp(-6 * np.cos(angle) - 6)
        curve = Curve.of(f"c{row}", TIME, values, "ab"[row % 2])
        curves.append(replace(curve, landmarks={"burst": shift % 1}))
    return shifts, blind_fit(curves, Spec(model=ModelSpec(cyclic=True, use_landmarks=False)))


def test_a_shifted_cycle_is_later_up_to_its_ends(cycles):
    shifts, posterior = cycles
    amplitude, timing = effects(posterior).effects
    assert not amplitude.found and [(r.start, r.end) for r in timing.regions] == [(0, 1)]
    np.testing.assert_allclose(timing.mean, shifts[1::2].mean() - shifts[::2].mean(), atol=0.01)
    _, in_size, in_time = contrasts(posterior).contrasts
    assert not in_size.regions and in_time.lower[0] > 0
    np.testing.assert_allclose(in_time.mean, timing.mean, atol=0.002)


def test_a_peak_and_an_event_across_the_ends_of_a_cycle_are_found_once(cycles):
    shifts, posterior = cycles
    (burst,) = (peak for peak in peaks(posterior) if peak.value > 8)
    misses = np.array([curve.share for curve in burst.curves]) - shifts
    assert np.abs((misses + 0.5) % 1 - 0.5).max() < 0.006
    (check,) = event_checks(posterior)
    assert check.sd_before == pytest.approx(shifts.std(ddof=1)) and check.ratio < 0.15
