"""Each compiled function against its NumPy twin."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm

from sampler.kernel import library
from sampler.methods.hmc import HamiltonianChain
from sampler.methods.tuning import AveragedMetric
from sampler.model.density import Density
from sampler.model.metric import covariance_root, curvature, local_curvature
from sampler.model.timing import HeldTiming
from sampler.model.warp_prior import WarpCoordinates, identity_increments
from sampler.moves import frames
from sampler.moves.hamiltonian import move_curves, move_templates
from sampler.moves.start import Mode, ModeSearch
from sampler.moves.transport import build_transport
from sampler.moves.variance_path import VariancePath, move_variances
from sampler.posterior import results
from sampler.posterior.centring import invert
from sampler.simulate import hop
from tests.sampler.helpers import QUICK, model_of, quick_fit
from tests.support.processes import unavailable


@pytest.fixture(autouse=True)
def built():
    if not library.compiled:
        unavailable("the kernel is not built: python -m sampler.kernel.build")


def assert_twins(work, tolerance=1e-9):
    """`work` takes a generator and returns arrays."""
    with np.errstate(all="ignore"), pytest.MonkeyPatch.context() as patch:
        compiled = work(np.random.default_rng(4))
        patch.setattr(library, "compiled", None)
        plain = work(np.random.default_rng(4))
    for ours, theirs in zip(compiled, plain, strict=True):
        scale = np.nanmax(np.abs(theirs), initial=1)
        np.testing.assert_allclose(ours, theirs, rtol=0, atol=tolerance * scale, strict=True)
    return plain


def parts(point):
    gradients = [point.by_local, point.by_shared]
    return [
        point.shared,
        point.local,
        point.log_density,
        *gradients,
        point.increments,
        *point.residuals,
    ]


def everything_at(model, state):
    density, position = Density(model, state), (state.shared, state.local)
    return [
        *parts(density.at(*position)),
        density.value(*position),
        density.data_terms(*position, model.warps(state.local).phi ** 2),
        *density.residuals(*position),
        *curvature(density, *position),
        local_curvature(density, *position),
    ]


def test_density_and_curvature(case):
    _, model, state, _ = case
    assert_twins(lambda _: everything_at(model, state))


def test_held_warps(case):
    _, model, state, _ = case
    held = replace(model, timing=HeldTiming.of(model.warps(state.local).phi))
    if model.timing.cyclic:
        held = replace(held, priors={n: p for n, p in model.priors.items() if "shift" not in n})
    state = replace(state, local=state.local[:, : model.linear_size])
    assert_twins(lambda _: everything_at(held, state))


@pytest.mark.parametrize("seed", range(25))
def test_any_dimensions(seed):
    """The kernel works in fours, so each remainder takes another route."""
    rng = np.random.default_rng(seed)
    count, samples, p, k, q = rng.integers([2, 5, 8, 1, 4], [15, 45, 20, 7, 16]).tolist()
    curves = hop(seed, (count,), samples if seed % 3 else (samples, samples + 5)).curves
    settings = {"kind": ["robust", "gardella"][seed % 2], "cyclic": seed % 5 == 0}
    model = model_of(curves, template_basis=p, individual_basis=k, warp_basis=q, **settings)
    state = ModeSearch(model).first_guess()
    shared, local = (rng.normal(0, 0.2, part.shape) for part in (state.shared, state.local))
    assert_twins(lambda _: everything_at(model, replace(state, shared=shared, local=local)))


@pytest.mark.parametrize("steps", [1, 3])
def test_trajectories(case, steps):
    _, model, state, _ = case
    mode = ModeSearch(model).summit(state)
    state, metric = mode.state, mode.metric
    variances = {name: 1.2 * value for name, value in state.variances.items()}
    centre = replace(state, shared=state.shared + 0.01, variances=variances)
    transport, density = build_transport(model, centre, metric), Density(model, state)
    start = density.at(state.shared, state.local)
    root = VariancePath(transport, density, start).covariance_root()

    def work(rng):
        found = []
        for _ in range(4):
            curves, templates, one = (rng.uniform(0.05, 0.5, n) for n in (16, len(state.shared), 1))
            ends = [
                move_curves(rng, density, start, metric.local_root, curves, steps),
                move_templates(rng, density, start, metric, templates, steps),
            ]
            there, *end = move_variances(rng, transport, density, start, root, one, steps)
            found += [*there.state.variances.values(), there.state.curve_residual]
            found += [part for point, rate in [*ends, end] for part in (*parts(point), rate)]
        return found

    assert_twins(work, 1e-7)


def test_whole_sweeps(case, monkeypatch):
    monkeypatch.setattr(frames, "LOOSE", 0)
    _, model, state, _ = case
    mode = ModeSearch(model).summit(state)
    chain = HamiltonianChain(model, Mode(mode.state, mode.metric, True), np.random.default_rng(0))
    with np.errstate(all="ignore"):
        list(chain.warm_up(12))
    chain.attend_to(np.arange(3), [seen.of_curves(np.arange(3)) for seen in chain.recall(3)])
    # Factored anew on each route, an eigenvector of the metric could change its sign.
    metric = chain.metrics.at(chain.state)
    monkeypatch.setattr(AveragedMetric, "at", lambda *_: metric)

    def work(_):
        # By way of a pickle, as chains reach other processes.
        copy = pickle.loads(pickle.dumps(chain))
        rates = [rate for _ in range(2) for rate in copy.sweep().values()]
        return [*rates, *copy.record().values()]

    assert_twins(work, 1e-5)


def test_a_fit_without_the_kernel_agrees():
    curves = hop(1, (4, 4), 40).curves
    assert_twins(lambda _: [results.warps(quick_fit(curves, sampling=QUICK)).mean], 1e-4)


@pytest.mark.parametrize("value", [np.nan, np.inf, -1e300, 1e5])
def test_a_diverged_curve_is_rejected_and_harms_no_other(case, value):
    _, model, state, _ = case
    density, local = Density(model, state), state.local.copy()
    local[[1, 14]] = value
    before, after = (density.at(state.shared, each) for each in (state.local, local))
    others = np.setdiff1d(np.arange(16), [1, 14])
    assert not (after.log_density[[1, 14]] > before.log_density[[1, 14]] - 1e3).any()
    np.testing.assert_array_equal(after.by_local[others], before.by_local[others])


def test_a_position_of_another_model_is_refused(case):
    _, model, state, _ = case
    with pytest.raises(ValueError, match="not one of this model"):
        Density(model, state).at(state.shared, state.local[:-1])


@pytest.mark.parametrize("size", [1, 2, 3, 4, 5, 13, 30])
def test_covariance_roots(size):
    def work(rng):
        spread = rng.normal(size=(2, 3, size, size + 3))
        return [covariance_root(spread @ spread.mT)]

    assert_twins(work)
    with pytest.raises(np.linalg.LinAlgError):
        covariance_root(-np.eye(size))


@pytest.mark.parametrize("cyclic", [False, True])
@pytest.mark.parametrize("precision", [np.float32, np.float64])
def test_inverse_warps(cyclic, precision):
    def work(rng):
        warps = np.cumsum(np.c_[np.zeros(6), rng.dirichlet(np.full(40, 0.3), 6)], axis=1)
        values = rng.uniform(-0.3, 1.3, (6, 50, 3))
        values[0, :3, 0] = 0, warps[0, 7], np.nan
        return [invert(warps, values.astype(precision), cyclic)]

    assert_twins(work, 1e-6)


def test_flows_are_matrix_exponentials():
    rng = np.random.default_rng(0)
    fields = rng.normal(size=(4, 9, 9)) * np.reshape([0.01, 0.3, 1, 10], (4, 1, 1))
    rows = rng.normal(size=(4, 2, 9))
    (flowed,) = assert_twins(lambda _: [frames.flow(fields, rows)])
    np.testing.assert_allclose(flowed[:3], rows[:3] @ expm(fields[:3]).mT, atol=1e-11)
    assert np.isnan(flowed[3]).all()


def test_coordinates_of_increments():
    warps = WarpCoordinates(identity_increments(10))
    assert_twins(lambda rng: [warps.coordinates(rng.dirichlet(np.full(9, 0.2), 50))])
