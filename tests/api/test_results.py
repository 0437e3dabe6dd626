import csv
import io

import numpy as np
import pytest
from pydantic_core import from_json

from sampler.analysis.contrasts import contrasts
from sampler.posterior import results as sampler
from service import results
from service.api.schemas import result_schemas
from tests.api.helpers import answer, finish, problem, submit, upload

SCHEMAS = {
    "aligned": result_schemas.Aligned,
    "smoothed": result_schemas.Smoothed,
    "warps": result_schemas.Warps,
    "templates": result_schemas.Templates,
    "contrasts": result_schemas.Contrasts,
}
GRIDS = [{}, {"points": 17, "level": 0.5}]


def read(study, result, **query):
    response = study.get(f"{study.job}/{result}", params=query)
    assert response.status_code == 200, response.text
    return from_json(response.content, allow_inf_nan=False)


def assert_column(items, name, expected):
    served = np.array([item[name] for item in items], dtype=float)
    np.testing.assert_allclose(served, expected, rtol=1e-5, atol=1e-6)


def assert_band(items, band, prefix=""):
    assert_column(items, "mean", band.mean)
    assert_column(items, f"{prefix}lower", band.lower)
    assert_column(items, f"{prefix}upper", band.upper)


@pytest.mark.parametrize("query", GRIDS, ids=["prepared", "computed"])
def test_results_are_the_posteriors(study, query):
    posterior, points, sent = study.posterior, query.get("points", 101), study.body["curves"]
    aligned = read(study, "aligned", **query)
    np.testing.assert_allclose(aligned["grid"], np.arange(points) / (points - 1))
    labels = [(curve["id"], curve["group"]) for curve in sent]
    assert [(curve["id"], curve["group"]) for curve in aligned["curves"]] == labels
    assert_column(aligned["curves"], "values", sampler.aligned(posterior, points))
    assert None in aligned["curves"][0]["values"]

    assert_band(read(study, "smoothed", **query)["curves"], sampler.smoothed(posterior, **query))
    warps = read(study, "warps", **query)["curves"]
    assert_band(warps, sampler.warps(posterior, **query))
    assert_column(warps, "end", [curve["time"][-1] for curve in sent])

    groups, templates = (
        read(study, "templates", **query)["groups"],
        sampler.templates(posterior, **query),
    )
    assert [group["name"] for group in groups] == list(templates.names)
    assert_band(groups, templates.pointwise)
    assert_band(groups, templates.simultaneous, "simultaneous_")

    served = read(study, "contrasts", **query)["contrasts"]
    assert_column(served, "mean", [each.mean for each in contrasts(posterior, **query).contrasts])


@pytest.mark.parametrize("result", SCHEMAS)
def test_bodies_have_exactly_the_documented_fields(study, result):
    body = read(study, result)
    assert SCHEMAS[result].model_validate(body).model_dump(mode="json") == body


def test_the_summary_is_served_as_json_and_as_scores(study):
    summary = read(study, "summary")
    assert summary == from_json(study.posterior.summary.model_dump_json())
    assert summary["diagnostics"]["converged"] is False
    table = study.get(f"{study.job}/summary?format=csv").text
    warping = [float(row["warping"]) for row in csv.DictReader(io.StringIO(table))]
    assert warping == [score["warping"] for score in summary["scores"]["curves"]]


@pytest.mark.parametrize("grid", GRIDS, ids=["prepared", "computed"])
def test_filters_and_pages_keep_the_datasets_order(study, grid):
    every = read(study, "warps", **grid)["curves"]
    ids, second_group = [curve["id"] for curve in every], every[-1]["group"]
    for query, rows, total in (
        ({"limit": 2, "offset": 3}, [3, 4], 6),
        ({"offset": 6}, [], 6),
        ({"group": second_group, "offset": 1}, [4, 5], 3),
        ({"curve": [ids[4], ids[0]]}, [0, 4], 2),
        ({"curve": ids[0], "group": second_group}, [], 0),
    ):
        page = read(study, "warps", **grid, **query)
        assert ([curve["id"] for curve in page["curves"]], page["total"]) == (
            [ids[row] for row in rows],
            total,
        )
        assert_column(page["curves"], "upper", [every[row]["upper"] for row in rows])


def test_a_page_may_span_stored_parts_and_reads_no_others(study, monkeypatch):
    monkeypatch.setattr(results.prepared, "CURVES_PER_PART", 2)
    parts = results.prepare(study.posterior)
    del parts["warps/1"]
    page = from_json(results.prepared_page(parts.__getitem__, "warps", [1, 4, 5], total=6))
    assert_band(page["curves"], sampler.warps(study.posterior, rows=[1, 4, 5]))


@pytest.mark.parametrize("grid", GRIDS, ids=["prepared", "computed"])
@pytest.mark.parametrize("result", SCHEMAS)
def test_csv_holds_the_numbers_of_the_json(study, result, grid):
    body = read(study, result, **grid)
    items = body.get("curves") or body.get("groups") or body["contrasts"]
    field, column = ("values", "value") if result == "aligned" else ("mean", "mean")
    response = study.get(f"{study.job}/{result}", params=grid | {"format": "csv"})
    assert response.headers["content-type"].startswith("text/csv")
    cells = [row[column] for row in csv.DictReader(io.StringIO(response.text))]
    assert [float(cell) if cell else None for cell in cells] == [
        value for item in items for value in item[field]
    ]


@pytest.mark.parametrize(
    ("query", "field"),
    [
        ("points=1", "points"),
        ("points=1000000000000", "points"),
        ("level=1", "level"),
        ("level=nan", "level"),
        ("limit=0", "limit"),
        ("offset=-1", "offset"),
        ("format=xml", "format"),
        ("group=nobody", "group"),
        ("curve=%00", "curve"),
        ("point=5", "point"),
    ],
)
def test_a_bad_parameter_is_named(study, query, field):
    assert problem(study.get(f"{study.job}/warps?{query}"), 422)["field"] == field


def test_there_are_no_results_until_the_job_has_succeeded(api):
    dataset_id = upload(api)
    job = f"/v1/jobs/{submit(api, dataset_id)}"
    others = "summary warps?points=5 draws.nc report effects peaks?signal=value everything.zip"
    for result in (*SCHEMAS, *others.split()):
        assert "queued" in problem(api.get(f"{job}/{result}"), 409)["detail"]
    problem(api.post(f"{job}/apply", json={"dataset_id": dataset_id}), 409)


def test_apply_moves_another_signal_as_the_job_moved_its_own(study):
    own = study.body["curves"][4]
    time = np.linspace(own["time"][0], own["time"][-1], 10 * (len(own["time"]) - 1) + 1)
    doubled = 2 * np.interp(time, own["time"], own["values"])
    other = {"curves": [{"id": own["id"], "time": time.tolist(), "values": doubled.tolist()}]}

    applied = answer(study.post(f"{study.job}/apply", json={"dataset_id": upload(study, other)}))
    [aligned] = read(study, "aligned", curve=own["id"])["curves"]
    assert_column(applied["curves"], "values", [2 * np.array(aligned["values"])])
    assert (applied["curves"][0]["group"], applied["total"]) == (own["group"], 1)
    assert applied["warnings"] == []

    longer = {"curves": [other["curves"][0] | {"time": (2 * time).tolist()}]}
    warned = answer(study.post(f"{study.job}/apply", json={"dataset_id": upload(study, longer)}))
    assert [warning["code"] for warning in warned["warnings"]] == ["spans_differ"]

    other["curves"].append(other["curves"][0] | {"id": "stranger"})
    refused = study.post(f"{study.job}/apply?limit=1", json={"dataset_id": upload(study, other)})
    assert problem(refused, 422)["curve"] == "stranger"


def test_results_that_were_just_read_go_with_their_job(service, api):
    job_id = submit(api, upload(api))
    finish(service, job_id)
    for result in ("warps", "smoothed"):
        answer(api.get(f"/v1/jobs/{job_id}/{result}"))
    service.store.jobs.delete(api.project, job_id)
    for result in ("warps", "smoothed", "peaks"):
        problem(api.get(f"/v1/jobs/{job_id}/{result}"), 404)


def test_a_shared_template_gives_timing_and_amplitude(service, api):
    job_id = submit(api, upload(api), model={"templates": "shared"})
    finish(service, job_id)
    [template] = answer(api.get(f"/v1/jobs/{job_id}/templates"))["groups"]
    assert template["name"] == "all"
    found = answer(api.get(f"/v1/jobs/{job_id}/contrasts"))["contrasts"]
    assert {contrast["kind"] for contrast in found} == {"difference", "amplitude", "timing"}
