import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from sampler.simulate import hop
from sampler.spec import Spec
from service.store import datasets
from service.store.records import Idempotency
from tests.api.helpers import JSON, TABLE, answer, as_new_project, problem, upload
from tests.support.deployment import dataset_body

KEY = {"Idempotency-Key": "visit-17"}


def creator(api, route):
    """A function that creates something; `variant` makes it a different request."""
    dataset_id = upload(api) if route == "jobs" else None

    def create(variant=0):
        if route == "datasets":
            request = {"json": dataset_body(seed=variant)}
        elif route == "jobs":
            request = {"json": {"dataset_id": dataset_id, "sampling": {"chains": 1 + variant}}}
        else:
            request = {"files": {"files": ("a.csv", TABLE + b"c1,g,8,%d\n" % variant)}}
        return api.post(f"/v1/{route}", headers=KEY, **request)

    return create


@pytest.mark.parametrize(
    ("route", "status"), [("datasets", 201), ("datasets/import", 201), ("jobs", 202)]
)
def test_repeats_create_one_thing_even_at_the_same_moment(service, api, route, status):
    create = creator(api, route)
    with ThreadPoolExecutor(8) as threads:
        responses = list(threads.map(create, [0] * 8))

    [created] = {answer(response, status)["id"] for response in responses}
    assert answer(api.get(f"/v1/{route.partition('/')[0]}"))["total"] == 1
    assert problem(create(variant=1), 422)["code"] == "idempotency_mismatch"
    with as_new_project(service) as other:
        assert answer(creator(other, route)(), status)["id"] != created


def test_spacing_and_key_order_do_not_make_a_new_request(api):
    ids = {
        answer(api.post("/v1/datasets", content=text, headers=JSON | KEY), 201)["id"]
        for text in (
            json.dumps(dataset_body()),
            json.dumps(dataset_body(), indent=1, sort_keys=True),
        )
    }
    assert len(ids) == 1


def test_a_refused_request_does_not_use_up_its_key(api):
    problem(api.post("/v1/datasets", json={"curves": []}, headers=KEY), 422)
    answer(api.post("/v1/datasets", json=dataset_body(), headers=KEY), 201)


def test_keys_stored_by_the_first_release_still_match_their_requests(service, api, monkeypatch):
    """The fingerprints are those that version 0.1.0 computed for these requests."""
    curves = [
        {"id": "a", "group": "g", "values": [1, None, 3, 2, 5], "landmarks": {"x": 2}},
        {"id": "b", "time": [0, 1, 2, 4], "values": [1, 2, 3, 4]},
    ]
    form = {
        "files": {"files": ("a.csv", b"time,a\n0,1\n1,3\n2,2\n3,5\n")},
        "data": {"rate": "100", "signal": ""},
    }
    job = {
        "dataset_id": "d",
        "model": {"kind": "robust", "templates": "shared"},
        "sampling": {"seed": 1},
    }
    for route, request, fingerprint in (
        (
            "datasets",
            {"json": {"name": "hop", "curves": curves}},
            "c139573fcf79f27d4653f1c2a29e79afbfbb4aca528e352c8bacff3f50c21c2c",
        ),
        (
            "datasets/import",
            form,
            "c65ffac7f996d0258ea50e6a0e19580c2d8a5d1ef812d83ccad573a1ff64ea53",
        ),
        ("jobs", {"json": job}, "a596255e9055dab3088a18cdc2ea04a5773c37c3048c2777f1c6a1b08c937bde"),
    ):
        key = Idempotency(route, fingerprint)
        if route == "jobs":
            monkeypatch.setattr(datasets, "new_id", lambda: "d")
            service.store.datasets.create(api.project, hop(0, (2,), 10).curves)
            stored = service.store.jobs.create(api.project, "d", Spec(), idempotency=key)
        else:
            stored = service.store.datasets.create(
                api.project, hop(0, (2,), 10).curves, idempotency=key
            )
        repeat = api.post(f"/v1/{route}", headers={"Idempotency-Key": route}, **request)
        assert repeat.json().get("id") == stored.id, route


def test_signals_and_their_clocks_are_part_of_a_request(api):
    def send(signals):
        curves = [{"id": "a", "time": [0, 1, 2, 3], "signals": signals}]
        return api.post("/v1/datasets", json={"curves": curves}, headers=KEY)

    rising, falling = [1, 2, 3, 4], [4, 3, 2, 1]
    first = answer(send({"hip": rising, "knee": falling}), 201)
    assert answer(send({"knee": falling, "hip": rising}), 201) == first
    for other in (
        {"hip": falling, "knee": rising},
        {"hip": rising, "leg": falling},
        {"hip": rising, "knee": {"time": [0, 1, 2.5, 3], "values": falling}},
    ):
        assert problem(send(other), 422)["code"] == "idempotency_mismatch"
