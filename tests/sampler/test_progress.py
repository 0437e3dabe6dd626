"""On a clock of the test's own, so that nothing here is timed."""

import numpy as np
import pytest

from sampler.progress import Reporter


def run(rounds):
    """Each round is the sweeps then expected and the sweeps it makes, at ten a second."""
    now, heard = [0.0], []
    reporter = Reporter(lambda progress: heard.append((now[0], progress)), lambda: now[0])
    reporter.phase = "sampling"
    for expected, sweeps in rounds:
        reporter.expect(expected)
        for _ in range(sweeps):
            now[0] += 0.1
            reporter.advance(1)
    times, reports = zip(*heard, strict=True)
    return np.array(times), np.array([r.fraction for r in reports]), reports


def test_a_run_as_long_as_expected_is_reported_as_it_goes():
    times, fractions, reports = run([(200, 200)])
    np.testing.assert_allclose(fractions, times / 20, atol=0.05)
    np.testing.assert_allclose([r.eta_seconds for r in reports], 20 - times, atol=1.01)


@pytest.mark.parametrize("rounds", [[(200, 100), (400, 400)], [(200, 50), (50, 50)]])
def test_the_fraction_follows_a_new_projection_and_never_falls(rounds):
    times, fractions, _ = run(rounds)
    assert (np.diff(fractions) > 0).all() and fractions[-1] < 1
    assert np.mean(np.abs(fractions - times / times[-1]) < 0.25) > 0.8
