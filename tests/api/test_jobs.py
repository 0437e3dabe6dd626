import json
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import psutil
import pytest

from sampler.notices import Notice
from service.store.records import JobProgress
from tests.api.helpers import answer, metric, problem, submit, upload
from tests.support.processes import wait_until

FAILURE = Notice(code="test", message="Failed on purpose.")


@pytest.fixture
def job_id(api):
    return submit(api, upload(api))


def events(response):
    for line in response.iter_lines():
        if line.startswith("event: "):
            name = line.removeprefix("event: ")
        elif line.startswith("data: "):
            yield name, json.loads(line.removeprefix("data: "))


def wait_for_waiters(api, count):
    wait_until(lambda: metric(api, "waiting_clients") == count, f"{count} waiting clients")


def test_only_the_dataset_is_needed(api):
    dataset_id = upload(api)
    response = api.post("/v1/jobs", json={"dataset_id": dataset_id, "metadata": {"visit": 2}})
    job = answer(response, 202)
    assert (job["state"], job["attempt"], job["error"]) == ("queued", 0, None)
    assert (job["dataset_id"], job["metadata"]) == (dataset_id, {"visit": 2})
    assert job["progress"] == {"phase": "queued", "fraction": 0, "eta_seconds": None}
    assert job["spec"]["model"]["kind"] == "robust"
    assert isinstance(job["spec"]["sampling"]["seed"], int)
    assert response.headers["location"] == job["links"]["self"]
    assert answer(api.get(job["links"]["self"])) == job
    # A job's spec can be submitted as it stands.
    again = answer(api.post("/v1/jobs", json={"dataset_id": dataset_id, **job["spec"]}), 202)
    assert again["spec"] == job["spec"]


@pytest.mark.parametrize(
    ("fields", "status", "field"),
    [
        ({"dataset_id": "0" * 32}, 404, "dataset_id"),
        ({"reference_job_id": "0" * 32}, 404, "reference_job_id"),
        ({"modle": {}}, 422, "modle"),
        ({"model": {"kind": "best"}}, 422, "model.kind"),
        ({"model": {"warp_basis": 2}}, 422, "model.warp_basis"),
        ({"model": {"template_basis": 150}}, 422, "model.template_basis"),
        ({"model": {"warp_concentration": "40"}}, 422, "model.warp_concentration"),
        ({"sampling": {"chains": True}}, 422, "sampling.chains"),
        ({"sampling": {"method": "gibbs"}}, 422, "sampling.method"),
        ({"sampling": {"draws": 2_000_000}}, 422, "sampling.draws"),
        ({"sampling": {"warmup": 2_000_000}}, 422, "sampling.warmup"),
        ({"callback_url": "http://127.0.0.1/hook"}, 422, "callback_url"),
        ({"metadata": {"a": "x" * 70_000}}, 422, "metadata"),
    ],
)
def test_a_job_that_cannot_run_is_refused_at_once(study, fields, status, field):
    before = answer(study.get("/v1/jobs"))["total"]
    response = study.post("/v1/jobs", json={"dataset_id": study.dataset_id} | fields)
    assert problem(response, status)["field"] == field
    assert answer(study.get("/v1/jobs"))["total"] == before


def test_every_fault_is_listed(api):
    body = {"model": {"kind": 1}, "sampling": {"chains": 0}}
    faults = problem(api.post("/v1/jobs", json=body), 422)["errors"]
    assert {fault["field"] for fault in faults} == {"dataset_id", "model.kind", "sampling.chains"}


def test_a_reference_must_have_succeeded(study):
    body = {"dataset_id": study.dataset_id, "reference_job_id": submit(study, study.dataset_id)}
    assert problem(study.post("/v1/jobs", json=body), 409)["field"] == "reference_job_id"
    job = answer(study.post("/v1/jobs", json=body | {"reference_job_id": study.job_id}), 202)
    assert job["reference_job_id"] == study.job_id


def test_jobs_are_filtered_by_state_and_dataset(api):
    one, other = upload(api), upload(api)
    first, second, third = submit(api, one), submit(api, one), submit(api, other)
    answer(api.post(f"/v1/jobs/{second}/cancel"))

    def listed(**query):
        return [job["id"] for job in answer(api.get("/v1/jobs", params=query))["items"]]

    assert listed() == [third, second, first]
    assert listed(state="queued") == [third, first]
    assert listed(state="queued", dataset_id=one) == [first]
    assert listed(dataset_id="\x00") == []
    assert problem(api.get("/v1/jobs?state=done"), 422)["field"] == "state"
    assert problem(api.get("/v1/jobs?status=queued"), 422)["field"] == "status"
    assert problem(api.get("/v1/jobs?limit=1&limit=2"), 422)["field"] == "limit"


def test_cancelling_is_repeatable_but_too_late_after_success(api, job_id, study):
    for _ in range(2):
        assert answer(api.post(f"/v1/jobs/{job_id}/cancel"))["state"] == "cancelled"
    problem(study.post(f"{study.job}/cancel"), 409)


def test_a_wait_that_runs_out_gives_the_job_as_it_is(api, job_id):
    response = api.get(f"/v1/jobs/{job_id}?wait=0.2")
    assert answer(response)["state"] == "queued"
    assert response.elapsed.total_seconds() >= 0.2
    problem(api.get(f"/v1/jobs/{job_id}?wait=nan"), 422)


@pytest.mark.parametrize(("event", "status"), [("end", 200), ("delete", 404), ("revoke", 401)])
def test_a_wait_ends_with_the_job(service, api, job_id, event, status):
    with ThreadPoolExecutor() as threads:
        waiting = threads.submit(api.get, f"/v1/jobs/{job_id}?wait=3600")
        wait_for_waiters(api, 1)
        if event == "revoke":
            service.store.keys.revoke(api.key_id)
        if event == "delete":
            api.delete(f"/v1/jobs/{job_id}")
        else:
            service.store.lifecycle.fail(service.store.lifecycle.claim(job_id), FAILURE)
        body = answer(waiting.result(), status)
    assert body.get("error") == (FAILURE.model_dump() if event == "end" else None)


def test_events_follow_the_job_to_its_end(service, api, job_id):
    lifecycle, path = service.store.lifecycle, f"/v1/jobs/{job_id}/events"
    with api.stream("GET", path) as response:
        assert response.headers["content-type"].startswith("text/event-stream")
        stream = events(response)
        assert next(stream)[1]["state"] == "queued"
        claim = lifecycle.claim(job_id)
        assert next(stream)[1]["state"] == "running"
        lifecycle.heartbeat(claim, JobProgress("sampling", 0.5, 2.0))
        name, job = next(stream)
        assert (name, job["progress"]["fraction"]) == ("progress", 0.5)
        lifecycle.fail(claim, FAILURE)
        assert [(name, job["state"]) for name, job in stream] == [("end", "failed")]
    assert [name for name, _ in events(api.get(path))] == ["end"]


def test_events_say_when_the_job_is_deleted(api, job_id):
    with api.stream("GET", f"/v1/jobs/{job_id}/events") as response:
        api.delete(f"/v1/jobs/{job_id}")
        name, data = list(events(response))[-1]
    assert (name, data["status"]) == ("error", 404)


def test_waiting_clients_hold_no_threads_and_are_forgotten_when_they_leave(service, api, job_id):
    with ExitStack() as clients:
        for suffix in ("?wait=3600", "/events") * 150:
            client = clients.enter_context(socket.create_connection(("127.0.0.1", service.port)))
            head = f"GET /v1/jobs/{job_id}{suffix} HTTP/1.1\r\nHost: localhost\r\n"
            client.sendall(f"{head}Authorization: Bearer {api.key}\r\n\r\n".encode())
        wait_for_waiters(api, 300)
        assert psutil.Process(service.api.pid).num_threads() < 100
        submit(api, upload(api))
    wait_for_waiters(api, 0)
