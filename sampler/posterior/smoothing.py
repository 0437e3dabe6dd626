"""Each curve without its noise, in centred template time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sampler.arrays import Flags, Floats, Indices
from sampler.heartbeat import beat
from sampler.methods.chain import Draws
from sampler.model.blocks import apply_by_curve
from sampler.model.likelihood import rotated_residuals
from sampler.model.model import Model, State
from sampler.posterior.centring import Frame, end_to_end, look_up, spaced, within_span

# The residual process is integrated exactly, so few draws give its mean and variance.
DRAWS_WITH_PROCESS, DRAWS_WITHOUT = 64, 300


class Smoothed(NamedTuple):
    """One signal, standardised, on an even grid fine enough to interpolate."""

    mean: Floats  # (curves, points)
    sd: Floats
    drawn_means: Floats  # (draws, templates, points): of each template's members

    def plus(self, known: Floats, members: Sequence[Indices], seen: Flags) -> "Smoothed":
        """With something added to each curve that is the same in every draw."""
        added = [_mean_where_seen(known[rows], seen[rows]) for rows in members]
        return Smoothed(self.mean + known, self.sd, self.drawn_means + np.array(added))


def _mean_where_seen(values: Floats, seen: Flags) -> Floats:
    return (values * seen).sum(axis=0) / np.maximum(seen.sum(axis=0), 1)


def smoothing_grid(model: Model) -> Floats:
    sharp = model.template_basis.size > 33 or any(units.softening for units in model.units)
    return np.linspace(0, 1, 401 if sharp else 101)


def smooth(
    model: Model,
    draws: Draws,
    frame: Frame,
    members: Sequence[Sequence[Indices]],
    seen: Flags,
) -> list[Smoothed]:
    """`members` holds, by signal and then by template, the rows to average where `seen`."""
    grid = smoothing_grid(model)
    most = DRAWS_WITH_PROCESS if model.has_residual_process else DRAWS_WITHOUT
    chosen, frame = spaced(len(frame.phi), most), frame.thinned(most)
    kept = {name: end_to_end(values)[chosen].astype(float) for name, values in draws.items()}
    process = _ResidualProcess(model, grid) if model.has_residual_process else None
    own_times, design = frame.own_times(grid, unseen_as_nan=False), frame.basis.design(grid).T

    mean, squares, within = np.zeros((3, model.signal_count, model.curve_count, len(grid)))
    drawn = np.zeros((model.signal_count, len(chosen), model.template_count, len(grid)))
    for draw, linear in enumerate(kept["linear"]):
        beat()
        shared = kept["template"][draw][..., model.pinned_start :].reshape(model.template_count, -1)
        noise = {"noise_variance": kept["noise_variance"][draw]}
        state = State(shared, linear.reshape(len(linear), -1), noise, kept["curve_residual"][draw])
        times = frame.mean_phi[draw] @ design
        templates = model.template_basis.evaluate(kept["template"][draw], times[:, None])
        curves = model.amplitude(state.local) * templates[model.template_of]
        own = linear[..., : model.individual_basis.size]
        curves += model.individual_basis.evaluate(own, times[model.template_of, None])
        variances = np.zeros_like(curves)
        if process:
            residuals, spreads = process.given(state, kept["phi"][draw])
            moments = np.repeat(within_span(next(own_times)), model.signal_count, axis=0)
            curves += look_up(residuals, moments).reshape(curves.shape)
            variances = np.maximum(look_up(spreads, moments), 0).reshape(curves.shape)
        for signal, units in enumerate(model.units):
            values, variance = units.unfitted(curves[:, signal], variances[:, signal])
            change = values - mean[signal]
            mean[signal] += change / (draw + 1)
            squares[signal] += change * (values - mean[signal])
            within[signal] += variance
            for template, rows in enumerate(members[signal]):
                drawn[signal, draw, template] = _mean_where_seen(values[rows], seen[rows])
    sd = np.sqrt(squares / (len(chosen) - 1) + within / len(chosen))
    return [Smoothed(*parts) for parts in zip(mean, sd, drawn, strict=True)]


class _ResidualProcess:
    """Gaussian-process regression of the residuals onto an even grid in each curve's own time."""

    def __init__(self, model: Model, grid: Floats) -> None:
        self.model, self.points = model, len(grid)
        self.links = []
        for block in model.blocks:
            assert block.rotation is not None
            cross = model.units[block.signal].correlation(grid, block.times)
            cross *= block.present[..., None, :]
            self.links.append((cross @ block.rotation).astype(np.float32))

    def given(self, state: State, phi: Floats) -> tuple[Floats, Floats]:
        """Means and variances, with a row for each signal of each curve."""
        model = self.model
        residuals = rotated_residuals(model, model.coefficients(state.shared, state.local), phi)
        means, variances = np.zeros((2, *model.recorded.shape, self.points))
        for block, link, residual, weight in zip(
            model.blocks, self.links, residuals, model.weights(state), strict=True
        ):
            where = block.rows, block.signal
            own = state.curve_residual[where][:, None]
            means[where] = own * apply_by_curve(link, weight * residual)
            variances[where] = own - own**2 * apply_by_curve(link * link, weight)
        return means.reshape(-1, self.points), variances.reshape(-1, self.points)
