import json
from concurrent.futures import ThreadPoolExecutor

import pytest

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
