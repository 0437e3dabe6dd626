"""A Hamiltonian move of each template's frame: the warp that all its curves have in common.

The template slides along time while its curves follow, so no fitted curve changes much. Sliding
is a curved path through the coefficients, which straight steps can follow only for a fraction
of a peak's width. Here a drift is the exact flow of a linear field: it is reversed by reversing
the momentum, and it changes volume by the field's trace.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sampler.arrays import Flags, Floats
from sampler.kernel import library
from sampler.model.density import Density, Point
from sampler.model.metric import Curvature, covariance_root
from sampler.model.model import Model, State
from sampler.model.resample import cell_centres
from sampler.model.warp_prior import prior_covariance
from sampler.moves.hamiltonian import accept_by_template, trajectory
from sampler.splines import Basis

# In knot steps, the standard error of a mean warp beyond which a template needs this move.
LOOSE = 0.2
# A slide of some five knots. Beyond it the series loses digits, and the proposal is rejected.
STRONGEST_FIELD = 15.0


def is_loose(model: Model, state: State) -> Flags:
    """By template. Many curves, or small warps, hold a frame close to the identity."""
    sizes, phi = np.bincount(model.template_of), model.warps(state.local).inner_phi
    apart = phi - (model.sum_by_template(phi) / sizes[:, None])[model.template_of]
    variance = np.vecdot(apart.T, apart.T).max() / max(sizes.sum() - len(sizes), 1)
    errors = np.sqrt(variance / sizes) * model.template_basis.intervals
    return (errors > LOOSE) & bool(model.timing.size)


class Sliding(NamedTuple):
    """A curvature with the slides in place of `shared`. They mean the same in every frame."""

    local: Floats
    coupling: Floats  # (curves, d, slides)
    shared: Floats
    landmarks: Floats  # (templates, landmarks, slides): how each slide moves their common times

    @classmethod
    def of(cls, model: Model, shared: Floats, hessian: Curvature) -> "Sliding":
        fields = _fields_of(model)
        templates = np.einsum("kab,tsb->tsak", fields, model.templates(shared))
        times = model.template_basis.wrapped(shared[:, model.first_landmark :])
        landmarks = model.timing.basis.design(times)[..., 1:-1]
        slides = np.hstack([templates.reshape(len(times), -1, len(fields)), landmarks])
        linear = hessian.linear_coupling @ templates[model.template_of]
        timing = hessian.timing_coupling @ slides[model.template_of]
        coupling = np.hstack([linear.reshape(len(timing), -1, len(fields)), timing])
        return cls(hessian.local, coupling, slides.mT @ hessian.shared @ slides, landmarks)


@dataclass(frozen=True, eq=False)
class Frames:
    """What a unit step does, along each whitened direction of each template's frame."""

    slides: Floats  # (templates, slides, directions)
    landmarks: Floats  # (templates, landmarks, directions)
    carried: Floats  # (curves, d, directions)
    traces: Floats  # (templates, directions): the change in log volume

    @classmethod
    def about(cls, model: Model, seen: Sequence[Sliding], concentration: float) -> "Frames":
        local, coupling, shared, landmarks = (np.mean(p, axis=0) for p in zip(*seen, strict=True))
        root = covariance_root(local)
        pull = root.mT @ coupling
        precision = shared - model.sum_by_template(pull.mT @ pull)

        # Where a template is flat, nothing resists a slide. No step is to exceed the prior's.
        sizes = np.bincount(model.template_of)[:, None, None]
        spread = prior_covariance(model.timing.inner.mean)[1:-1, 1:-1] / (1 + concentration)
        prior_root = np.linalg.cholesky(spread) / np.sqrt(sizes)
        values, vectors = np.linalg.eigh(prior_root.mT @ precision @ prior_root)
        # The symmetric root, since rounding can turn the eigenvectors.
        slides = prior_root @ (vectors / np.sqrt(np.maximum(values, 1))[:, None]) @ vectors.mT
        carried = -root @ pull @ slides[model.template_of]
        traces = model.signal_count * np.trace(_fields_of(model), axis1=1, axis2=2) @ slides
        return cls(slides, landmarks @ slides, carried, traces)


def _fields_of(model: Model) -> Floats:
    return _fields(model.template_basis, model.pinned_start, model.timing.basis)


@lru_cache(maxsize=4)
def _fields(basis: Basis, pinned_start: bool, warps: Basis) -> Floats:
    """For each inner function v of the warps' basis, the least-squares map from f to -v f'."""
    times, step = cell_centres(8 * basis.size), 1e-6
    behind, here, ahead = (basis.design(times + s)[:, pinned_start:] for s in (-step, 0, step))
    speeds = warps.design(times)[:, 1:-1].T
    return np.linalg.pinv(here) @ (speeds[..., None] * (behind - ahead) / (2 * step))


def flow(fields: Floats, rows: Floats) -> Floats:
    """`rows @ expm(fields).mT` by its series, which is several times quicker than `expm`."""
    norms = np.abs(fields).sum(axis=2).max(axis=1)
    usable = norms < STRONGEST_FIELD
    total, terms = rows.copy(), 14 + int(4 * norms.max(where=usable, initial=0))
    if library.compiled:
        library.call("flow_series", *rows.shape, terms, fields, total)
    else:
        for order in range(terms, 0, -1):
            total = rows + total @ fields.mT / order
    return np.where(usable[:, None, None], total, np.nan)


class _Slid(NamedTuple):
    point: Point
    log_volume: Floats


def move_frames(
    rng: np.random.Generator,
    density: Density,
    start: Point,
    frames: Frames,
    angles: Floats,
    steps: int,
) -> tuple[Point, Floats]:
    """Each template has its own accept. Returns the acceptance rates too."""
    model, fields, traces = density.model, _fields_of(density.model), frames.traces
    shape, fields = (len(traces), *fields.shape[1:]), fields.reshape(len(fields), -1)

    def force(slid: _Slid) -> Floats:
        point = slid.point
        pulls = density.template_gradient(point.shared, point.by_shared)
        products = model.templates(pulls).mT @ model.templates(point.shared)
        total = traces + np.vecmat(products.reshape(len(pulls), -1) @ fields.T, frames.slides)
        total += np.vecmat(pulls[:, model.first_landmark :], frames.landmarks)
        return total + model.sum_by_template(np.vecmat(point.by_local, frames.carried))

    def moved(slid: _Slid, step: Floats) -> _Slid:
        point, field = slid.point, (np.matvec(frames.slides, step) @ fields).reshape(shape)
        templates = flow(field, model.templates(point.shared))
        times = point.shared[:, model.first_landmark :] + np.matvec(frames.landmarks, step)
        shared = np.hstack([templates.reshape(len(step), -1), times])
        local = point.local + np.matvec(frames.carried, step[model.template_of])
        return _Slid(density.at(shared, local), slid.log_volume + np.vecdot(step, traces))

    origin = _Slid(start, np.zeros(len(traces)))
    (end, log_volume), lost = trajectory(rng, origin, force, moved, angles, steps)
    gain = density.template_heights(end) - density.template_heights(start)
    return accept_by_template(rng, density, start, end, lost + gain + log_volume)
