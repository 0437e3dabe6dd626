import secrets
from contextlib import contextmanager

import httpx

from sampler.fit import fit
from sampler.posterior.posterior import Posterior
from service.results import prepare
from tests.support.deployment import TINY, dataset_body

JSON = {"content-type": "application/json"}
TABLE = b"curve,group,time,value\n" + b"".join(
    b"c%d,g,%d,%d\n" % (curve, time, (time + curve) % 5) for curve in range(2) for time in range(8)
)


@contextmanager
def as_new_project(service):
    project = f"lab-{secrets.token_hex(4)}"
    record, key = service.store.keys.create(project)
    headers = {"authorization": f"Bearer {key}"}
    with httpx.Client(base_url=service.url, headers=headers, timeout=60, trust_env=False) as client:
        client.project, client.key, client.key_id = project, key, record.id
        yield client


def answer(response, status=200):
    assert response.status_code == status, response.text
    return response.json()


def problem(response, status):
    body = answer(response, status)
    assert response.headers["content-type"] == "application/problem+json"
    assert body["status"] == status
    assert body["title"] and body["code"] and body["detail"]
    assert "Traceback" not in response.text
    return body


def upload(api, body=None):
    return answer(api.post("/v1/datasets", json=body or dataset_body()), 201)["id"]


def submit(api, dataset_id, **fields):
    body = {"dataset_id": dataset_id, "sampling": TINY} | fields
    return answer(api.post("/v1/jobs", json=body), 202)["id"]


def finish(service, job_id):
    """Play the worker, and return the posterior that the API is to serve."""
    claim = service.store.lifecycle.claim(job_id)
    curves = service.store.datasets.curves(claim.job.project, claim.job.dataset_id)
    posterior = fit(curves, claim.job.spec)
    draws = posterior.to_bytes()
    assert service.store.lifecycle.succeed(claim, draws, prepare(posterior))
    return Posterior.from_bytes(draws, curves)


def metric(api, name):
    lines = api.get("/metrics").text.splitlines()
    [value] = [line.split()[-1] for line in lines if line.startswith(f"phasewise_{name} ")]
    return float(value)


def operations(api):
    """Each (method, path, operation) of the OpenAPI document."""
    paths = answer(api.get("/openapi.json"))["paths"]
    return [(method, path, each) for path in paths for method, each in paths[path].items()]
