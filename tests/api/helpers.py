import csv
import io
import secrets
from contextlib import contextmanager

import httpx
import numpy as np

from sampler.fit import fit
from sampler.posterior.posterior import Posterior
from sampler.simulate import bump
from service.results import prepare
from tests.support.deployment import TINY, dataset_body

JSON = {"content-type": "application/json"}
TABLE = b"curve,group,time,value\n" + b"".join(
    b"c%d,g,%d,%d\n" % (curve, time, (time + curve) % 5) for curve in range(2) for time in range(8)
)


WELL, HURT = "=1+1", "<b>膝/x</b>"


def gait_body():
    """Six people seen in both groups. `HURT` is 12 higher in the knee and lasts 0.3 s longer.

    The hip has its own clock, and the last trial lacks it.
    """
    rng, share, curves = np.random.default_rng(5), np.linspace(0, 1, 40), []
    for hurt, group in enumerate((WELL, HURT)):
        for person in range(6)[:: 1 - 2 * hurt]:
            shape = bump(share ** rng.uniform(0.9, 1.1), 0.5, 0.12)
            knee = (50 + person + 12 * hurt) * shape + rng.normal(0, 0.3, 40)
            time = 2 + share * (1 + 0.3 * hurt + rng.normal(0, 0.02))
            hip = {"time": time[::3].tolist(), "values": (-knee[::3] / 100).tolist()}
            curves.append(
                {
                    "id": f"-{person}+{hurt}",
                    "group": group,
                    "subject": f"00{person}",
                    "time": time.tolist(),
                    "signals": {"knee": knee.tolist(), "hip": hip},
                    "covariates": {"@mass": 60.0 + person},
                }
            )
    del curves[-1]["signals"]["hip"]
    return {"time_unit": "s", "signal_units": {"knee": "deg"}, "curves": curves}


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


def table(api, result, **query):
    """A result of the client's job as CSV: a dictionary for each row."""
    response = api.get(f"{api.job}/{result}", params=query | {"format": "csv"})
    assert response.status_code == 200, response.text
    return list(csv.DictReader(io.StringIO(response.content.decode("utf-8-sig"))))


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
