import numpy as np
import pytest
from scipy import stats

from sampler.model.warp_prior import (
    WarpCoordinates,
    coefficients_of,
    draw_coefficients,
    identity_increments,
    log_normaliser,
    prior_covariance,
)
from sampler.splines import Basis

SHAPES = np.array([0.7, 2.0, 5.0, 3.0, 1.2])


def test_draws_have_the_moments_and_marginals_of_proposition_1():
    count = 40_000
    phi = draw_coefficients(np.random.default_rng(0), SHAPES, count)
    shares = SHAPES / SHAPES.sum()
    mean, covariance = coefficients_of(shares), prior_covariance(shares) / (SHAPES.sum() + 1)
    assert (np.abs(phi.mean(axis=0) - mean) <= 4 * phi.std(axis=0) / np.sqrt(count) + 1e-12).all()
    products = (phi - mean)[:, :, None] * (phi - mean)[:, None, :]
    error = products.std(axis=0) / np.sqrt(count)
    assert (np.abs(products.mean(axis=0) - covariance) <= 4 * error + 1e-12).all()
    for j in range(1, len(SHAPES)):
        marginal = stats.beta(SHAPES[:j].sum(), SHAPES[j:].sum())
        assert covariance[j, j] == pytest.approx(marginal.var())
        assert stats.kstest(phi[:, j], marginal.cdf).pvalue > 1e-3


def test_default_shapes_centre_the_prior_on_the_identity():
    mean = coefficients_of(identity_increments(10))
    times = np.linspace(0, 1, 33)
    np.testing.assert_allclose(Basis(10).design(times) @ mean, times, atol=1e-12)


@pytest.mark.parametrize("seed", range(5))
def test_any_coordinates_give_an_increasing_warp_with_fixed_ends(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(4, 20))
    warp = WarpCoordinates(identity_increments(size))
    coordinates = rng.normal(0, 0.7 / size, (50, size - 2))
    increments = warp.point(coordinates).increments
    warps = coefficients_of(increments) @ Basis(size).design(np.linspace(0, 1, 200)).T
    assert (np.diff(warps) > 0).all()
    np.testing.assert_allclose(warps[:, [0, -1]], [[0, 1]] * 50, atol=1e-12)
    np.testing.assert_allclose(warp.coordinates(increments), coordinates, atol=1e-9)


def test_density_in_coordinates_is_the_dirichlet_times_the_jacobian():
    warp = WarpCoordinates(SHAPES / SHAPES.sum())
    differences = []
    for coordinates in np.random.default_rng(1).normal(0, 0.12, (8, 1, 4)):
        nudges = 1e-6 * np.eye(4)
        ahead, behind = (warp.point(coordinates + sign * nudges).increments for sign in (1, -1))
        _, log_jacobian = np.linalg.slogdet((ahead - behind)[:, :-1] / 2e-6)
        point = warp.point(coordinates)
        truth = stats.dirichlet(SHAPES).logpdf(point.increments[0]) + log_jacobian
        differences.append(warp.log_prior(point, SHAPES)[0] + log_normaliser(SHAPES) - truth)
    assert np.ptp(differences) < 1e-6
