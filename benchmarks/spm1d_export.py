"""Runs exported matrices through spm1d as they are. Needs `pip install spm1d`.

python -m benchmarks.spm1d_export
"""

import io

import numpy as np
import spm1d
from scipy import stats
from scipy.io import loadmat

from sampler.fit import fit
from sampler.simulate import hop
from sampler.spec import ModelSpec, SamplingSpec, Spec
from service.exports import matrices
from service.exports.bundle import Bundle


def main() -> None:
    spec = Spec(
        model=ModelSpec(templates="shared"), sampling=SamplingSpec(method="laplace", seed=1)
    )
    posterior = fit(hop(1, group_sizes=(40, 40)).curves, spec)
    variables = Bundle(posterior, posterior.signal_names).matrices()
    print("Simulated hops, 40 a group. The second group's peak at 76% is 8 degrees lower.")
    for name, found in (
        ("matrices.npz", np.load(io.BytesIO(matrices.write_npz(variables)))),
        ("matrices.mat", loadmat(io.BytesIO(matrices.write_mat(variables)))),
    ):
        first, second = found["Y_group_1"], found["Y_group_2"]
        test = spm1d.stats.ttest2(first, second).inference(0.05)
        np.testing.assert_allclose(test.z, stats.ttest_ind(first, second).statistic)
        spans = [f"{c.endpoints[0]:.0f}% to {c.endpoints[1]:.0f}%" for c in test.clusters]
        print(f"{name}: {first.shape} and {second.shape}, threshold {test.zstar:.2f}, {spans}")


if __name__ == "__main__":
    main()
