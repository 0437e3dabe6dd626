import numpy as np
import psutil
import pytest

from sampler.fit import fit
from sampler.pool import ChainPool, ChainProcessDied
from sampler.simulate import hop
from sampler.spec import SamplingSpec, Spec

pytestmark = pytest.mark.slow

CURVES = hop(0, (3, 3), 30).curves
SHORT = Spec(sampling=SamplingSpec(chains=3, warmup=20, draws=20, seed=3))
ENDLESS = Spec(sampling=SamplingSpec(chains=2, warmup=10**6))


class Cancelled(Exception):
    pass


def test_one_seed_gives_one_result_on_any_cores_even_after_a_cancel_or_a_death():
    reports = []
    alone = fit(CURVES, SHORT, on_progress=reports.append)
    fractions = [report.fraction for report in reports]
    assert fractions == sorted(fractions) and 0.8 < fractions[-1] < 1
    assert {report.phase for report in reports} == {"starting", "warmup", "sampling", "summarising"}
    assert not np.array_equal(alone.draws["phi"][0], alone.draws["phi"][1])

    def cancel(report):
        if report.phase == "warmup":
            raise Cancelled

    def kill(report):
        if report.phase == "warmup":
            for child in set(psutil.Process().children()) - others:
                child.kill()

    others = set(psutil.Process().children())
    with ChainPool(2) as pool:
        with pytest.raises(Cancelled):
            fit(CURVES, ENDLESS, pool=pool, on_progress=cancel)
        with pytest.raises(ChainProcessDied):
            fit(CURVES, ENDLESS, pool=pool, on_progress=kill)
        assert fit(CURVES, SHORT, pool=pool).to_bytes() == alone.to_bytes()
    assert set(psutil.Process().children()) == others
