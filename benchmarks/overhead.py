"""What `phasewise.align` costs on 20 curves beyond the fit itself, from a cold start.

Each figure comes from a new process. `align` is timed from just after `import phasewise`, so it
pays for loading the sampler and starting its children. The fit is timed on a pool that is warm.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.study import print_table
from sampler.simulate import hop

SEEDS = range(5)
START = """
import sys, time
import numpy as np
import phasewise
angles, seed = np.load(sys.argv[1]), int(sys.argv[2])
"""
ALIGN = """
began = time.perf_counter()
phasewise.align(angles, seed=seed)
print(time.perf_counter() - began)
"""
FIT = """
from sampler.curves import Curve
from sampler.fit import fit
from sampler.pool import ChainPool, available_cores
from sampler.spec import SamplingSpec, Spec
curves = [Curve.of(f"{row:02}", np.arange(101.0), values) for row, values in enumerate(angles)]
with ChainPool(min(available_cores(), 4)) as pool:
    fit(curves, Spec(sampling=SamplingSpec(warmup=4, draws=4)), pool=pool)
    began = time.perf_counter()
    fit(curves, Spec(sampling=SamplingSpec(seed=seed)), pool=pool)
    print(time.perf_counter() - began)
"""


def seconds(program, file, seed):
    command = [sys.executable, "-c", START + program, file, str(seed)]
    return float(subprocess.run(command, check=True, capture_output=True).stdout)


def main():
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "angles.npy")
        for seed in SEEDS:
            np.save(file, [curve.at(np.linspace(0, 1, 101)) for curve in hop(seed, (20,)).curves])
            cold, warm = seconds(ALIGN, file, seed), seconds(FIT, file, seed)
            rows.append([cold, warm, cold - warm])
    named = [*zip(SEEDS, rows, strict=True), ("median", np.median(rows, axis=0))]
    print_table(
        ["Seed", "align (s)", "Fit (s)", "Overhead (s)"],
        [[name, *(f"{value:.2f}" for value in row)] for name, row in named],
    )


if __name__ == "__main__":
    main()
