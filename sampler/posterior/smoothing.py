"""Each curve without its noise, in centred template time."""

from collections.abc import Callable

import numpy as np

from sampler.arrays import Floats
from sampler.methods.chain import Draws
from sampler.model.blocks import apply_by_curve, matern
from sampler.model.density import rotated_residuals
from sampler.model.model import Model, State
from sampler.posterior.centring import Frame, end_to_end, look_up, spaced

# The residual process is integrated exactly, so few draws give its mean and variance.
DRAWS_WITH_PROCESS, DRAWS_WITHOUT = 64, 300


def smoothed_moments(
    model: Model, draws: Draws, frame: Frame, tick: Callable[[], None]
) -> tuple[Floats, Floats]:
    """Posterior mean and SD, (curves, points) on an even grid fine enough to interpolate."""
    grid = np.linspace(0, 1, 101 if model.template_basis.size <= 33 else 401)
    most = DRAWS_WITH_PROCESS if model.has_residual_process else DRAWS_WITHOUT
    chosen, frame = spaced(len(frame.phi), most), frame.thinned(most)
    kept = {name: end_to_end(values)[chosen] for name, values in draws.items()}
    process = _ResidualProcess(model, grid) if model.has_residual_process else None
    own_times = frame.own_times(grid)
    design = frame.basis.design(grid).T

    mean, squares, within = np.zeros((3, model.curve_count, len(grid)))
    for draw, linear in enumerate(kept["linear"].astype(float)):
        tick()
        times = frame.mean_phi[draw] @ design
        templates = model.template_basis.evaluate(kept["template"][draw], times)
        curves = model.amplitude(linear) * templates[model.template_of]
        own = linear[:, : model.individual_basis.size]
        curves += model.individual_basis.evaluate(own, times[model.template_of])
        if process:
            state = State(
                kept["template"][draw][:, model.pinned_start :],
                linear,
                {"noise_variance": kept["noise_variance"][draw]},
                kept["curve_residual"][draw].astype(float),
            )
            residual, variance = process.given(state, kept["phi"][draw].astype(float))
            moments = next(own_times)
            curves += look_up(residual, moments)
            within += look_up(variance, moments)
        change = curves - mean
        mean += change / (draw + 1)
        squares += change * (curves - mean)
    return mean, np.sqrt(squares / (len(chosen) - 1) + np.maximum(within, 0) / len(chosen))


class _ResidualProcess:
    """Gaussian-process regression of the residuals onto an even grid in each curve's own time."""

    def __init__(self, model: Model, grid: Floats) -> None:
        assert model.residual_length is not None
        self.model = model
        self.links = []
        for block in model.blocks:
            assert block.rotation is not None
            cross = matern(grid, block.times, model.residual_length) * block.present[..., None, :]
            self.links.append((cross @ block.rotation).astype(np.float32))

    def given(self, state: State, phi: Floats) -> tuple[Floats, Floats]:
        model = self.model
        residuals = rotated_residuals(model, model.coefficients(state.shared, state.local), phi)
        means, variances = [], []
        for block, link, residual, weight in zip(
            model.blocks, self.links, residuals, model.weights(state), strict=True
        ):
            own = state.curve_residual[block.rows, None]
            means.append(own * apply_by_curve(link, weight * residual))
            variances.append(own - own**2 * apply_by_curve(link * link, weight))
        return np.concatenate(means), np.concatenate(variances)
