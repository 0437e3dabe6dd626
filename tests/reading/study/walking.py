"""Simulated walking whose strikes are known."""

import numpy as np

from service.reading.lab.c3d.writer import Trial, to_c3d
from service.reading.recording import Event

STANCE = 0.6


def strikes(count=6, seed=0, spread=0.03, period=1.1, first=0.4):
    lengths = period * np.exp(spread * np.random.default_rng(seed).normal(size=count - 1))
    return np.round(first + np.r_[0, np.cumsum(lengths)], 2)


def phase(time, starts):
    before, after = 2 * starts[0] - starts[1], 2 * starts[-1] - starts[-2]
    return np.interp(time, [before, *starts, after], np.arange(-1, len(starts) + 1)) % 1


def knee(share):
    def hump(centre, width):
        return np.exp((np.cos(2 * np.pi * (share - centre)) - 1) / width)

    return 3 + 16 * hump(0.15, 0.15) + 58 * hump(0.72, 0.4)


def force(share):
    angle = np.pi * np.clip(share / STANCE, 0, 1)
    return 700 * (np.sin(angle) + 0.3 * np.sin(3 * angle))


def rights(lefts):
    return np.round((lefts[1:] + lefts[:-1]) / 2, 2)


def events(lefts):
    found = []
    for side, own in (("Left", lefts), ("Right", rights(lefts))):
        found += [Event(at, "Foot Strike", side) for at in own]
        found += [Event(at, "Foot Off", side) for at in own[:-1] + STANCE * np.diff(own)]
    return found


def channels(lefts, rate=100):
    """The right knee is 100 higher than the left, so that a mix-up shows."""
    time = np.arange(round((lefts[-1] + 0.3) * 100) * rate // 100) / rate
    left, right = phase(time, lefts), phase(time, rights(lefts))
    return {
        "time": time,
        "knee_l": knee(left),
        "knee_r": knee(right) + 100,
        "force_l": force(left),
        "force_r": force(right),
    }


def table(columns, *names, top=""):
    names = names or list(columns)
    rows = np.column_stack([columns[name] for name in names])
    body = "\n".join(",".join(f"{value:.8g}" for value in row) for row in rows)
    return f"{top}{','.join(names)}\n{body}\n"


def c3d(lefts, marked=None, lose=slice(0), scale=1.0, names=("LKneeAngles", "RKneeAngles")):
    slow, fast = channels(lefts), channels(lefts, 1000)
    slow["knee_l"][lose] = np.nan
    knees = (np.outer(scale * slow[own], [1, 0, 0]) for own in ("knee_l", "knee_r"))
    trial = Trial(
        100,
        angles=dict(zip(names, knees, strict=True)),
        analogs={"L Force": scale * fast["force_l"], "R Force": scale * fast["force_r"]},
        events=events(lefts) if marked is None else marked,
    )
    return to_c3d(trial)


def spans(reading, side=None):
    own = [c for c in reading.curves if side in (None, c.covariates.get("side"))]
    return np.array([(curve.time[0], curve.time[-1]) for curve in own])


def between(starts):
    return np.column_stack([starts[:-1], starts[1:]])


def warning(reading, code):
    return next(own.message for own in reading.warnings if own.code == code)
