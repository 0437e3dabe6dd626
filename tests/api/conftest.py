"""One API process serves most tests. Each test is a project of its own, so none sees another."""

from contextlib import closing

import pytest

from service.client import Client
from tests.api.helpers import as_new_project, finish, gait_body, submit, upload
from tests.support.deployment import Deployment, dataset_body


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """The API alone, with default limits. Jobs stay queued until a test plays the worker."""
    with closing(Deployment(tmp_path_factory.mktemp("api"))) as running:
        running.serve()
        yield running


@pytest.fixture
def api(service):
    with as_new_project(service) as client:
        yield client


@pytest.fixture(scope="session")
def study(service):
    """A client, and what it owns: `.body`, `.dataset_id`, `.job_id`, `.job` and `.posterior`."""
    with as_new_project(service) as client:
        client.body = dataset_body()
        client.body["curves"][0]["values"][14] = None
        client.dataset_id = upload(client, client.body)
        client.job_id = submit(client, client.dataset_id)
        client.job = f"/v1/jobs/{client.job_id}"
        client.posterior = finish(service, client.job_id)
        yield client


@pytest.fixture(scope="session")
def gait(service):
    """Like `study`, for a default job on `gait_body`. `.client` is the Python client."""
    with as_new_project(service) as api, Client(service.url, api.key) as api.client:
        api.body = gait_body()
        api.dataset_id = upload(api, api.body)
        api.job_id = submit(api, api.dataset_id, sampling={"method": "laplace", "seed": 1})
        api.job = f"/v1/jobs/{api.job_id}"
        api.posterior = finish(service, api.job_id)
        yield api
