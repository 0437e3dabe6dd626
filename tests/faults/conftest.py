from contextlib import closing

import pytest

from tests.support.cluster import Cluster


@pytest.fixture(scope="module")
def shared_cluster(new_addresses, tmp_path_factory):
    with closing(Cluster(tmp_path_factory.mktemp("cluster"), **new_addresses())) as cluster:
        yield cluster


@pytest.fixture
def cluster(shared_cluster):
    shared_cluster.restore()
    return shared_cluster
