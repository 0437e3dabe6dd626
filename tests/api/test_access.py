import asyncio
import re

import httpx
import pytest

from service.api.app import create_app
from service.settings import Settings
from service.store.schema import migrate
from tests.api.helpers import answer, operations, problem, submit, upload
from tests.support.deployment import dataset_body

OPEN_ROUTES = {"/", "/healthz", "/readyz"}
# An address reserved for documentation. It is only a label on a request made in this process.
ANOTHER_MACHINE = "192.0.2.7"


@pytest.fixture(scope="module")
def keyless(tmp_path_factory):
    yield from application(tmp_path_factory.mktemp("keyless"))


@pytest.fixture
def fresh(tmp_path, request):
    yield from application(tmp_path, **getattr(request, "param", {}))


def application(folder, **settings):
    app = create_app(Settings(data_dir=folder, **settings))
    migrate(app.state.parts.store.database)
    yield app
    app.state.parts.close()


def get(app, path="/v1/jobs", peer="127.0.0.1", **headers):
    async def request():
        transport = httpx.ASGITransport(app, client=(peer, 50000))
        async with httpx.AsyncClient(
            transport=transport, base_url="http://localhost:8000"
        ) as client:
            return await client.get(path, headers=headers)

    return asyncio.run(request())


def filled(path, operation, **ids):
    """The path with these ids, and an allowed value for any other parameter."""
    for parameter in operation.get("parameters", []):
        schema = parameter["schema"]
        ids.setdefault(parameter["name"], (schema.get("enum") or schema.get("examples") or "x")[0])
    return path.format(**ids)


@pytest.mark.parametrize(
    "request_parts",
    [
        {},
        {"host": "127.0.0.1:8000", "origin": "http://127.0.0.1:8000"},
        {"host": "[::1]:8000", "peer": "::1"},
        {"host": "LOCALHOST", "peer": "::ffff:127.0.0.1"},
    ],
)
def test_without_keys_this_machine_is_served(keyless, request_parts):
    assert answer(get(keyless, **request_parts)) == {"items": [], "total": 0}


@pytest.mark.parametrize("path", ["/v1/jobs", "/", "/healthz", "/metrics"])
@pytest.mark.parametrize(
    "request_parts",
    [
        {"peer": ANOTHER_MACHINE},
        {"host": "lab.example"},
        {"host": "localhost.lab.example"},
        {"host": "127.0.0.1.lab.example:8000"},
        {"host": "lab.example@localhost"},
        {"host": "localhost:8000.lab.example"},
        {"host": ""},
        {"origin": "https://lab.example"},
        {"origin": "http://localhost:3000"},
        {"origin": "null"},
        {"x-forwarded-for": "127.0.0.1"},
    ],
    ids=str,
)
def test_without_keys_all_else_is_refused(keyless, path, request_parts):
    assert "phasewise keys create" in problem(get(keyless, path, **request_parts), 403)["detail"]


def test_the_first_key_closes_the_service_for_good(fresh):
    keys = fresh.state.parts.store.keys
    answer(get(fresh))
    problem(get(fresh, authorization="Bearer made-up"), 401)

    record, key = keys.create("lab")
    from_afar = {"peer": ANOTHER_MACHINE, "host": "lab.example"}
    answer(get(fresh, authorization=f"bearer {key}", **from_afar))
    for wrong in (key, f"Basic {key}", f"Bearer {key[:-1]}", "Bearer", ""):
        problem(get(fresh, authorization=wrong), 401)
    keys.revoke(record.id)
    problem(get(fresh, authorization=f"Bearer {key}"), 401)
    assert get(fresh).headers["www-authenticate"] == "Bearer"
    answer(get(fresh, "/healthz", **from_afar))


@pytest.mark.parametrize("fresh", [{"require_keys": True}], indirect=True)
def test_keys_can_be_required_before_one_exists(fresh):
    assert "phasewise keys create" in problem(get(fresh), 401)["detail"]
    answer(get(fresh, "/readyz", peer=ANOTHER_MACHINE))


def test_every_route_needs_a_key(service, study):
    ids = {"job_id": study.job_id, "dataset_id": study.dataset_id}
    for method, path, operation in operations(study):
        response = service.http.request(method, filled(path, operation, **ids))
        assert response.status_code == (200 if path in OPEN_ROUTES else 401), path
        assert ("security" in operation) == (path not in OPEN_ROUTES)


def test_on_every_route_another_projects_things_do_not_exist(api, study):
    body = {"dataset_id": upload(api)}
    theirs = {"job_id": study.job_id, "dataset_id": study.dataset_id}
    absent = dict.fromkeys(theirs, "0" * 32)
    walked = [each for each in operations(api) if re.search("{(job|dataset)_id}", each[1])]
    assert len(walked) >= 14

    for method, path, operation in walked:
        request = {"json": body} if "requestBody" in operation else {}
        refusal = problem(api.request(method, filled(path, operation, **theirs), **request), 404)
        assert refusal == api.request(method, filled(path, operation, **absent), **request).json()
        # The control: with the owner's key, that address does lead somewhere.
        if method == "get" and "plot" not in path and "report" not in path:
            assert study.get(filled(path, operation, **theirs)).status_code == 200, path
    assert answer(study.get(study.job))["state"] == "succeeded"


def test_ids_in_bodies_and_filters_stay_within_the_project(api, study):
    mine = upload(api, dataset_body(seed=3))
    problem(api.post("/v1/jobs", json={"dataset_id": study.dataset_id}), 404)
    problem(api.post("/v1/jobs", json={"dataset_id": mine, "reference_job_id": study.job_id}), 404)
    problem(study.post(f"{study.job}/apply", json={"dataset_id": mine}), 404)
    assert answer(api.get("/v1/jobs", params={"dataset_id": study.dataset_id}))["total"] == 0
    assert [dataset["id"] for dataset in answer(api.get("/v1/datasets"))["items"]] == [mine]


def test_the_log_has_job_ids_but_no_key_name_or_value(service, api):
    curve = {"id": "Jane-Doe", "values": [61.7253, 2, 3, "61.7253"]}
    problem(api.post("/v1/datasets", json={"curves": [curve]}), 422)
    problem(api.get(f"/v1/jobs/Jane-Doe?key={api.key}"), 422)
    problem(api.get(f"/v1/{api.key}"), 404)
    job_id = submit(api, upload(api))
    answer(api.get(f"/v1/jobs/{job_id}"))
    answer(api.get("/healthz"))

    [line] = service.logged("Request", job_id=job_id)
    assert (line["route"], line["project"]) == ("/v1/jobs/{job_id}", api.project)
    for secret in (api.key[-20:], "Jane-Doe", "61.7253"):
        assert secret not in service.output()


def test_a_bug_gives_a_bare_500(fresh, monkeypatch):
    def fail(*_, **__):
        raise ValueError("61.7253")

    monkeypatch.setattr(fresh.state.parts.store.jobs, "page", fail)
    assert "61.7253" not in str(problem(get(fresh), 500))
