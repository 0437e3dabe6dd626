"""Time a batch of single-chain jobs on PostgreSQL and Redis, with one worker and with two.

    python -m benchmarks.workers [--jobs 12] [--rounds 2]

The jobs are simulated knee-size studies. Times come from the database's clock, from the first
submission to the last result stored, with the workers already up. The script also reports how long
it takes, with default settings, to start a job, to free a worker by cancelling, and to restart a
dead worker's job.
"""

import argparse
import random
import statistics
import tempfile
import time
from contextlib import closing
from pathlib import Path

import psutil

from sampler.simulate import knee_size
from service.store.records import Job
from tests.support.deployment import TINY, Deployment
from tests.support.processes import wait_until
from tests.support.servers import Postgres, Redis

SAMPLING = {"chains": 1, "warmup": 100, "draws": 100}
STARTS = 10


def run_jobs(stack: Deployment, dataset_id: str, samplings: list[dict[str, int]]) -> list[Job]:
    ids = [stack.submit(dataset_id, sampling) for sampling in samplings]
    for job_id in ids:
        if stack.finished(job_id)["state"] != "succeeded":
            raise RuntimeError(stack.output())
    return stack.store.jobs.get_many(ids)


def time_batch(stack: Deployment, dataset_id: str, workers: int, count: int) -> float:
    ready = len(stack.ready_workers()) + workers
    processes = [stack.start("worker") for _ in range(workers)]
    wait_until(lambda: len(stack.ready_workers()) == ready, "the workers")
    run_jobs(stack, dataset_id, [TINY] * workers)
    jobs = run_jobs(stack, dataset_id, [SAMPLING | {"seed": seed} for seed in range(count)])
    for process in processes:
        process.terminate()
        process.wait()
    first, last = min(job.created_at for job in jobs), max(job.finished_at for job in jobs)
    return (last - first).total_seconds()


def report_starts(stack: Deployment, broker: str) -> None:
    stack.start("worker")
    dataset_id, waits = stack.upload(), []
    run_jobs(stack, dataset_id, [TINY])
    for _ in range(STARTS):
        time.sleep(random.uniform(0.1, 0.3))
        sent = time.time()
        (job,) = run_jobs(stack, dataset_id, [TINY])
        waits.append(job.started_at.timestamp() - sent)
    median, longest = statistics.median(waits), max(waits)
    print(f"Request sent to job started, {broker}: median {median:.3f} s, longest {longest:.3f} s")


def report_recovery(stack: Deployment) -> None:
    def sampling(job_id: str, attempt: int = 1) -> Job | None:
        job = stack.store.jobs.get("default", job_id)
        return job if job.attempt == attempt and job.progress.fraction > 0 else None

    dataset_id = stack.store.datasets.create("default", knee_size(0).curves).id
    cancelled, killed = (stack.submit(dataset_id, SAMPLING | {"draws": 10_000}) for _ in range(2))
    wait_until(lambda: sampling(cancelled), "the first job")
    sent = time.time()
    stack.http.post(f"/v1/jobs/{cancelled}/cancel").raise_for_status()
    started = wait_until(lambda: sampling(killed), "the second job").started_at
    print(f"Cancel sent to the next job started: {started.timestamp() - sent:.2f} s")

    sent = time.time()
    psutil.Process(stack.ready_workers()[-1]).kill()
    stack.start("worker")
    started = wait_until(lambda: sampling(killed, attempt=2), "the second attempt").started_at
    print(f"Worker killed to its job started again: {started.timestamp() - sent:.1f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--jobs", type=int, default=12)
    parser.add_argument("--rounds", type=int, default=2)
    options = parser.parse_args()

    with (
        tempfile.TemporaryDirectory() as folder,
        closing(Postgres()) as postgres,
        closing(Redis()) as redis,
    ):
        addresses = {"database_url": postgres.new_database(), "broker_url": redis.new_database()}
        with closing(Deployment(Path(folder, "redis"), **addresses)) as stack:
            stack.serve()
            dataset_id = stack.store.datasets.create("default", knee_size(0).curves).id
            for _ in range(options.rounds):
                one, two = (time_batch(stack, dataset_id, n, options.jobs) for n in (1, 2))
                print(f"{options.jobs} jobs: one worker {one:.1f} s, two {two:.1f} s", end="")
                print(f", {one / two:.2f} times as fast")
            report_starts(stack, "Redis")
        with closing(Deployment(Path(folder, "embedded"))) as stack:
            stack.serve()
            report_starts(stack, "embedded")
            report_recovery(stack)


if __name__ == "__main__":
    main()
