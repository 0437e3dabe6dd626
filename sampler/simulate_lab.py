"""Simulated curves of the awkward kinds that labs have, with known warps."""

from dataclasses import replace

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import gaussian_filter1d

from sampler.arrays import Floats
from sampler.curves import Signal
from sampler.simulate import FINE, Simulation, bump, observe, smooth_warps

GROUP = "group-1"


def envelopes(seed: int, count: int = 30, noise: float = 0.35, length: float = 0.02) -> Simulation:
    """Two bursts of EMG, times log-normal noise that is smooth over `length` of the movement."""
    rng = np.random.default_rng(seed)
    bursts = np.array([bump(FINE, 0.3, 0.07), bump(FINE, 0.7, 0.05)])
    heights = np.array([1.0, 0.6])
    shapes = 0.06 + (heights * rng.lognormal(0, 0.2, (count, 2))) @ bursts
    warps = smooth_warps(rng, count)
    curves = []
    for curve in observe(rng, [GROUP] * count, warps, shapes, 101, 0):
        wobble = gaussian_filter1d(rng.normal(size=301), 100 * length)[100:201]
        wobble *= noise * np.sqrt(2 * np.sqrt(np.pi) * 100 * length)
        curves.append(curve.changed(curve.values * np.exp(wobble - noise**2 / 2)))
    template = 0.06 + np.exp(0.2**2 / 2) * heights @ bursts
    return Simulation(curves, warps, shapes, np.tile(template, (count, 1)))


def many_peaks(seed: int, count: int = 30, peaks: int = 10) -> Simulation:
    """Peaks of unlike heights, under warps whose log slope is a sum of fourteen cosines."""
    rng, orders = np.random.default_rng(seed), np.arange(1, 15)
    weights = rng.normal(0, 0.1 / np.sqrt(orders), (count, len(orders)))
    log_slopes = weights @ np.cos(np.pi * orders[:, None] * FINE)
    warps = cumulative_trapezoid(np.exp(log_slopes), FINE, initial=0)
    warps /= warps[:, -1:]
    bumps = np.array([bump(FINE, (peak + 0.5) / peaks, 0.2 / peaks) for peak in range(peaks)])
    heights = rng.uniform(0.6, 1.4, peaks)
    shapes = (heights * rng.lognormal(0, 0.1, (count, peaks))) @ bumps
    curves = observe(rng, [GROUP] * count, warps, shapes, 301, 0.02)
    template = np.exp(0.1**2 / 2) * heights @ bumps
    return Simulation(curves, warps, shapes, np.tile(template, (count, 1)))


def cycles(
    seed: int, count: int = 30, shift_sd: float = 0.05, start: float = 0.0
) -> tuple[Simulation, Floats]:
    """A stride with a burst across its ends, recorded from `start` of the way round.

    Also returns the warps on FINE in the centred frame, which `Simulation.centred` cannot give.
    """
    rng, orders = np.random.default_rng(seed), np.arange(1, 4)[:, None]
    shifts, sizes = (
        rng.normal(0, shift_sd, (count, 1)),
        rng.normal(0, 0.012 / orders**2, (count, 3, 1)),
    )
    phases, amplitudes = rng.uniform(0, 1, (count, 3, 1)), rng.lognormal(0, 0.12, (count, 3))
    offsets = rng.normal(0, 2, (count, 1))

    def warped(times: Floats) -> Floats:
        bends = (sizes * np.sin(2 * np.pi * (orders * (times + start) + phases))).sum(axis=1)
        return times + shifts + bends

    def shape_at(times: Floats) -> Floats:
        features = ((40, 0.0, 0.06), (22, 0.35, 0.08), (30, 0.68, 0.05))
        turned = [h * bump((times + start - c + 0.5) % 1, 0.5, w) for h, c, w in features]
        return offsets + sum(
            a[:, None] * part for a, part in zip(amplitudes.T, turned, strict=True)
        )

    warps, identity = warped(FINE), np.tile(FINE, (count, 1))
    curves = observe(rng, [GROUP] * count, identity, shape_at(warps), 101, 0.3)
    wide = np.linspace(-1, 2, 3001)
    centred = np.interp(warps, warped(wide).mean(axis=0), wide)
    shapes = shape_at(identity)
    return Simulation(curves, warps, shapes, np.tile(shapes.mean(axis=0), (count, 1))), centred


def cut_short(simulation: Simulation, share: float = 0.7, marked: bool = True) -> Simulation:
    """Every third curve stops after this share of its samples."""
    curves = list(simulation.curves)
    for row in range(0, len(curves), 3):
        kept = round(share * (len(curves[row].time) - 1)) + 1
        curves[row] = curves[row].changed(
            curves[row].values[:kept],
            time=curves[row].time[:kept],
            incomplete="end" if marked else None,
        )
    return replace(simulation, curves=curves)


def several_signals(seed: int, signals: int, count: int = 30, noise_sd: float = 0.3) -> Simulation:
    """Each signal has two features of its own, and its own unit. The shapes are the last one's."""
    rng = np.random.default_rng(seed)
    warps, by_name = smooth_warps(rng, count), {}
    for signal in range(signals):
        centres = rng.uniform((0.15, 0.55), (0.45, 0.85))
        bumps = np.array([bump(FINE, centre, rng.uniform(0.06, 0.1)) for centre in centres])
        heights = rng.uniform(15, 40, 2) * rng.choice([-1, 1], 2)
        shapes = (heights * rng.lognormal(0, 0.15, (count, 2))) @ bumps
        waves = np.cos(np.pi * np.arange(6)[:, None] * FINE)
        shapes += rng.normal(0, 2 / np.arange(1, 7), (count, 6)) @ waves
        curves = observe(rng, [GROUP] * count, warps, shapes, 101, noise_sd)
        by_name[f"signal-{signal + 1:02}"] = [10.0 ** (signal % 4) * c.values for c in curves]
    curves = [
        replace(curve, signals={name: Signal(values[row]) for name, values in by_name.items()})
        for row, curve in enumerate(curves)
    ]
    return Simulation(curves, warps, shapes, np.tile(shapes.mean(axis=0), (count, 1)))
