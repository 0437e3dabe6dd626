"""Simulated curves with known warps, for examples, tests and benchmarks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.integrate import cumulative_trapezoid

from sampler.arrays import Floats
from sampler.curves import Curve
from sampler.model.warp_prior import draw_coefficients, identity_increments
from sampler.splines import Basis

FINE = np.linspace(0, 1, 1001)


@dataclass(frozen=True)
class Simulation:
    """Curves, and the truth behind them on the grid `FINE`, one row per curve."""

    curves: list[Curve]
    warps: Floats
    shapes: Floats  # each curve in template time, without noise
    templates: Floats  # the mean shape of the population that each curve comes from

    def centred(self, grid: Floats, by_group: bool = True) -> tuple[Floats, Floats, Floats]:
        """Warps, shapes and templates on `grid`, in the centred frame."""
        groups = np.array([curve.group if by_group else "" for curve in self.curves])
        means = {name: self.warps[groups == name].mean(axis=0) for name in set(groups)}
        rows = [
            [
                np.interp(np.interp(grid, FINE, warp), means[group], FINE),
                np.interp(np.interp(grid, FINE, means[group]), FINE, shape),
                np.interp(np.interp(grid, FINE, means[group]), FINE, template),
            ]
            for group, warp, shape, template in zip(
                groups, self.warps, self.shapes, self.templates, strict=True
            )
        ]
        warps, shapes, templates = np.array(rows).transpose(1, 0, 2)
        return warps, shapes, templates

    def misses(self, event: float, warps: Floats) -> Floats:
        """How far from the rest each curve's true event lands, under `warps` on an even grid."""
        grid = np.linspace(0, 1, warps.shape[1])
        pairs = zip(self.warps, warps, strict=True)
        aligned = [np.interp(np.interp(event, true, FINE), grid, found) for true, found in pairs]
        return np.abs(aligned - np.median(aligned))


def bump(times: Floats, centre: float, width: float) -> Floats:
    return np.exp(-0.5 * ((times - centre) / width) ** 2)


def smooth_warps(rng: np.random.Generator, count: int, size: float = 0.22) -> Floats:
    """Warps on `FINE` whose log slope is a random sum of five cosines."""
    orders = np.arange(1, 6)
    log_slopes = rng.normal(0, size / orders, (count, 5)) @ np.cos(np.pi * orders[:, None] * FINE)
    warps = cumulative_trapezoid(np.exp(log_slopes), FINE, initial=0)
    return warps / warps[:, -1:]


def hop_shapes(rng: np.random.Generator, groups: Floats) -> tuple[Floats, Floats]:
    """Knee angles with three peaks, the last lower in later groups; and their population means."""
    count, orders = len(groups), np.arange(1, 13)[:, None]
    peaks = np.array([bump(FINE, 0.30, 0.09), bump(FINE, 0.55, 0.045), bump(FINE, 0.76, 0.07)])
    heights = np.column_stack([np.full(count, 48), np.full(count, 24), 45 - 8 * groups])
    amplitudes = rng.lognormal(0, 0.15, (count, 3))
    waves = np.cos(np.pi * orders * FINE + rng.uniform(0, 2 * np.pi, (count, 12, 1)))
    wobble = (rng.normal(0, 2.5 / orders, (count, 12, 1)) * waves).sum(axis=1)
    shapes = 12 + (heights * amplitudes) @ peaks + rng.normal(0, 3, (count, 1)) + wobble
    return shapes, 12 + np.exp(0.15**2 / 2) * heights @ peaks


def observe(
    rng: np.random.Generator,
    groups: Sequence[str],
    warps: Floats,
    shapes: Floats,
    points: int | tuple[int, int],
    noise_sd: float,
) -> list[Curve]:
    """Sample each shape under its warp; `points` is a count, or the range to draw one from."""
    low, high = (points, points) if isinstance(points, int) else points
    curves = []
    for number, (group, warp, shape) in enumerate(zip(groups, warps, shapes, strict=True)):
        time = np.linspace(0, 1, rng.integers(low, high + 1))
        values = np.interp(np.interp(time, FINE, warp), FINE, shape)
        values += rng.normal(0, noise_sd, len(time))
        curves.append(Curve.of(f"curve-{number + 1:03}", time, values, group))
    return curves


def _group_labels(groups: Floats) -> list[str]:
    return [f"group-{int(group) + 1}" for group in groups]


def hop(
    seed: int,
    group_sizes: Sequence[int] = (20, 20),
    points: int | tuple[int, int] = 101,
    noise_sd: float = 0.1,
) -> Simulation:
    """A knee angle through a hop, in degrees. It lies outside every model that Phasewise fits."""
    rng = np.random.default_rng(seed)
    groups = np.repeat(np.arange(len(group_sizes), dtype=float), group_sizes)
    warps = smooth_warps(rng, len(groups))
    shapes, templates = hop_shapes(rng, groups)
    curves = observe(rng, _group_labels(groups), warps, shapes, points, noise_sd)
    return Simulation(curves, warps, shapes, templates)


def knee_size(seed: int) -> Simulation:
    """The hop at the size of the paper's knee study."""
    return hop(seed, (32, 32, 36), (303, 591))


def paper_setting(seed: int, setting: int) -> Simulation:
    """The paper's simulation 1 (its own model) or 2 (Telesca and Inoue's).

    The paper does not give its grid of gamma parameters. Here each curve draws a concentration
    from 20, 30 ... 60 and each increment a rate from 0.8, 0.9 ... 1.2.
    """
    rng = np.random.default_rng(seed)
    groups = np.repeat([0, 1], 10) if setting == 1 else np.zeros(30, dtype=int)
    size, step_variance = (13, 5.0) if setting == 1 else (14, 1.3)
    count, times = len(groups), np.linspace(0, 1, 300)
    steps = rng.normal(0, np.sqrt(step_variance), (groups.max() + 1, size))
    steps[:, 0] = 0
    templates = steps.cumsum(axis=1)[groups]
    own = rng.normal(0, np.sqrt(5), (count, 7))
    scales, offsets = rng.normal(1.2, 0.5, (count, 1)), rng.normal(3, 1, (count, 1))

    def shapes_at(warped: Floats) -> Floats:
        common = Basis(size).evaluate(templates, warped)
        return (
            common + Basis(7).evaluate(own, warped) if setting == 1 else scales * common + offsets
        )

    concentrations = rng.choice(np.arange(20, 61, 10), (count, 1))
    increments = np.diff(draw_coefficients(rng, concentrations * identity_increments(10), count))
    increments /= rng.choice(np.linspace(0.8, 1.2, 5), increments.shape)
    phi = np.pad(increments.cumsum(axis=1), [(0, 0), (1, 0)]) / increments.sum(axis=1)[:, None]

    # Evaluated exactly: setting 2's noise is smaller than the error of interpolating on FINE.
    values = shapes_at(Basis(10).evaluate(phi, times))
    values += rng.normal(0, 0.1 if setting == 1 else 0.002, values.shape)
    curves = [
        Curve.of(f"curve-{number + 1:03}", times, row, group)
        for number, (row, group) in enumerate(zip(values, _group_labels(groups * 1.0), strict=True))
    ]
    means = Basis(size).evaluate(templates, FINE)
    means = means if setting == 1 else 1.2 * means + 3
    return Simulation(curves, Basis(10).evaluate(phi, FINE), shapes_at(FINE), means)


def subjects(
    seed: int, count: int = 10, trials: int = 1, higher: float = 0.0, later: float = 0.0
) -> list[Curve]:
    """Hops of two groups of `count` people, whose trials vary a third as much as people do.

    In group b the middle peak is `higher` degrees higher, and mid-movement comes `later`.
    """
    rng = np.random.default_rng(seed)
    people = np.repeat(np.arange(2 * count), trials)
    in_b = (people >= count)[:, None]
    own, mean = hop_shapes(rng, np.zeros(2 * count))
    shapes = own[people] + (hop_shapes(rng, np.zeros(len(people)))[0] - mean[0]) / 3
    shapes += in_b * higher * bump(FINE, 0.55, 0.045)
    warps = smooth_warps(rng, 2 * count)[people] + smooth_warps(rng, len(people), 0.22 / 3) - FINE
    warps -= in_b * later * np.sin(np.pi * FINE)
    curves = observe(rng, ["ab"[int(b)] for b in in_b[:, 0]], warps, shapes, 101, 0.5)
    return [replace(c, subject=f"person-{p + 1}") for c, p in zip(curves, people, strict=True)]


def extra_peaks(seed: int, count: int = 20) -> Simulation:
    """One peak at mid-movement. Every fourth curve has a second, which could be taken for it."""
    rng = np.random.default_rng(seed)
    warps, template = smooth_warps(rng, count), bump(FINE, 0.5, 0.05)
    shapes = template * rng.lognormal(0, 0.1, (count, 1))
    for row in range(0, count, 4):
        side = rng.choice([-1, 1])
        # The two peaks lie either side of where the real one usually is.
        warps[row] = FINE + side * 0.08 * np.sin(np.pi * FINE)
        shapes[row] += bump(FINE, 0.5 + side * 0.16, 0.05)
    curves = observe(rng, _group_labels(np.zeros(count)), warps, shapes, 101, 0.03)
    return Simulation(curves, warps, shapes, np.tile(template, (count, 1)))


def with_landmarks(
    seed: int, simulation: Simulation, events: Mapping[str, float], sd: float
) -> list[Curve]:
    """Mark when each curve passes the given template times, with an error of `sd`."""
    rng = np.random.default_rng([seed, 1])
    return [
        replace(
            curve,
            landmarks={
                name: float(np.clip(np.interp(moment, warp, FINE) + rng.normal(0, sd), 0, 1))
                for name, moment in events.items()
            },
        )
        for curve, warp in zip(simulation.curves, simulation.warps, strict=True)
    ]


def with_planted_outliers(simulation: Simulation) -> tuple[list[Curve], dict[str, list[str]]]:
    """Hops of which two are early or late by 4 SD, one gains a peak and one loses a peak."""
    curves, time = list(simulation.curves), simulation.curves[0].time
    for row, size in ((0, 4 * 0.22), (-1, -4 * 0.22)):
        warp = cumulative_trapezoid(np.exp(size * np.cos(np.pi * time)), time, initial=0)
        values = np.interp(warp / warp[-1], FINE, simulation.shapes[row])
        curves[row] = curves[row].changed(values=values)
    for row, change in ((1, 40 * bump(FINE, 0.1, 0.04)), (-2, -37 * bump(FINE, 0.76, 0.07))):
        added = np.interp(np.interp(time, FINE, simulation.warps[row]), FINE, change)
        curves[row] = curves[row].changed(values=curves[row].values + added)
    return curves, {"timing": [curves[0].id, curves[-1].id], "shape": [curves[1].id, curves[-2].id]}
