"""Jobs at knee size against the peers, side by side in one run.

A job's time runs from its submission to its results being stored, on the database's clock, with
the worker already up. The peers get the same curves on 101 points, group by group, after a small
run that takes their imports and compilation out of the time.
"""

import os
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np

from benchmarks import peers
from benchmarks.study import print_table
from sampler.simulate import hop, knee_size
from tests.support.deployment import TINY, Deployment

SEEDS = range(6)


def job_seconds(stack, curves, **sampling):
    dataset_id = stack.store.datasets.create("default", curves).id
    job_id = stack.finished(stack.submit(dataset_id, {"seed": 1} | sampling))["id"]
    if not stack.get(f"/v1/jobs/{job_id}/summary")["diagnostics"]["converged"]:
        raise RuntimeError(f"A job with {sampling} did not converge.")
    job = stack.store.jobs.get("default", job_id)
    return (job.finished_at - job.created_at).total_seconds()


def main():
    for peer in peers.PEERS:
        peers.seconds(peer, hop(0, (4,)).curves)
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(Deployment(Path(folder), worker_processes=os.cpu_count())) as stack,
    ):
        stack.serve(workers=1)
        stack.finished(stack.submit(stack.upload(), TINY | {"chains": 2}))
        times = []
        for seed in SEEDS:
            curves = knee_size(seed).curves
            times.append(
                [
                    job_seconds(stack, curves),
                    job_seconds(stack, curves, method="laplace"),
                    job_seconds(stack, hop(seed, (32, 32, 36), (3030, 5910)).curves),
                    *(peers.seconds(peer, curves) for peer in peers.PEERS),
                ]
            )
    header = ["Seconds", "default", "laplace", "default, 10x the points", *peers.PEERS]
    print_table(header, [[f"seed {seed}", *row] for seed, row in zip(SEEDS, times, strict=True)])
    default, laplace, dense, fdasrsf, scikit_fda = np.sum(times, axis=0).tolist()
    ratios = {
        "default / fdasrsf": default / fdasrsf,
        "default / scikit-fda": default / scikit_fda,
        "laplace / scikit-fda": laplace / scikit_fda,
        "10x the points / default": dense / default,
    }
    print_table(["Ratio of total times", ""], ratios.items())


if __name__ == "__main__":
    main()
