import json
import re
import subprocess
import sys

import pytest

from tests.api.helpers import answer, as_new_project, finish, operations, problem, submit, upload

CHECKS = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
    "negative_data_rejection",
    "unsupported_method",
    "allow_header_conformance",
]


def test_every_operation_is_described_with_its_problems(api):
    for _, path, operation in operations(api):
        assert operation["description"], path
        for status, response in operation["responses"].items():
            if int(status) >= 400:
                assert list(response["content"]) == ["application/problem+json"], (path, status)


def test_every_reference_leads_to_a_schema(api):
    response = api.get("/openapi.json")
    referred_to = set(re.findall(r'"#/components/schemas/([^"]+)"', response.text))
    assert referred_to == set(response.json()["components"]["schemas"])


def test_the_examples_work(api):
    schemas = answer(api.get("/openapi.json"))["components"]["schemas"]
    dataset_id = upload(api, schemas["DatasetInput"]["examples"][0])
    for example in schemas["JobInput"]["examples"]:
        answer(api.post("/v1/jobs", json=example | {"dataset_id": dataset_id}), 202)


def test_the_docs_page_needs_no_other_host_and_no_key(service, api):
    assets = re.findall(r'(?:src|href)="([^"]+)"', service.http.get("/docs").text)
    assert len(assets) == 3
    for asset in assets:
        assert asset.startswith("/docs/")
        assert service.http.get(asset).status_code == 200


def test_unknown_routes_and_methods_are_problems_too(api):
    problem(api.get("/v1/nothing"), 404)
    refused = api.put("/v1/jobs")
    problem(refused, 405)
    assert refused.headers["allow"] == "GET, POST"
    assert api.get("/v1/datasets/import").headers["allow"] == "POST"


def configuration(api, dataset_id, job_id):
    """A route whose every input an earlier one has is only fuzzed: the same code checks them."""
    seen, repeats = set(), []
    for method, path, operation in operations(api):
        inputs = [*operation.get("parameters", []), operation.get("requestBody")]
        inputs = {json.dumps(each, sort_keys=True) for each in inputs}
        if inputs <= seen:
            repeats.append(f"{method.upper()} {path}")
        seen |= inputs
    # Real ids take the generated requests past the 404s. Left alone, DELETE would find them too.
    # A picture takes seconds, and has tests of its own, so it gets only invalid requests here.
    return f"""
        generation.max-examples = 5
        phases.stateful.enabled = false
        phases.coverage.unexpected-methods = ["PUT"]
        [[operations]]
        include-method = "DELETE"
        parameters."path.job_id" = "{submit(api, dataset_id)}"
        parameters."path.dataset_id" = "{upload(api)}"
        [[operations]]
        exclude-method = "DELETE"
        parameters."path.job_id" = "{job_id}"
        parameters."path.dataset_id" = "{dataset_id}"
        parameters."body.dataset_id" = "{dataset_id}"
        [[operations]]
        include-name = {json.dumps(repeats)}
        phases.coverage.enabled = false
        [[operations]]
        include-path-regex = "plot|report|everything"
        generation.mode = "negative"
        generation.max-examples = 2
        phases.examples.enabled = false
    """


@pytest.mark.slow
def test_schemathesis_finds_no_server_error_and_no_breach_of_the_schema(service, tmp_path):
    with as_new_project(service) as api:
        dataset_id = upload(api)
        job_id = submit(api, dataset_id)
        finish(service, job_id)
        (tmp_path / "schemathesis.toml").write_text(configuration(api, dataset_id, job_id))
        options = {
            "seed": 1,
            "request-timeout": 120,
            "checks": ",".join(CHECKS),
            "generation-database": "none",
            "suppress-health-check": "all",
            "header": f"Authorization: Bearer {api.key}",
        }
        command = [sys.executable, "-m", "schemathesis.cli", "run", f"{service.url}/openapi.json"]
        command += [f"--{name}={value}" for name, value in options.items()]
        run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert run.returncode == 0, run.stdout + run.stderr
        assert f"Tested: {len(operations(api))}" in run.stdout
        answer(api.get(f"/v1/jobs/{job_id}"))
        for result in ("warps", "effects", "workbook.xlsx"):
            route = f"/v1/jobs/{{job_id}}/{result}"
            assert service.logged("Request", route=route, job_id=job_id, status=200)
