"""Time reads of results at knee size, idle and while jobs keep every core busy.

    python -m benchmarks.reads [--reads 200] [--postgresql]

The study is simulated. One client reads over loopback, and a time runs until the last byte.
"""

import argparse
import os
import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np

from sampler.simulate import knee_size
from tests.support.deployment import ENDLESS, Deployment
from tests.support.processes import wait_until
from tests.support.servers import Postgres, Redis

PREPARED = ("aligned", "warps", "templates", "warps?limit=10&offset=50")
COMPUTED = ("smoothed", "contrasts", "effects", "peaks", "warps?format=csv")
READS_PER_COMPUTED = 10


def report(stack: Deployment, job_id: str, load: str, reads: int) -> None:
    for route in PREPARED + COMPUTED:
        path = f"/v1/jobs/{job_id}/{route}"
        stack.http.get(path).raise_for_status()
        times = []
        for _ in range(reads if route in PREPARED else reads // READS_PER_COMPUTED):
            time.sleep(0.01)
            times.append(1000 * stack.http.get(path).raise_for_status().elapsed.total_seconds())
        median, p95 = np.percentile(times, [50, 95])
        print(f"{load:5} {route:26} median {median:6.1f} ms, p95 {p95:6.1f} ms")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--reads", type=int, default=200)
    parser.add_argument("--postgresql", action="store_true", help="with Redis; default: embedded")
    options = parser.parse_args()

    cores = os.cpu_count()
    with ExitStack() as cleanup:
        folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory()))
        settings = {"worker_processes": cores}
        if options.postgresql:
            settings["database_url"] = cleanup.enter_context(closing(Postgres())).new_database()
            settings["broker_url"] = cleanup.enter_context(closing(Redis())).new_database()
        stack = cleanup.enter_context(closing(Deployment(folder, **settings)))
        stack.serve(workers=1)
        dataset_id = stack.store.datasets.create("default", knee_size(0).curves).id
        job_id = stack.finished(stack.submit(dataset_id, {"seed": 1}))["id"]
        report(stack, job_id, "idle", options.reads)

        busy = f"/v1/jobs/{stack.submit(dataset_id, ENDLESS | {'chains': cores})}"
        wait_until(lambda: stack.get(busy)["state"] == "running", "the job to start")
        time.sleep(3)
        report(stack, job_id, "busy", options.reads)
        if stack.get(busy)["state"] != "running":
            raise RuntimeError("The job that was to keep the cores busy has ended.")


if __name__ == "__main__":
    main()
