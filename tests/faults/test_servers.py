"""PostgreSQL and Redis failing under a running service."""

import time

import pytest

from tests.support.cluster import LEASE_SECONDS
from tests.support.deployment import ENDLESS, TINY, dataset_body
from tests.support.processes import wait_until

VISIBILITY_SECONDS = 1


@pytest.fixture(scope="module")
def new_addresses(postgres, redis):
    return lambda: {
        "database_url": postgres.new_database(),
        "broker_url": redis.new_database(),
        "visibility_timeout_seconds": VISIBILITY_SECONDS,
    }


def submit_without_a_broker(cluster):
    """The broker stays down for as long as this takes, so an API that waited for it would fail."""
    body = {"dataset_id": cluster.dataset_id, "sampling": TINY}
    body["callback_url"] = cluster.receiver.url
    answer = cluster.http.post("/v1/jobs", json=body, timeout=3)
    assert answer.status_code == 202
    return answer.json()["id"]


def test_redis_restarted_empty_loses_no_job(cluster, redis):
    running, waiting = cluster.submit_job(), cluster.submit_job(TINY)
    cluster.wait_until_sampling(running)
    with redis.stopped():
        unsent = submit_without_a_broker(cluster)
        cluster.assert_unharmed(running)
    cluster.assert_unharmed(waiting)
    cluster.assert_unharmed(unsent)


def test_redis_frozen_holds_up_neither_the_api_nor_a_running_job(cluster, redis):
    running = cluster.submit_job()
    cluster.wait_until_sampling(running)
    missed = cluster.output().count("Couldn't ack")
    with redis.frozen():
        unsent = [submit_without_a_broker(cluster) for _ in range(4)]
        cluster.assert_unharmed(running)
        # A timed-out acknowledgement must not leave the worker thinking that it is busy.
        wait_until(lambda: cluster.output().count("Couldn't ack") > missed, "it to time out")
    for job_id in unsent:
        cluster.assert_unharmed(job_id)


def test_postgresql_restarted_in_mid_job_costs_no_attempt(cluster, postgres):
    job_id = cluster.submit_job()
    cluster.wait_until_sampling(job_id)
    with postgres.stopped():
        for answer in (
            cluster.http.get(f"/v1/jobs/{job_id}"),
            cluster.http.post("/v1/datasets", json=dataset_body()),
            cluster.http.get("/readyz"),
        ):
            assert answer.status_code == 503
        assert cluster.http.get("/healthz").status_code == 200
        cluster.wait_for_log("Job waiting for the database", job_id=job_id)
        time.sleep(LEASE_SECONDS / 2)
    cluster.assert_unharmed(job_id)


def test_a_job_longer_than_the_visibility_timeout_is_not_started_twice(cluster):
    job_id = cluster.submit_job(ENDLESS)
    cluster.wait_until_sampling(job_id)
    time.sleep(VISIBILITY_SECONDS)
    # A worker that connects puts overdue messages back in the queue, and so receives this one.
    second = cluster.add_worker()
    cluster.wait_for_log("Message ignored", job_id=job_id, pid=second.pid)
    job = cluster.get(f"/v1/jobs/{job_id}")
    assert (job["state"], job["attempt"]) == ("running", 1)
    assert len(cluster.logged("Job started", job_id=job_id)) == 1
