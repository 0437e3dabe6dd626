"""Contacts, repetitions and odd cycles, in simulated signals whose truth is known."""

import numpy as np
import pytest

from service.reading.study import cycles
from service.reading.study.contacts import find_contacts
from service.reading.study.repetition import find_repetition
from tests.reading.study import walking


def walk(seed, count=14, rate=200, **more):
    starts = walking.strikes(count, seed, **more)
    time = np.arange(0, starts[-1] + 0.3, 1 / rate)
    return starts, time, walking.phase(time, starts), np.random.default_rng(seed)


@pytest.mark.parametrize("seed", range(24))
def test_contacts_ignore_unit_sign_offset_drift_noise_dips_and_spikes(seed):
    starts, time, share, random = walk(seed, rate=[100, 500, 1000][seed % 3])
    force = walking.force(share) + random.normal(0, random.uniform(0, 6), len(time))
    force += random.uniform(-300, 300) + random.uniform(-200, 200) * time / time[-1]
    for start in random.choice(starts[:-1], 4, replace=False):
        force[(time > start + 0.3) & (time < start + 0.32)] -= 700
        force[(time > start + 0.85) & (time < start + 0.865)] += 400
    scale = random.choice([1, -1, 1 / 700, 1000])
    found = find_contacts(time, scale * force, second=1.0 if seed % 2 else None)
    assert found.on == pytest.approx(starts, abs=0.02)
    assert found.off == pytest.approx(starts[:-1] + walking.STANCE * np.diff(starts), abs=0.02)


def test_a_given_level_is_the_channels_own_unless_the_baseline_reaches_it():
    _, time, share, _ = walk(0)
    force = walking.force(share)
    plain = find_contacts(time, force - 30, 100)
    assert np.interp(plain.on, time, force - 30) == pytest.approx(100)
    lifted = find_contacts(time, force + 150, 100)
    assert np.interp(lifted.on, time, force) == pytest.approx(100)
    assert (plain.above_baseline, lifted.above_baseline) == (False, True)


@pytest.mark.parametrize("second", [1000.0, None])
def test_a_crouch_is_no_flight_and_a_flight_is_no_dip(second):
    jump = [(0, 700), (300, 90), (600, 1600), (800, 0), (1250, 0), (1280, 4000), (1700, 700)]
    takeoffs = np.array([3000, 9000, 21000])
    knots = np.array([(at - 800 + t, value) for at in takeoffs for t, value in jump])
    time = np.arange(30_000.0)
    force = np.interp(time, *knots.T) + np.random.default_rng(1).normal(0, 2, len(time))
    found = find_contacts(time, force, second=second)
    assert found.off == pytest.approx(takeoffs, abs=5)
    assert found.on == pytest.approx(takeoffs + 450, abs=5)


@pytest.mark.parametrize("level", [0, 700])
def test_noise_has_no_contacts_and_no_cycles(level):
    time, noise = np.arange(3000) / 1000, np.random.default_rng(2).normal(level, 3, 3000)
    assert len(find_contacts(time, noise).on) == 0
    assert find_repetition(time, noise) is None


def assert_one_per_stride(found, starts, time, within=0.04):
    share = walking.phase(found.starts, starts)
    turns = np.exp(2j * np.pi * share)
    assert np.abs(np.angle(turns / turns.mean())).max() < 2 * np.pi * within
    assert np.diff(found.starts) == pytest.approx(np.diff(starts).mean(), rel=0.35)
    assert len(found.starts) >= len(starts) - 1
    return np.angle(turns.mean()) / (2 * np.pi)


@pytest.mark.parametrize("seed", range(24))
def test_any_shape_gives_whole_strides(seed):
    starts, time, share, random = walk(seed, [5, 12, 40][seed % 3], rate=100, spread=0.04)
    # The second harmonic may be the stronger, which invites half strides.
    sizes = [1, random.uniform(0, 1.6), random.uniform(0, 0.5)]
    values = sum(
        size * np.cos(2 * np.pi * (n * share + random.random())) for n, size in enumerate(sizes, 1)
    )
    values += random.normal(0, 0.08, len(time)) + random.uniform(-2, 2) * time / time[-1]
    assert_one_per_stride(find_repetition(time, values), starts, time)


def test_the_pace_may_change_and_the_walker_may_wander():
    starts = 0.4 + np.r_[0, np.cumsum(np.linspace(1.35, 0.9, 40))]
    time = np.arange(0, starts[-1] + 0.3, 0.01)
    knee = walking.knee(walking.phase(time, starts))
    for values in (knee, knee + 120 * np.sin(time / 4)):
        assert_one_per_stride(find_repetition(time, values), starts, time)


def test_raw_muscle_activity_repeats_in_its_strength():
    starts, time, share, random = walk(3, rate=1000)
    values = random.normal(size=len(time)) * walking.knee(share)
    assert_one_per_stride(find_repetition(time, values), starts, time, within=0.06)


def test_a_model_keeps_the_phase_when_another_peak_is_the_highest():
    starts, time, share, _ = walk(4)

    def two_peaks(first, second):
        return first * np.exp(-(((share - 0.2) / 0.07) ** 2)) + second * np.exp(
            -(((share - 0.55) / 0.12) ** 2)
        )

    model, other = find_repetition(time, two_peaks(1.1, 1)), two_peaks(1, 1.1)
    phases = [
        assert_one_per_stride(found, starts, time)
        for found in (model, find_repetition(time, other, model.shape))
    ]
    assert phases[0] == pytest.approx(phases[1], abs=0.02)


@pytest.mark.parametrize(
    ("lengths", "odd"),
    [
        ([1, 1.05, 2, 0.95, 1], {2: cycles.DOUBLED}),
        ([1, 2], {1: cycles.DOUBLED}),
        ([1, 1, 6, 1], {2: cycles.TOO_LONG}),
        ([1, 1.02, 0.3, 0.7, 1, 0.98], {2: cycles.TOO_SHORT, 3: cycles.TOO_SHORT}),
        ([4, 11, 6, 20, 8], {}),
        (list(np.linspace(2, 0.7, 60)), {}),
    ],
)
def test_odd_durations(lengths, odd):
    found = cycles.cycles_between(np.cumsum([0.0, *lengths]))
    cycles.mark_odd_durations(found, back_to_back=True)
    assert {n: cycle.left_out for n, cycle in enumerate(found) if cycle.left_out} == odd
