import gzip
import json
from datetime import datetime, timedelta

import httpx
import pytest

from tests.api.helpers import JSON, TABLE, answer, problem, submit, upload

SECRET_VALUE = "73.1928"
GOOD = '{"id": "good", "values": [1, 2, 3, 4]}'


def post_text(api, text):
    content = text.encode() if isinstance(text, str) else text
    return api.post("/v1/datasets", content=content, headers=JSON)


def test_curves_come_back_as_they_were_sent(api):
    curve = {
        "id": '<b>膝 "1"</b> \\u0000 🦵',
        "group": "=control",
        "subject": "s01",
        "time": [0.0, 0.004, 0.008, 0.1, 0.30000000000000004],
        "values": [1e-9, None, 12.0, -1e9, 1 / 3],
        "landmarks": {"takeoff": 0.004},
    }
    labels = {"name": "hop", "time_unit": "s", "value_unit": "°", "metadata": {"a": [2**70, None]}}
    response = api.post("/v1/datasets", json=labels | {"curves": [curve]})

    dataset = answer(response, 201)
    assert dataset.items() >= labels.items()
    assert (dataset["curve_count"], dataset["groups"]) == (1, ["=control"])
    assert [warning["code"] for warning in dataset["warnings"]] == ["gaps"]
    assert datetime.fromisoformat(dataset["created_at"]).utcoffset() == timedelta(0)
    location = response.headers["location"]
    assert answer(api.get(location)) == dataset
    assert answer(api.get(f"{location}/curves")) == {"curves": [curve], "total": 1}


def test_only_ids_and_values_are_needed(api):
    dataset_id = upload(api, {"curves": [{"id": "a", "values": [1, 3, 2, 5, 4]}]})
    [curve] = answer(api.get(f"/v1/datasets/{dataset_id}/curves"))["curves"]
    assert (curve["group"], curve["time"]) == ("all", [0, 1, 2, 3, 4])


def test_a_curve_left_out_of_the_groups_is_named(api):
    curves = [{"id": "a", "group": "g"}, {"id": "b"}]
    body = {"curves": [curve | {"values": [1, 2, 3, 4]} for curve in curves]}
    [warning] = answer(api.post("/v1/datasets", json=body), 201)["warnings"]
    assert warning["code"] == "missing_groups"
    assert "'b'" in warning["message"]


@pytest.mark.parametrize(
    ("members", "field", "words"),
    [
        ('"values": [V, 2, 3]', "values", "at least 4"),
        ('"values": [null, null, null, null]', "values", "0 values"),
        ('"values": [V, 2, NaN, 4, 5]', "values", "sample 3"),
        ('"values": [V, 2, 3, -Infinity]', "values", "sample 4"),
        ('"values": [V, 1e999, 3, 4]', "values", "sample 2"),
        (f'"values": [V, 1{"0" * 400}, 3, 4]', "values", "sample 2"),
        ('"values": [V, true, 3, 4]', "values", "sample 2"),
        ('"values": ["V", 2, 3, 4]', "values", "sample 1"),
        ('"values": [[V], 2, 3, 4]', "values", "sample 1"),
        ('"values": "V"', "values", "array"),
        ('"values": [V, 2, 3, 4], "values": [1, 2, 3, 4]', "values", "more than once"),
        ('"time": [0, 1, 2, 3]', "values", "required"),
        ('"values": [V, 2, 3, 4], "time": [0, 1, 2]', "time", "3 entries"),
        ('"values": [V, 2, 3, 4], "time": [0, 1, 1, 2]', "time", "repeats"),
        ('"values": [V, 2, 3, 4], "time": [0, 2, 1, 3]', "time", "earlier"),
        ('"values": [V, 2, 3, 4], "time": [0, null, 2, 3]', "time", "sample 2"),
        ('"values": [V, 2, 3, 4], "group": 7', "group", "string"),
        ('"values": [V, 2, 3, 4], "group": "a\\u0000"', "group", "NUL"),
        ('"values": [V, 2, 3, 4], "subject": "\\uD83D"', "subject", "surrogate"),
        ('"values": [V, 2, 3, 4], "landmarks": {"a": 0.4}', "landmarks", "sample numbers"),
        ('"values": [V, 2, 3, 4], "landmarks": {"a": 9}', "landmarks", "outside"),
        ('"values": [V, 2, 3, 4], "landmarks": {"a": false}', "landmarks.a", "number"),
        ('"values": [V, 2, 3, 4], "landmarks": {"\\udc00": 0}', "landmarks", "surrogate"),
        ('"values": [V, 2, 3, 4], "signals": {"a": [1, 2, 3, 4]}', "signals", "not both"),
        ('"signals": {}', "signals", "at least one"),
        ('"signals": {"a": [V, 2, 3, 4]}', "signals", "same field"),
        ('"signals": {"a": [V, "2", 3, 4]}', "signals.a", "sample 2"),
        ('"signals": {"a": {"values": [V, 2, 3, 4]}}', "signals.a.time", "required"),
        ('"signals": {"a": [V, 2, 3, 4], "b": [1, 2, 3, 4, 5]}', "time", "sampled alike"),
        ('"values": [V, 2, 3, 4], "covariates": {"a": true}', "covariates.a", "number"),
        ('"values": [V, 2, 3, 4], "incomplete": "middle"', "incomplete", "'both'"),
        ('"values": [V, 2, 3, 4], "colour": V', "colour", "no such field"),
    ],
    ids=lambda value: value[:50],
)
def test_a_bad_curve_is_named_with_its_field_and_nothing_is_stored(api, members, field, words):
    members = members.replace("V", SECRET_VALUE)
    response = post_text(api, f'{{"curves": [{GOOD}, {{"id": "bad", {members}}}]}}')

    refusal = problem(response, 422)
    assert (refusal["curve"], refusal["field"]) == ("bad", field)
    assert words in refusal["detail"]
    assert SECRET_VALUE not in response.text
    assert answer(api.get("/v1/datasets")) == {"items": [], "total": 0}


@pytest.mark.parametrize(
    ("text", "field", "words"),
    [
        (f'{{"curves": [{GOOD}, {GOOD}]}}', "id", "'good'"),
        (f'{{"curves": [{GOOD}, {{"values": [1, 2, 3, 4]}}]}}', "id", "Curve number 2"),
        (f'{{"curves": [{GOOD}, 3]}}', "curves", "Curve number 2"),
        ('{"curves": []}', "curves", "at least 1"),
        (f'{{"curves": [{GOOD}], "metadata": {{"a": NaN}}}}', "metadata.a", "not JSON"),
        (f'{{"curves": [{GOOD}], "metadata": {{"a": 1e999}}}}', "metadata", "finite"),
        (f'{{"curves": [{GOOD}], "metadata": {{"a": "{"x" * 70_000}"}}}}', "metadata", "limit"),
        (f'{{"curves": [{GOOD}], "metadata": {{"a": {"9" * 5000}}}}}', None, "digits"),
        (f'{{"curves": [{GOOD}]}} 1', None, "line 1, column"),
        (f'{{"curves": [{GOOD}]}}'.encode("utf-16"), None, "UTF-8"),
        ("[]", None, "object"),
        ("", None, "not valid JSON"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_a_bad_body_is_explained(api, text, field, words):
    refusal = problem(post_text(api, text), 422)
    assert refusal.get("field") == field
    assert words in refusal["detail"]


def test_a_byte_order_mark_and_gzip_change_nothing(api):
    content = gzip.compress(f'{{"curves": [{GOOD}]}}'.encode("utf-8-sig"))
    headers = JSON | {"content-encoding": "gzip"}
    dataset = answer(api.post("/v1/datasets", content=content, headers=headers), 201)
    assert dataset["sample_count"] == 4
    problem(api.post("/v1/datasets", content=content[:-5], headers=headers), 400)


@pytest.mark.parametrize(
    "headers", [{}, {"content-type": "text/plain"}, JSON | {"content-encoding": "br"}]
)
def test_other_types_and_encodings_are_refused(api, headers):
    problem(api.post("/v1/datasets", content=f'{{"curves": [{GOOD}]}}', headers=headers), 415)


def test_lists_and_curves_are_paged(api):
    ids = [upload(api) for _ in range(3)]
    page = answer(api.get("/v1/datasets", params={"limit": 2, "offset": 1}))
    assert ([item["id"] for item in page["items"]], page["total"]) == (ids[1::-1], 3)

    path = f"/v1/datasets/{ids[0]}/curves"
    every = answer(api.get(path))["curves"]
    query = {"group": every[-1]["group"], "limit": 1, "offset": 1}
    assert answer(api.get(path, params=query)) == {"curves": [every[4]], "total": 3}


def test_a_dataset_can_be_deleted_only_after_its_jobs(api):
    dataset_id = upload(api)
    path, job_id = f"/v1/datasets/{dataset_id}", submit(api, dataset_id)
    problem(api.delete(path), 409)
    for deleted in (api.delete(f"/v1/jobs/{job_id}"), api.delete(path)):
        # A client that goes by the type would fail to parse the empty body.
        assert (deleted.status_code, deleted.headers.get("content-type")) == (204, None)
    problem(api.get(path), 404)


def test_import_takes_files_options_and_metadata(api):
    fields = {"value_unit": "deg", "signal": "", "name": "", "metadata": json.dumps({"k": 1})}
    response = api.post("/v1/datasets/import", files={"files": ("knée.csv", TABLE)}, data=fields)
    dataset = answer(response, 201)
    assert (dataset["name"], dataset["value_unit"]) == ("knée", "deg")
    assert dataset["metadata"] == {"k": 1}
    assert dataset["reading"]
    curves = answer(api.get(f"/v1/datasets/{dataset['id']}/curves"))["curves"]
    assert curves[1]["values"] == [1, 2, 3, 4, 0, 1, 2, 3]


def test_import_takes_more_than_a_thousand_files(api):
    rows = "curve,time,value\nC,0,1\nC,1,3\nC,2,2\nC,3,5\n"
    files = [("files", (f"{n}.csv", rows.replace("C", f"c{n}"))) for n in range(1100)]
    assert answer(api.post("/v1/datasets/import", files=files), 201)["curve_count"] == 1100


def test_import_names_the_file_and_row_at_fault(api):
    broken = TABLE.replace(b"c0,g,3,3", b"c0,g,3,three")
    refusal = problem(api.post("/v1/datasets/import", files={"files": ("a.csv", broken)}), 422)
    assert (refusal["file"], refusal["row"]) == ("a.csv", 5)


@pytest.mark.parametrize(
    ("parts", "field"),
    [
        ([("colour", (None, "red"))], "colour"),
        ([("file", ("b.csv", b"\xff\x00"))], "file"),
        ([("files", (None, "b.csv"))], "files"),
        ([("rate", (None, "nan"))], "rate"),
        ([("name", (None, "a\x00"))], "name"),
        ([("name", (None, "a")), ("name", (None, "b"))], "name"),
        ([("metadata", (None, "[1]"))], "metadata"),
        ([("metadata", (None, "{"))], "metadata"),
    ],
)
def test_import_names_the_field_at_fault(api, parts, field):
    response = api.post("/v1/datasets/import", files=[("files", ("a.csv", TABLE)), *parts])
    assert problem(response, 422)["field"] == field


def test_a_form_that_is_cut_short_stores_nothing(api):
    files = [("files", ("a.csv", TABLE)), ("files", ("b.csv", TABLE.replace(b"\nc", b"\nd")))]
    form = httpx.Request("POST", "/", files=files)
    headers = {"content-type": form.headers["content-type"]}
    problem(api.post("/v1/datasets/import", content=form.read()[:-60], headers=headers), 400)
    assert answer(api.get("/v1/datasets"))["total"] == 0
