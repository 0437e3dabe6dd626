"""Run jobs while processes are killed at random, and count those lost or doubled.

    python -m benchmarks.chaos [--jobs 200] [--setup embedded|redis] [--seed 0]

Jobs are submitted over HTTP throughout. Lost: accepted, but it never ended or sent no webhook.
Doubled: stored, counted or announced as ending more than once. Wrong: its result differs from an
undisturbed run's, or it failed without having used up its attempts. Exits with 1 if there are any.
"""

import argparse
import random
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import httpx
import psutil

from tests.support.cluster import Cluster
from tests.support.deployment import TINY
from tests.support.processes import family, kill_family, wait_until
from tests.support.servers import Postgres, Redis

WORKERS = 2
SEEDS = 5
SUBMIT_EVERY_SECONDS = 0.4
KILL_EVERY_SECONDS = (2, 6)


class Chaos:
    def __init__(self, cluster: Cluster, servers: dict[str, Postgres | Redis], seed: int) -> None:
        self.cluster = cluster
        self.servers = servers
        self.kills: Counter[str] = Counter()
        self._random = random.Random(seed)
        self._deck: list[str] = []

    def strike(self) -> None:
        """Faults are dealt from a shuffled deck, so that even a short run meets every kind."""
        if not self._deck:
            self._deck = ["worker"] * 4 + ["chain"] * 3 + ["api", "everything", *self.servers]
            self._random.shuffle(self._deck)
        time.sleep(self._random.uniform(*KILL_EVERY_SECONDS))
        self.replace_the_dead()
        kind, cluster = self._deck.pop(), self.cluster
        # The oldest worker is the likeliest to be running a job.
        worker = cluster.workers[0]
        children = family(worker.pid)[1:]
        if kind == "worker":
            worker.kill()
            worker.wait()
        elif kind == "chain":
            if not children:
                return
            max(children, key=lambda child: child.cpu_times().user).kill()
        if kind in ("api", "everything"):
            kill_family(cluster.api)
        if kind == "everything":
            cluster.kill_workers()
        for name, server in self.servers.items():
            if kind in (name, "everything"):
                server.stop()
                server.start()
        self.kills[kind] += 1
        self.replace_the_dead()

    def replace_the_dead(self) -> None:
        while len(self.cluster.workers) < WORKERS:
            self.cluster.add_worker(wait=False)
        if self.cluster.api.poll() is not None:
            self.cluster.serve()


def sampling_of(number: int) -> dict[str, int]:
    return TINY | {"chains": 2, "seed": number % SEEDS}


def submit_all(cluster: Cluster, dataset_id: str, count: int) -> list[str]:
    """Repeat each request, with its Idempotency-Key, until it is accepted."""

    def submit(number: int) -> str | None:
        body = {"dataset_id": dataset_id, "sampling": sampling_of(number)}
        body["callback_url"] = cluster.receiver.url
        with suppress(httpx.TransportError):
            headers = {"Idempotency-Key": f"job-{number}"}
            answer = cluster.http.post("/v1/jobs", json=body, headers=headers)
            if answer.status_code != 503:
                return answer.raise_for_status().json()["id"]
        return None

    ids, start = [], time.monotonic()
    for number in range(count):
        time.sleep(max(0, start + number * SUBMIT_EVERY_SECONDS - time.monotonic()))
        ids.append(wait_until(lambda number=number: submit(number), "a job to be accepted"))
    return ids


def audit(cluster: Cluster, ids: list[str], undisturbed: list[dict]) -> Counter[str]:
    counts: Counter[str] = Counter(lost=0, doubled=0, wrong=0)
    jobs = {job.id: job for job in cluster.store.jobs.get_many(ids)}
    stored = Counter(line["job_id"] for line in cluster.logged("Job succeeded"))
    for number, job_id in enumerate(ids):
        job, endings = jobs.get(job_id), {sent.body for sent in cluster.receiver.about(job_id)}
        if job is None or not job.ended or not endings:
            counts["lost"] += 1
            continue
        counts[job.state] += 1
        counts["retried"] += job.attempt > 1
        counts["doubled"] += len(endings) > 1 or stored[job_id] > 1
        if job.state == "succeeded":
            warps = cluster.get(f"/v1/jobs/{job_id}/warps")
            counts["wrong"] += warps != undisturbed[number % SEEDS]
        else:
            counts["wrong"] += job.error.code != "attempts_exhausted"
    metrics = cluster.store.monitor.metrics()
    counts["doubled"] += max(0, sum(metrics.jobs.values()) - SEEDS - len(ids))
    counts["doubled"] += max(0, sum(metrics.ended.values()) - SEEDS - len(ids))
    return counts


def run(chaos: Chaos, count: int) -> Counter[str]:
    cluster = chaos.cluster
    cluster.serve()
    chaos.replace_the_dead()
    dataset_id = cluster.upload()
    calm = [cluster.finished(cluster.submit(dataset_id, sampling_of(n))) for n in range(SEEDS)]
    undisturbed = [cluster.get(f"/v1/jobs/{job['id']}/warps") for job in calm]

    def unfinished() -> int:
        metrics = cluster.store.monitor.metrics()
        return metrics.jobs["queued"] + metrics.jobs["running"] + metrics.webhooks_pending

    deadline = time.monotonic() + 30 + 1.5 * count * SUBMIT_EVERY_SECONDS
    with ThreadPoolExecutor(1) as client:
        submission = client.submit(submit_all, cluster, dataset_id, count)
        while time.monotonic() < deadline and (not submission.done() or unfinished()):
            with suppress(psutil.NoSuchProcess):
                chaos.strike()
    chaos.replace_the_dead()
    while unfinished() and time.monotonic() < deadline + 120:
        time.sleep(0.5)
    return audit(cluster, submission.result(), undisturbed)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--jobs", type=int, default=200)
    parser.add_argument("--setup", choices=["embedded", "redis"], default="redis")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()

    start = time.monotonic()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        servers, addresses = {}, {}
        if options.setup == "redis":
            servers["postgresql"] = stack.enter_context(closing(Postgres()))
            servers["redis"] = stack.enter_context(closing(Redis()))
            urls = (server.new_database() for server in servers.values())
            addresses = dict(zip(("database_url", "broker_url"), urls, strict=True))
        cluster = stack.enter_context(closing(Cluster(folder, worker_processes=2, **addresses)))
        chaos = Chaos(cluster, servers, options.seed)
        counts = run(chaos, options.jobs)
    print(f"{options.jobs} jobs on {options.setup} in {time.monotonic() - start:.0f} s")
    print(f"{chaos.kills.total()} kills:", dict(chaos.kills))
    print(", ".join(f"{count} {name}" for name, count in counts.items()))
    return int(any(counts[name] for name in ("lost", "doubled", "wrong")))


if __name__ == "__main__":
    sys.exit(main())
