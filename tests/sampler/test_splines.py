import numpy as np
import pytest
from scipy.interpolate import BSpline

from sampler.splines import Basis, horner_with_slope, locate_by_row

TIMES = np.concatenate([[0, 1], np.linspace(0, 1, 21), np.random.default_rng(0).random(50)])


def scipy_basis(size):
    degree = min(3, size - 1)
    knots = np.r_[[0] * degree, np.linspace(0, 1, size - degree + 1), [1] * degree]
    return BSpline(knots, np.eye(size), degree)


@pytest.mark.parametrize("size", [1, 2, 3, 4, 5, 13, 23, 200])
def test_design_equals_scipy(size):
    np.testing.assert_allclose(Basis(size).design(TIMES), scipy_basis(size)(TIMES), atol=1e-11)


@pytest.mark.parametrize(("size", "intervals"), [(4, 1), (4, 10), (8, 20), (13, 10)])
def test_values_and_slopes_equal_scipy_on_any_refinement_of_the_knots(size, intervals):
    coefficients = np.random.default_rng(size).normal(size=(3, size))
    cell, offset = locate_by_row(np.tile(TIMES, (3, 1)), intervals)
    values, slopes = horner_with_slope(coefficients @ Basis(size).pieces(intervals), cell, offset)
    truth = scipy_basis(size)
    np.testing.assert_allclose(values, coefficients @ truth(TIMES).T, atol=1e-11)
    np.testing.assert_allclose(slopes * intervals, coefficients @ truth(TIMES, 1).T, atol=1e-9)


@pytest.mark.parametrize("size", [4, 10, 50])
def test_greville_coefficients_give_the_identity(size):
    basis = Basis(size)
    np.testing.assert_allclose(basis.evaluate(basis.greville, TIMES), TIMES, atol=1e-12)
