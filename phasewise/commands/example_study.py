"""A simulated gait study whose answer is known: a knee brace, worn and not worn.

The brace lowers the knee's peak in swing, delays each mid-step, and lengthens the stride.
"""

from typing import NamedTuple

import numpy as np

from sampler.arrays import Floats
from service.reading.lab.c3d.writer import Trial, to_c3d
from service.reading.recording import Event

SUBJECTS = 10
STRIDES = 2  # of each leg, in a trial
LOWER_DEGREES = 8.0
LATER_SHARE = 0.02
LONGER_SECONDS = 0.08
RATE = 100
FOOT_OFF = 0.6

# A level, and humps as (share of the stride, width, degrees).
JOINTS = {
    "Hip": (12, [(0.52, 0.17, -24), (0.92, 0.16, 20)]),
    "Knee": (3, [(0.15, 0.075, 16), (0.72, 0.11, 57)]),
    "Ankle": (0, [(0.07, 0.04, -6), (0.45, 0.13, 13), (0.63, 0.055, -22)]),
}
BRACE = (0.72, 0.07, -LOWER_DEGREES)


class Person(NamedTuple):
    period: float
    lead: float  # over the average timing, as a share of the stride
    levels: Floats  # by joint
    sizes: Floats  # by joint and hump


def study_files(seed: int = 1) -> dict[str, bytes]:
    """By path. As in a real study, there is a standing trial, and a marker that gets lost."""
    rng, files = np.random.default_rng(seed), {}
    for number in range(1, SUBJECTS + 1):
        name = f"S{number:02}"
        person = Person(
            rng.normal(1.08, 0.06),
            rng.normal(0, 0.015),
            rng.normal(0, 2.5, 3),
            rng.normal(1, 0.08, (3, 3)),
        )
        for condition in ("baseline", "brace"):
            trial = _walk(rng, name, person, braced=condition == "brace")
            if (number, condition) == (4, "brace"):
                trial.angles["RKneeAngles"][110:180] = np.nan
            files[f"{name}/{condition}/walk.c3d"] = to_c3d(trial)
    standing = {
        f"{s}{joint}Angles": rng.normal(2, 0.1, (RATE, 3)) for s in "LR" for joint in JOINTS
    }
    files["S01/static/stand.c3d"] = to_c3d(Trial(RATE, angles=standing, subject="S01"))
    return files


def _walk(rng: np.random.Generator, name: str, person: Person, braced: bool) -> Trial:
    period = person.period + LONGER_SECONDS * braced + rng.normal(0, 0.02)
    # The feet strike in turn. The first and last two strikes lie outside the recording.
    strikes = 0.3 - period + np.cumsum(np.r_[0, rng.normal(period / 2, 0.01, 2 * STRIDES + 5)])
    strikes = strikes.round(2)
    time = np.arange(round((strikes[-3] + 0.25) * RATE)) / RATE
    # Both legs keep one timing. Each step has its own lead, which is greatest in its middle.
    shares, steps = np.linspace(0, 1, 51), np.arange(len(strikes) - 1)[:, None]
    leads = person.lead - LATER_SHARE * braced + rng.normal(0, 0.006, steps.shape)
    cycles = ((steps + shares) / 2 + leads * np.sin(np.pi * shares) ** 2).ravel()
    times = (strikes[:-1, None] + np.diff(strikes)[:, None] * shares).ravel()
    angles, events = {}, []
    for side, own, lag in (("Left", strikes[::2], 0), ("Right", strikes[1::2], 0.5)):
        phase = np.interp(time, times, cycles) - lag
        offs = np.interp(np.arange(-1, len(own)) + lag + FOOT_OFF, cycles, times)
        for label, moments in (("Foot Strike", own), ("Foot Off", offs)):
            seen = (round(float(at + rng.normal(0, 0.003)), 2) for at in moments)
            events += [Event(at, label, side) for at in seen if 0 < at < time[-1]]
        for row, (joint, (level, humps)) in enumerate(JOINTS.items()):
            angle = level + person.levels[row] + rng.normal(0, 1) + rng.normal(0, 0.3, len(time))
            for column, (centre, width, degrees) in enumerate(humps):
                height = degrees * person.sizes[row, column] + rng.normal(0, 1)
                angle += _hump(phase, centre, width, height)
            if braced and joint == "Knee":
                angle += _hump(phase, *BRACE)
            angles[f"{side[0]}{joint}Angles"] = np.outer(angle, [1, 0, 0])
    return Trial(RATE, angles=angles, events=sorted(events), subject=name)


def _hump(phase: Floats, centre: float, width: float, height: float) -> Floats:
    """Like a normal curve with SD `width`, and repeated in every stride."""
    away = np.sin(np.pi * (phase - centre)) / (np.pi * width)
    return np.asarray(height * np.exp(-(away**2) / 2))
