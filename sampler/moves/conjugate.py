"""The paper's normal conditionals: each template, then each curve's own spline."""

import numpy as np

from sampler.arrays import Floats
from sampler.model.density import Density
from sampler.model.metric import covariance_root
from sampler.model.model import State


def _draw_normal(rng: np.random.Generator, precision: Floats, pull: Floats) -> Floats:
    """From N(inverse(precision) pull, inverse(precision))."""
    root = covariance_root(precision)
    return np.matvec(root, np.vecmat(pull, root) + rng.standard_normal(pull.shape))


def draw_linear_terms(
    rng: np.random.Generator, density: Density, state: State, phi: Floats
) -> tuple[Floats, Floats]:
    """New `shared` and `local`, warps unchanged. For one signal, independent noise, no scale."""
    model = density.model
    p, k = model.template_size, model.individual_basis.size
    grams, pulls = np.empty((len(phi), p + k, p + k)), np.empty((len(phi), p + k))
    for block, weight in zip(model.blocks, density.weights, strict=True):
        warped = model.warped(block, phi)
        template = model.template_basis.design(warped)[..., model.pinned_start :]
        design = np.concatenate([template, model.individual_basis.design(warped)], axis=2)
        weighted = design * weight[..., None]
        grams[block.rows] = weighted.mT @ design
        pulls[block.rows] = np.vecmat(block.values, weighted)

    landmarks, width = model.landmarks, state.shared.shape[1]
    precision = np.zeros((len(phi), width, width))
    precision[:, :p, :p] = grams[:, :p, :p]
    precision[:, p:, p:] = density.landmark_precision[..., None] * np.eye(width - p)
    pull = np.hstack(
        [
            pulls[:, :p] - np.matvec(grams[:, :p, p:], state.local[:, :k]),
            density.landmark_precision * np.matvec(landmarks.design, phi),
        ]
    )
    shared = _draw_normal(
        rng,
        model.sum_by_template(precision) + model.shared_pull(state, np.eye(width)),
        model.sum_by_template(pull) + model.shared_pull(state, model.shared_mean[None]),
    )

    local = state.local.copy()
    local[:, :k] = _draw_normal(
        rng,
        grams[:, p:, p:] + np.diag(density.local_precision[:k]),
        pulls[:, p:] - np.matvec(grams[:, p:, :p], shared[model.template_of, :p]),
    )
    return shared, local
