import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy.signal import lfilter

from sampler.posterior.centring import Frame
from sampler.posterior.convergence import Judge
from sampler.posterior.diagnostics import rhat_and_ess
from sampler.posterior.verdict import of_chains
from sampler.spec import Spec
from sampler.splines import Basis


def autoregressive(seed, correlation, shape):
    return lfilter([1], [1, -correlation], np.random.default_rng(seed).normal(size=shape))


@pytest.mark.parametrize("correlation", [-0.4, 0.0, 0.6, 0.95])
@pytest.mark.parametrize("shape", [(4, 200), (2, 501)])
def test_equal_to_arviz(correlation, shape):
    draws = autoregressive(0, correlation, (6, *shape))
    draws[1, 0] += 2
    draws[2, 0] *= 3
    draws[3] = np.exp(draws[3])
    draws[4] = np.round(draws[4])
    rhat, ess = rhat_and_ess(draws)
    np.testing.assert_allclose(rhat, array_stats.rhat(draws), rtol=1e-3)
    np.testing.assert_allclose(ess, array_stats.ess(draws, method="bulk"), rtol=0.02)


def test_ess_of_an_autoregression_is_the_closed_form():
    _, ess = rhat_and_ess(autoregressive(1, 0.5, (50, 4, 1000)))
    assert abs(ess.mean() - 4000 / 3) < 4 * ess.std() / np.sqrt(50) + 0.02 * 4000 / 3


def test_constants_have_no_diagnostics_and_stuck_chains_fail_them():
    draws = np.zeros((2, 4, 50))
    draws[1] += np.arange(4)[:, None]
    rhat, ess = rhat_and_ess(draws)
    assert np.isnan([rhat[0], ess[0]]).all()
    assert rhat[1] > 2
    assert ess[1] < 10


def test_rival_alignments_are_named_whether_or_not_chains_cross_between_them():
    rng, identity = np.random.default_rng(0), Basis(6).greville
    shifts = rng.normal(0, 0.005, (4, 300, 4))
    shifts[:, :, 1] += 0.1 * rng.integers(2, size=(4, 300))
    shifts[0, :, 2] += 0.1
    shifts[:, :, 3] *= 6
    phi = identity + shifts.reshape(-1, 4, 1) * np.sin(np.pi * identity)
    frame = Frame(phi, np.tile(identity, (1200, 1, 1)), np.zeros(4, dtype=int))
    draws = {"template": rng.normal(size=(4, 300, 1, 1, 5)), "x": rng.normal(size=(4, 300))}
    judge = Judge(["x"], np.arange(4), [np.array([0, 3]), np.array([1, 2])], rhat_and_ess)
    found = judge.assess(frame, draws | {"phi": phi.reshape(4, 300, 4, -1)})
    assert found.ambiguous.tolist() == [False, True, True, False]

    verdict = of_chains(Spec(), None, found, 300, list("abcd"))
    diagnostics, message = verdict.diagnostics, verdict.notices[0].message
    assert not diagnostics.converged and diagnostics.unsettled_curves == ["c"]
    assert diagnostics.templates_converged and not diagnostics.effects_converged
    assert "The templates did converge" in message and "1 of the 4 curves: 'c'" in message
