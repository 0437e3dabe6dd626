"""Moves a variance together with the curves' parameters that depend on it.

Drawn in turn, a variance and the many parameters that it governs hold each other in place. Here
each curve keeps its standing within a Gaussian approximation of its own posterior, which shifts
and stretches as the variance changes. The Metropolis test makes the move exact.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from sampler.arrays import Floats, Indices
from sampler.model.density import Density
from sampler.model.hyperpriors import log_hyperprior, log_normalisers
from sampler.model.metric import covariance_root, local_curvature
from sampler.model.model import Model, State
from sampler.moves.metropolis import metropolis
from sampler.spec import LogNormal

NUDGE = 0.02


@dataclass(frozen=True, eq=False)
class Flow:
    """How each curve's posterior depends on one variance, along axes that stretch independently.

    The variance supplies a share of each axis's precision (a prior's) or of its variance (the
    residual process's). That share is proportional to it or to its inverse; the rest is fixed.
    """

    axes: Floats  # (curves, d, d)
    inverse_axes: Floats
    shares: Floats  # (curves, d)
    drift: Floats  # (curves, d): of the mean along each axis, per unit of log variance
    growth: int  # the power of the variance that the share is proportional to
    sd_power: float  # 1/2 if it is a share of the variance, -1/2 if of the precision

    def at(self, log_ratio: float) -> tuple[Floats, Floats]:
        """Shift of the mean, and each axis's SD, with the variance this far from the centre's."""
        excess = math.expm1(self.growth * log_ratio)
        total = 1 + self.shares * excess
        return np.matvec(
            self.axes, self.drift * (self.growth * excess) / total
        ), total**self.sd_power


@dataclass(frozen=True, eq=False)
class Transport:
    centre: State
    carry: Floats
    flows: dict[str, Flow]


def transported_names(model: Model) -> list[str]:
    names = list(model.linear_terms)
    if model.has_residual_process:
        names.append("residual_variance")
    if isinstance(model.concentration, LogNormal):
        names.append("warp_concentration")
    return names


def _scaled(state: State, name: str, change: float) -> State:
    """The curves' own residual variances keep their ratios to the typical one."""
    factor = math.exp(change)
    own = state.curve_residual * factor if name == "residual_variance" else state.curve_residual
    variances = {**state.variances, name: state.variances[name] * factor}
    return replace(state, variances=variances, curve_residual=own)


def build_transport(model: Model, centre: State, carry: Floats) -> Transport:
    """Finite differences of each curve's gradient and curvature, at a typical state."""

    def gradient_and_curvature(state: State) -> tuple[Floats, Floats]:
        density = Density(model, state)
        gradient = density.at(state.shared, state.local).by_local
        return gradient, local_curvature(density, state.shared, state.local)

    gradient, hessian = gradient_and_curvature(centre)
    root = covariance_root(hessian)
    flows = {}
    for name in transported_names(model):
        new_gradient, new_hessian = gradient_and_curvature(_scaled(centre, name, NUDGE))
        stiffening, directions = np.linalg.eigh(root.mT @ (new_hessian - hessian) @ root / NUDGE)
        axes = root @ directions
        flows[name] = Flow(
            axes=axes,
            inverse_axes=np.linalg.inv(axes),
            shares=np.minimum(np.abs(stiffening), 0.9999),
            drift=np.vecmat(new_gradient - gradient, axes) / NUDGE,
            growth=-1 if name in model.linear_terms else 1,
            sd_power=0.5 if name == "residual_variance" else -0.5,
        )
    return Transport(centre, carry, flows)


def move_variances(
    rng: np.random.Generator,
    density: Density,
    state: State,
    log_density: float,
    transport: Transport,
    step_sizes: Floats,
    repeats: Indices,
) -> tuple[State, Floats]:
    """`repeats` steps on each variance in turn. `log_density` is the sum over the curves."""
    model = density.model
    centre = transport.centre
    ratios = {
        name: math.log(value / centre.variances[name]) for name, value in state.variances.items()
    }
    gaussians = {name: flow.at(ratios[name]) for name, flow in transport.flows.items()}
    expected = centre.local + sum(shift for shift, _ in gaussians.values())
    expected += np.matvec(transport.carry, (state.shared - centre.shared)[model.template_of])
    acceptance = np.empty(repeats.sum())

    def rest(name: str, state: State, density: Density) -> float:
        value = state.variances[name]
        return log_hyperprior(model, name, value) + log_normalisers(
            model, name, value, density.weights
        )

    flows = list(transport.flows.items())
    for step, position in enumerate(np.repeat(np.arange(len(flows)), repeats).tolist()):
        name, flow = flows[position]
        # Steps that avoid zero waste fewer evaluations than normal ones.
        size = step_sizes[position] * (1 + 0.3 * rng.standard_normal())
        change = size if rng.random() < 0.5 else -size
        standing = np.matvec(flow.inverse_axes, state.local - expected)
        (shift, sd), (new_shift, new_sd) = gaussians[name], flow.at(ratios[name] + change)
        moved, stretch = expected - shift + new_shift, new_sd / sd
        local = moved + np.matvec(flow.axes, standing * stretch)
        proposal = replace(_scaled(state, name, change), local=local)
        proposed_density = Density(model, proposal)
        proposed = float(proposed_density.value(proposal.shared, local).sum())
        gain = proposed + rest(name, proposal, proposed_density) + np.log(stretch).sum()
        accepted, acceptance[step] = metropolis(
            rng, np.array(gain - log_density - rest(name, state, density))
        )
        if accepted:
            state, density, log_density, expected = proposal, proposed_density, proposed, moved
            ratios[name], gaussians[name] = ratios[name] + change, (new_shift, new_sd)
    return state, acceptance
