"""Health, metrics, and what clients see while the database or the broker is away."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from prometheus_client.parser import text_string_to_metric_families

from sampler.notices import Notice
from tests.api.helpers import TABLE, answer, metric, problem, submit, upload
from tests.support.deployment import Deployment, dataset_body
from tests.support.processes import family, wait_until, wait_until_gone


@pytest.fixture(scope="module")
def networked(postgres, redis, tmp_path_factory):
    addresses = {"database_url": postgres.new_database(), "broker_url": redis.new_database()}
    with closing(Deployment(tmp_path_factory.mktemp("outages"), **addresses)) as running:
        running.serve()
        yield running.http


def test_metrics_follow_the_jobs(service, api, study):
    queued, failed = metric(api, "queue_depth"), metric(api, 'jobs_ended_total{state="failed"}')
    job_id = submit(api, upload(api))
    assert metric(api, "queue_depth") == queued + 1
    lifecycle = service.store.lifecycle
    lifecycle.fail(lifecycle.claim(job_id), Notice(code="test", message="On purpose."))
    assert metric(api, "queue_depth") == queued
    assert metric(api, 'jobs_ended_total{state="failed"}') == failed + 1
    assert metric(api, "job_run_seconds_count") >= 1
    assert metric(api, "workers_alive") == 0

    text = api.get("/metrics").text
    assert len(list(text_string_to_metric_families(text))) == 9
    assert api.project not in text


def test_while_the_database_is_down_the_answer_is_503(networked, postgres):
    dataset_id = upload(networked)
    job = f"/v1/jobs/{submit(networked, dataset_id)}"
    with postgres.stopped():
        for response in (
            *map(networked.get, ("/readyz", "/metrics", "/v1/datasets", job, f"{job}/warps")),
            networked.post("/v1/jobs", json={"dataset_id": dataset_id}),
            networked.post("/v1/datasets", json=dataset_body()),
            networked.post("/v1/datasets/import", files={"files": ("a.csv", TABLE)}),
        ):
            assert str(postgres.port) not in problem(response, 503)["detail"]
            assert int(response.headers["retry-after"]) > 0
        answer(networked.get("/healthz"))
    answer(networked.get("/readyz"))
    assert answer(networked.get(job))["state"] == "queued"
    upload(networked)


@pytest.mark.parametrize("outage", ["stopped", "frozen"])
def test_while_the_broker_is_down_jobs_are_accepted(networked, redis, outage):
    dataset_id = upload(networked)
    with getattr(redis, outage)():
        for _ in range(5):
            job = answer(networked.get(f"/v1/jobs/{submit(networked, dataset_id)}"))
            assert job["state"] == "queued"
        assert "broker" in problem(networked.get("/readyz"), 503)["detail"]
    answer(networked.get("/readyz"))


@pytest.mark.slow
def test_stopping_tells_waiting_clients_and_leaves_no_child(tmp_path):
    with closing(Deployment(tmp_path)) as stopping, ThreadPoolExecutor() as threads:
        server, api = stopping.serve(), stopping.http
        waiting = threads.submit(api.get, f"/v1/jobs/{submit(api, upload(api))}?wait=3600")
        wait_until(lambda: metric(api, "waiting_clients"), "the client to wait")
        processes = family(server.pid)
        assert len(processes) == 2
        server.terminate()
        problem(waiting.result(), 503)
        wait_until_gone(processes)
