import pytest

from sampler.simulate import hop
from sampler.spec import Spec


@pytest.fixture(scope="session")
def curves():
    return hop(0, group_sizes=(2, 1), points=(8, 12)).curves


@pytest.fixture
def dataset(store, curves):
    return store.datasets.create("default", curves)


@pytest.fixture
def submit(store, dataset):
    return lambda **options: store.jobs.create("default", dataset.id, Spec(), **options)


@pytest.fixture
def succeeded(store, submit):
    job = submit()
    store.lifecycle.succeed(store.lifecycle.claim(job.id), b"the draws", {"part": b"a part"})
    return job
