"""Each limit at a small setting, and the default ones on a server with little memory and time."""

import gzip
import http.client
import json
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import psutil
import pytest

from service.api.http.bodies import IN_MEMORY_BYTES
from service.settings import MEGABYTE
from tests.api.helpers import JSON, TABLE, answer, as_new_project, finish, problem, submit, upload
from tests.support.deployment import Deployment, dataset_body
from tests.support.processes import unavailable, wait_until, wait_until_gone

GZIP = JSON | {"content-encoding": "gzip"}
SMALL = {
    "max_body_bytes": 50_000,
    "max_json_depth": 6,
    "max_files": 3,
    "max_curves": 6,
    "max_samples": 200,
    "max_points": 200,
    "max_page_values": 250,
    "max_basis": 30,
    "max_chains": 2,
    "max_draws": 100,
    "max_queued_jobs": 2,
    "max_waiting_clients": 1,
}


@pytest.fixture(scope="module")
def small_service(tmp_path_factory):
    with closing(Deployment(tmp_path_factory.mktemp("small"), **SMALL)) as running:
        running.serve()
        yield running


@pytest.fixture
def small(small_service):
    with as_new_project(small_service) as client:
        yield client


def curves(count, samples):
    return {"curves": [{"id": f"c{n}", "values": [*range(samples)]} for n in range(count)]}


def padded(size):
    return json.dumps(curves(2, 5)).encode().ljust(size)


@pytest.mark.parametrize(
    "as_request",
    [
        lambda body: {"content": body, "headers": JSON},
        lambda body: {"content": iter([body[:999], body[999:]]), "headers": JSON},
        lambda body: {"content": gzip.compress(body), "headers": GZIP},
    ],
    ids=["with a length", "in chunks", "compressed"],
)
def test_body_size(small, as_request):
    answer(small.post("/v1/datasets", **as_request(padded(50_000))), 201)
    refusal = problem(small.post("/v1/datasets", **as_request(padded(50_001))), 413)
    assert "50,000 bytes" in refusal["detail"]


def test_curves_samples_files_and_depth(small):
    answer(small.post("/v1/datasets", json=curves(6, 33)), 201)
    problem(small.post("/v1/datasets", json=curves(7, 4)), 413)
    problem(small.post("/v1/datasets", json=curves(3, 67)), 413)
    for samples, status in ((100, 201), (101, 413)):
        times = [*range(samples)]
        signals = {"a": times, "b": {"time": times, "values": times}}
        body = {"curves": [{"id": "c", "time": times, "signals": signals}]}
        answer(small.post("/v1/datasets", json=body), status)

    def tables(count, extra=b""):
        contents = (TABLE.replace(b"\nc", b"\nf%d" % n) + extra for n in range(count))
        return [("files", (f"{n}.csv", content)) for n, content in enumerate(contents)]

    answer(small.post("/v1/datasets/import", files=tables(3)), 201)
    for files in (tables(4), tables(99), tables(1, b"\n" * 50_000)):
        problem(small.post("/v1/datasets/import", files=files), 413)

    answer(small.post("/v1/datasets", json=curves(2, 4) | {"metadata": {"a": [[[[]]]]}}), 201)
    deeper = small.post("/v1/datasets", json=curves(2, 4) | {"metadata": {"a": [[[[[]]]]]}})
    assert "6 levels" in problem(deeper, 422)["detail"]


@pytest.mark.parametrize(
    ("section", "name", "setting"),
    [
        ("model", "template_basis", "max_basis"),
        ("model", "warp_basis", "max_basis"),
        ("sampling", "chains", "max_chains"),
        ("sampling", "max_draws", "max_draws"),
    ],
)
def test_job_sizes(small, section, name, setting):
    body = {"dataset_id": upload(small), "sampling": {"chains": 1}, "model": {}}
    body[section][name] = SMALL[setting]
    answer(small.post("/v1/jobs", json=body), 202)
    body[section][name] += 1
    refusal = problem(small.post("/v1/jobs", json=body), 422)
    assert refusal["field"] == f"{section}.{name}"
    assert f"PHASEWISE_{setting.upper()}" in refusal["detail"]


def test_estimated_memory(api):
    model = {"template_basis": 200, "individual_basis": 100, "warp_basis": 50}
    body = {"dataset_id": upload(api, curves(400, 5)), "model": model, "sampling": {"chains": 64}}
    assert "PHASEWISE_MAX_MEMORY_BYTES" in problem(api.post("/v1/jobs", json=body), 422)["detail"]


def test_queued_jobs_are_counted_per_project(small_service, small):
    body, key = {"dataset_id": upload(small), "sampling": {"chains": 1}}, {"idempotency-key": "k"}
    first = answer(small.post("/v1/jobs", json=body, headers=key), 202)["id"]
    answer(small.post("/v1/jobs", json=body), 202)

    refused = small.post("/v1/jobs", json=body)
    problem(refused, 429)
    assert int(refused.headers["retry-after"]) > 0
    assert answer(small.post("/v1/jobs", json=body, headers=key), 202)["id"] == first
    with as_new_project(small_service) as other:
        submit(other, upload(other))
    answer(small.post(f"/v1/jobs/{first}/cancel"))
    answer(small.post("/v1/jobs", json=body), 202)


def test_waiting_clients(small):
    job = f"/v1/jobs/{submit(small, upload(small))}"
    with small.stream("GET", f"{job}/events"):
        for path in (f"{job}/events", f"{job}?wait=1"):
            assert problem(small.get(path), 429)["code"] == "too_many_waiting"
        answer(small.get(job))


def test_result_pages(small_service, small):
    job_id = submit(small, upload(small))
    finish(small_service, job_id)
    for allowed, refused in (
        ("aligned?limit=2", "aligned?limit=3"),
        ("warps?points=41", "warps?points=42"),
        ("smoothed?points=200&limit=1", "smoothed?points=201&limit=1"),
        ("templates?points=125", "templates?points=126"),
        ("contrasts?points=200", "contrasts?points=201"),
    ):
        answer(small.get(f"/v1/jobs/{job_id}/{allowed}"))
        assert problem(small.get(f"/v1/jobs/{job_id}/{refused}"), 422)["code"] == "over_limit"


def test_a_declared_size_or_a_missing_key_is_refused_before_the_body_is_sent(service, api):
    for size, key, status in ((256 * MEGABYTE + 1, api.key, 413), (MEGABYTE, "wrong", 401)):
        with closing(http.client.HTTPConnection("127.0.0.1", service.port, timeout=30)) as client:
            headers = JSON | {"content-length": str(size), "authorization": f"Bearer {key}"}
            client.request("POST", "/v1/datasets", headers=headers)
            assert client.getresponse().status == status


def one_child(service, api):
    """Leave the API with a single child process, warm and idle."""
    children = psutil.Process(service.api.pid).children()
    for child in children:
        child.kill()
    wait_until_gone(children)
    wait_until(lambda: not psutil.Process(service.api.pid).children(), "the children to be reaped")
    upload(api)
    [child] = psutil.Process(service.api.pid).children()
    return child


def repeated(head, unit, megabytes):
    """A small gzip that expands to `head` and then `unit` over and over."""
    return gzip.compress(head) + gzip.compress(unit * (MEGABYTE // len(unit))) * megabytes


def test_bodies_built_to_be_dear_are_refused_within_little_memory_and_time(service, api):
    if not hasattr(psutil, "RLIMIT_AS"):
        unavailable("another process's limits can be set on Linux only")
    child = one_child(service, api)
    for kind, most in (
        (psutil.RLIMIT_AS, child.memory_info().vms + 500 * MEGABYTE),
        (psutil.RLIMIT_CPU, int(sum(child.cpu_times()[:2])) + 30),
    ):
        child.rlimit(kind, (most, most))
    # Parsed as they stand, each of these would take gigabytes, or the whole stack.
    for head, unit, megabytes, status, words in (
        (b"", b" ", 4000, 413, "Decompressed"),
        (b"", b"[", 200, 422, "nested"),
        (b'{"curves": [', b"{},", 200, 413, "PHASEWISE_MAX_CURVES"),
        (b'{"metadata": {"a": [', b"0.5,", 200, 413, "values"),
        (b'{"curves": [{"id": "a", "values": [', b"0.5,", 100, 413, "PHASEWISE_MAX_SAMPLES"),
        (b'{"curves": [{"signals": {"a": [', b"0,", 50, 413, "arrays hold too many"),
    ):
        response = api.post("/v1/datasets", content=repeated(head, unit, megabytes), headers=GZIP)
        assert words in problem(response, status)["detail"]
    assert psutil.Process(service.api.pid).children() == [child]
    child.kill()
    wait_until(lambda: not child.is_running(), "the child to be reaped")


def test_a_large_upload_that_is_stuck_holds_up_nothing_else(service, api, study):
    def waiting_files():
        return set(Path(tempfile.gettempdir()).glob("phasewise-upload-*")) - before

    before, child = set(), one_child(service, api)
    before = waiting_files()
    body = json.dumps(dataset_body()).encode().rjust(2 * IN_MEMORY_BYTES + 99)
    child.suspend()
    with ThreadPoolExecutor() as threads:
        try:
            stuck = threads.submit(api.post, "/v1/datasets", content=body, headers=JSON)
            [file] = wait_until(waiting_files, "the body to be received")
            wait_until(lambda: file.stat().st_size == len(body), "all of it")
            assert file.stat().st_mode & 0o077 == 0
            answer(study.get(f"{study.job}/warps"))
            submit(api, upload(api))
            assert not stuck.done()
        finally:
            child.resume()
        assert answer(stuck.result(), 201)["curve_count"] == 6
    assert not file.exists()
