"""How the curves' parameters follow the variances that govern them.

Drawn in turn, a variance and its many parameters hold each other in place. Under this map each
curve keeps its standing within a Gaussian approximation of its own posterior, which shifts and
stretches as the variances change. Any such map leaves the sampler exact; a good one makes it quick.

Take one axis, whitened so that its precision is 1 and its mean 0 at the centre. A prior supplies
the share w of that precision. If the prior's precision is multiplied by 1 + e, the axis's becomes
1 + w e, so its SD is (1 + w e)^(-1/2), and its mean moves by (drift) e / (1 + w e). A share of the
variance acts alike, with the power +1/2. The axes are the eigenvectors of the change in the
Hessian, w their eigenvalues, and the drift is the change in the gradient.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sampler.arrays import Floats, Indices
from sampler.kernel.library import Record
from sampler.model.density import Density
from sampler.model.metric import Metric, covariance_root, local_curvature
from sampler.model.model import Model, State
from sampler.moves.newton import climb_curves
from sampler.spec import LogNormal

NUDGE = 0.02


def transported_names(model: Model) -> list[str]:
    names = list(model.normal_terms)
    if model.has_residual_process:
        names.append("residual_variance")
    if isinstance(model.concentration, LogNormal):
        names.append("warp_concentration")
    return names


def rescaled(state: State, names: Sequence[str], changes: Sequence[float] | Floats) -> State:
    """Add `changes` to the named variances' logs. The curves' residual variances go along."""
    factors = dict(zip(names, np.exp(changes), strict=True))
    variances = {name: value * factors.get(name, 1) for name, value in state.variances.items()}
    own = state.curve_residual * factors.get("residual_variance", 1)
    return replace(state, variances=variances, curve_residual=own)


def log_ratios(state: State, centre: State, names: Sequence[str]) -> Floats:
    """Of the named variances. Where each signal has one of the name, their mean."""
    ratios = (state.variances[name] / centre.variances[name] for name in names)
    return np.array([np.log(ratio).sum() / np.size(ratio) for ratio in ratios])


@dataclass(frozen=True, eq=False)
class Transport:
    """One stage per variance, each along axes that stretch independently.

    The variance supplies a share of each axis's precision (a prior's) or of its variance (the
    residual process's). That share is proportional to it or to its inverse; the rest is fixed.
    """

    names: list[str]
    stage_of_column: Indices  # of `local`; -1 where it is no normal term
    centre: State
    metric: Metric  # for carrying the centre along with the templates
    local_root: Floats  # of each curve's covariance at the centre
    links: Floats  # (stages, curves, d, d): from each stage's axes to the next's, then to `local`
    inverse_links: Floats
    shares: Floats  # (stages, curves, d)
    drift: Floats  # (stages, curves, d): of the mean along each axis, per unit of log variance
    growth: Floats  # (stages, 1, 1): the power of the variance that the share is proportional to
    sd_power: Floats  # (stages, 1, 1): 1/2 for a share of the variance, -1/2 of the precision

    @cached_property
    def widening(self) -> Floats:
        """Of each axis's log SD, per unit of log variance, at the centre."""
        return self.shares * (self.sd_power * self.growth)

    @cached_property
    def record(self) -> Record:
        """The kernel's `Transport`."""
        kinds = [{"residual_variance": 1, "warp_concentration": 2}.get(n, 0) for n in self.names]
        return Record(
            *(len(kinds), np.array(kinds), self.stage_of_column, self.metric.record),
            *(self.centre.shared, self.centre.local),
            *(self.links, self.inverse_links, self.shares, self.drift),
        )


class Placement:
    """The map from standings to offsets from the centre, at given log ratios of the variances."""

    def __init__(self, transport: Transport, log_ratios: Floats) -> None:
        self.transport = transport
        self._excess = np.expm1(transport.growth * log_ratios[:, None, None])
        self._total = 1 + transport.shares * self._excess
        self._sd = np.sqrt(self._total)
        np.reciprocal(self._sd, out=self._sd, where=transport.sd_power < 0)
        self._shift = transport.drift * (transport.growth * self._excess) / self._total

    def log_volume(self) -> float:
        return float(np.log(self._sd).sum())

    def offsets(self, standing: Floats) -> Floats:
        for link, sd, shift in zip(self.transport.links, self._sd, self._shift, strict=True):
            standing = np.matvec(link, standing * sd + shift)
        return standing

    def standing(self, offsets: Floats) -> Floats:
        for stage in reversed(range(len(self._sd))):
            offsets = np.matvec(self.transport.inverse_links[stage], offsets)
            offsets = (offsets - self._shift[stage]) / self._sd[stage]
        return offsets

    def gradient(self, standing: Floats, by_offsets: Floats) -> Floats:
        """In the log ratios: of `log_volume` plus a term whose gradient in the offsets is given."""
        transport, stages = self.transport, len(self._sd)
        stretched, pulls = np.empty((2, *self._sd.shape))
        for stage in range(stages):
            np.multiply(standing, self._sd[stage], out=stretched[stage])
            if stage < stages - 1:
                standing = np.matvec(transport.links[stage], stretched[stage] + self._shift[stage])
        for stage in reversed(range(stages)):
            np.vecmat(by_offsets, transport.links[stage], out=pulls[stage])
            by_offsets = pulls[stage] * self._sd[stage]
        terms = transport.widening * (1 + pulls * stretched) + pulls * transport.drift / self._total
        return (terms / self._total).reshape(stages, -1).sum(axis=1) * (1 + self._excess.ravel())


def build_transport(model: Model, typical: State, metric: Metric) -> Transport:
    """Finite differences of each curve's gradient and curvature, at its mode in a typical state."""
    density = Density(model, typical)
    # An average of a few draws would not do: its noise would be taken for a mean, and moved as one.
    mode, _ = climb_curves(density, density.at(typical.shared, typical.local), 1)
    centre = replace(typical, local=mode.local)

    def gradient_and_curvature(state: State) -> tuple[Floats, Floats]:
        density = Density(model, state)
        gradient = density.at(state.shared, state.local).by_local
        return gradient, local_curvature(density, state.shared, state.local)

    names = transported_names(model)
    gradient, hessian = gradient_and_curvature(centre)
    nudged = [gradient_and_curvature(rescaled(centre, [name], [NUDGE])) for name in names]
    gradients, hessians = (np.array(part) for part in zip(*nudged, strict=True))
    root = covariance_root(hessian)
    stiffening, directions = np.linalg.eigh(root.mT @ (hessians - hessian) @ root / NUDGE)
    turns = directions[1:].mT @ directions[:-1]
    last = root @ directions[-1:]
    stage_of_column = np.full(root.shape[-1], -1)
    for name, columns in model.normal_terms.items():
        stage_of_column[columns] = names.index(name)
    return Transport(
        names=names,
        stage_of_column=stage_of_column,
        centre=centre,
        metric=metric,
        local_root=root,
        links=np.concatenate([turns, last]),
        inverse_links=np.concatenate([turns.mT, np.linalg.inv(last)]),
        shares=np.minimum(np.abs(stiffening), 0.9999),
        drift=np.vecmat(gradients - gradient, root @ directions) / NUDGE,
        growth=np.reshape([-1 if name in model.normal_terms else 1 for name in names], (-1, 1, 1)),
        sd_power=np.reshape([0.5 if n == "residual_variance" else -0.5 for n in names], (-1, 1, 1)),
    )
