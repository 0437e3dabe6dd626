from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import block_diag

from sampler.kernel import library
from sampler.model.density import Density, Point, residuals_at
from sampler.model.metric import curvature, factor
from sampler.moves.hamiltonian import move_curves
from sampler.moves.transport import build_transport
from sampler.moves.variance_path import VariancePath
from sampler.splines import Basis


def test_gradient_equals_finite_differences(case):
    _, model, state, _ = case
    density, rng = Density(model, state), np.random.default_rng(1)
    point = density.at(state.shared, state.local)
    np.testing.assert_allclose(density.value(state.shared, state.local), point.log_density)
    for _ in range(5):
        nudge = 1e-6 * rng.normal(size=state.local.shape)
        ahead, behind = (density.value(state.shared, state.local + s * nudge) for s in (1, -1))
        expected = np.vecdot(point.by_local, nudge)
        np.testing.assert_allclose((ahead - behind) / 2, expected, rtol=1e-5, atol=1e-10)

        nudge = 1e-6 * rng.normal(size=state.shared.shape)
        ahead, behind = (
            density.template_heights(density.at(state.shared + s * nudge, state.local))
            for s in (1, -1)
        )
        expected = np.vecdot(density.template_gradient(state.shared, point.by_shared), nudge)
        np.testing.assert_allclose((ahead - behind) / 2, expected, rtol=1e-5, atol=1e-10)


def test_likelihood_equals_a_dense_multivariate_normal(case):
    curves, model, state, settings = case
    phi, cyclic = model.warps(state.local).phi, settings.get("cyclic", False)
    ours = Density(model, state).data_terms(state.shared, state.local, phi)
    k, p = model.individual_basis.size, model.template_size
    for row, curve in enumerate(curves):
        shared, expected = state.shared[model.template_of[row]], 0
        for signal, name in enumerate(curve.signals):
            times, values = curve.only(name).observed()
            warped, own = Basis(6).design(times) @ phi[row], state.local[row, signal * (k + 1) :]
            scale = 1 if settings["kind"] == "gardella" else 1 + own[k]
            mean = scale * Basis(9, cyclic).design(warped)[:, -p:] @ shared[signal * p :][:p]
            mean += Basis(k, cyclic).design(warped) @ own[:k]
            covariance = state.variances["noise_variance"][signal] * np.eye(len(times))
            if settings["kind"] == "robust":
                profile = np.interp(times, (0, 0.5, 1), settings.get("noise_profile", (1, 1, 1)))
                covariance = (covariance + 0.01 * len(times) / 9 * np.eye(len(times))) * profile**2
                for length, share in settings.get("kernel", [(0.15, 1)]):
                    distance = np.sqrt(3) * np.abs(np.subtract.outer(times, times)) / length
                    variance = share * state.curve_residual[row, signal]
                    covariance += variance * (1 + distance) * np.exp(-distance)
            normal = stats.multivariate_normal(mean, covariance)
            expected += normal.logpdf(values) - normal.logpdf(mean)
        if curve.landmarks:
            miss = Basis(6).design(np.array([0.4]))[0] @ phi[row] - shared[-1]
            expected -= 0.5 * (((miss + 0.5) % 1 - 0.5 if cyclic else miss) / 0.01) ** 2
        assert ours[row] == pytest.approx(expected, rel=1e-8)


def test_only_the_marked_ends_of_a_warp_are_free(case):
    curves, model, state, settings = case
    for curve, phi in zip(curves, model.warps(state.local).phi, strict=True):
        assert (np.diff(phi) > 0).all()
        assert (phi[-1] - phi[0] < 1 - 1e-9) == bool(curve.incomplete)
        if not settings.get("cyclic"):
            assert (phi[0] > 0) == (curve.incomplete in ("start", "both"))
            assert (phi[-1] < 1 - 1e-9) == (curve.incomplete in ("end", "both"))


def test_a_model_of_some_curves_has_their_density(case):
    _, model, state, _ = case
    chosen = np.array([14, 5, 0, 14, 3])
    some = state.of_curves(chosen)
    np.testing.assert_allclose(
        Density(model.of_curves(chosen), some).value(some.shared, some.local),
        Density(model, state).value(state.shared, state.local)[chosen],
    )


def coupling(model, hessian, row):
    linear = block_diag(*hessian.linear_coupling[row])
    padding = hessian.shared.shape[1] - linear.shape[1]
    return np.vstack([np.pad(linear, [(0, 0), (0, padding)]), hessian.timing_coupling[row]])


def test_curvature_is_the_gauss_newton_matrix_of_finite_difference_residuals(case):
    _, model, state, _ = case
    model = replace(model, landmarks=replace(model.landmarks, present=0 * model.landmarks.present))
    density, width = Density(model, state), state.shared.shape[1]

    def first_curve(nudge):
        moved = residuals_at(model, state.shared + nudge[:width], state.local + nudge[width:])
        parts = zip(model.blocks, moved, density.weights, strict=True)
        return np.concatenate([(r * np.sqrt(w))[b.rows == 0].ravel() for b, r, w in parts])

    nudges = 1e-6 * np.eye(width + state.local.shape[1])
    jacobian = np.array([(first_curve(nudge) - first_curve(-nudge)) / 2e-6 for nudge in nudges])
    expected = (jacobian @ jacobian.T)[width:, :width]
    found = coupling(model, curvature(density, state.shared, state.local), 0)
    np.testing.assert_allclose(found, expected, atol=1e-6)


def test_arrowhead_factors_equal_the_dense_inverse(case):
    _, model, state, _ = case
    hessian = curvature(Density(model, state), state.shared, state.local)
    metric, members = factor(model, hessian), np.flatnonzero(model.template_of == 0)
    width, size = state.shared.shape[1], state.local.shape[1]
    dense = np.zeros((width + size * len(members),) * 2)
    dense[:width, :width] = hessian.shared[0]
    for position, row in enumerate(members):
        own = slice(width + position * size, width + (position + 1) * size)
        dense[own, own], dense[own, :width] = hessian.local[row], coupling(model, hessian, row)
        dense[:width, own] = coupling(model, hessian, row).T
    truth = np.linalg.inv(dense)

    shared = metric.shared_root[0] @ metric.shared_root[0].T
    steps = np.eye(width)[:, None].repeat(model.template_count, axis=1)
    carry = np.array([metric.carried(model, step)[members[-1]] for step in steps]).T
    root = metric.local_root[members[-1]]
    np.testing.assert_allclose(shared, truth[:width, :width], atol=1e-7)
    np.testing.assert_allclose(root @ root.T + carry @ shared @ carry.T, truth[own, own], atol=1e-7)


def test_the_variance_path_passes_through_its_start_and_its_force_is_the_slope(case):
    _, model, state, _ = case
    density = Density(model, state)
    metric = factor(model, curvature(density, state.shared, state.local))
    variances = {name: 1.3 * value for name, value in state.variances.items()}
    transport = build_transport(model, replace(state, variances=variances), metric)
    path = VariancePath(transport, density, density.at(state.shared, state.local))
    start = path.start.log_ratios
    np.testing.assert_allclose(path.at(start).state.local, state.local, atol=1e-9)

    elsewhere = start + np.random.default_rng(2).normal(0, 0.2, len(start))
    slopes = [
        (path.at(elsewhere + nudge).height() - path.at(elsewhere - nudge).height()) / 2e-5
        for nudge in 1e-5 * np.eye(len(start))
    ]
    np.testing.assert_allclose(path.at(elsewhere).force, slopes, rtol=1e-4, atol=1e-4)


def test_long_steps_lose_no_acceptance_on_the_normal_that_the_metric_describes(monkeypatch):
    monkeypatch.setattr(library, "compiled", None)
    rng, mean, sd = np.random.default_rng(3), 5.0, 2.0

    def at(shared, local):
        distance = (local - mean) / sd
        height = -0.5 * (distance**2).sum(1)
        return Point(shared, local, height, -distance / sd, local, local, [], [])

    start, root = at(None, rng.normal(size=(4, 30))), np.tile(sd * np.eye(30), (4, 1, 1))
    _, acceptance = move_curves(rng, SimpleNamespace(at=at), start, root, np.full(4, 1.1), 2)
    np.testing.assert_allclose(acceptance, 1)
