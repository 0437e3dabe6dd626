"""Whether a template's knots catch on a sharp feature, and how many would let it slide freely.

A feature that the spline can only just follow fits best at certain placings between the knots.
If the curves' common warp can reach two such placings, chains settle in different ones.
"""

import numpy as np

from sampler.arrays import Floats
from sampler.heartbeat import beat
from sampler.model.density import Density
from sampler.model.model import Model, State
from sampler.moves.frames import is_loose
from sampler.pilot.dimension import template_sizes
from sampler.pilot.fit import Pilot
from sampler.posterior.centring import look_up
from sampler.splines import Basis

FINE = np.linspace(0, 1, 601)
# What moving the knots by half a step costs in log likelihood, with the curves held still. That is
# about three times the barrier that a chain meets.
CAUGHT, FREE = 30.0, 6.0
# Any feature too sharp for this many has been softened.
LARGEST = 64


def sliding_size(model: Model, mode: State, pilot: Pilot) -> int:
    """The present dimension, unless its knots catch and the samples allow a larger one."""
    size, loose = model.template_basis.size, is_loose(model, mode)
    if not loose.any() or _barriers(model, mode, size)[loose].max() <= CAUGHT:
        return size
    allowed = max((template_sizes(pilot, s, LARGEST) for s in range(model.signal_count)), key=len)
    finer = [each for each in allowed if each > size]
    free = (each for each in finer if _barriers(model, mode, each)[loose].max() <= FREE)
    return next(free, max(finer, default=size))


def _barriers(model: Model, mode: State, size: int) -> Floats:
    """By template, what its curves lose if it is refitted on the worse of two sets of knots.

    The worst signal counts alone: others catch at other placings, so their losses do not add up.
    """
    templates = model.whole_templates(mode.shared) @ model.template_basis.design(FINE).T
    weights, phi = Density(model, mode).weights, model.warps(mode.local).phi
    losses = np.zeros((2, *model.recorded.shape))
    for loss, design in zip(losses, _designs(Basis(size, model.timing.cyclic)), strict=True):
        span, _ = np.linalg.qr(design)
        missed = templates - templates @ span @ span.T
        for block, weight in zip(model.blocks, weights, strict=True):
            beat()
            own = missed[model.template_of[block.rows], block.signal]
            rotated = block.rotate(look_up(own, model.warped(block, phi)))
            loss[block.rows, block.signal] = 0.5 * np.vecdot(rotated * weight, rotated)
    return model.sum_by_template(losses.swapaxes(0, 1)).max(axis=(1, 2))


def _designs(basis: Basis) -> tuple[Floats, Floats]:
    """On FINE: the basis, and one whose knots lie half-way between its own."""
    steps = basis.intervals * FINE + 0.5
    shifted = basis if basis.periodic else Basis(basis.size + 1)
    return basis.design(FINE), shifted.design(steps / shifted.intervals)
