"""Fixtures for every test. Under pytest-xdist each process has servers of its own."""

import os
import signal
from contextlib import closing

import pytest

from service.settings import Settings
from service.store import Store
from service.store.schema import migrate
from tests.support.deployment import Deployment
from tests.support.processes import wait_until
from tests.support.servers import Postgres, Redis

SERVERS = {"postgres", "redis", "new_addresses", "server", "locked_server", "service"}


def pytest_configure():
    # A developer's own settings must never point a test at their real database.
    for name in [name for name in os.environ if name.startswith("PHASEWISE_")]:
        del os.environ[name]
    # A shell starts background jobs with Ctrl-C ignored, which our processes would inherit.
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A test that needs a server is slow, whether it names the fixture or gets it by parameter."""
    for item in items:
        parameters = item.callspec.params if hasattr(item, "callspec") else {}
        if SERVERS & set(item.fixturenames) or parameters.get("empty_settings") == "postgresql":
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def postgres():
    with closing(Postgres()) as server:
        yield server


@pytest.fixture(scope="session")
def redis():
    with closing(Redis()) as server:
        yield server


@pytest.fixture(params=["sqlite", "postgresql"])
def empty_settings(request, tmp_path):
    """Settings for a database that has no tables yet."""
    on_sqlite = request.param == "sqlite"
    url = None if on_sqlite else request.getfixturevalue("postgres").new_database()
    return Settings(data_dir=tmp_path / "data", database_url=url)


@pytest.fixture
def settings(empty_settings):
    """Settings for a migrated database with nothing in it."""
    with closing(Store(empty_settings)) as store:
        migrate(store.database)
    return empty_settings


@pytest.fixture
def store(settings):
    with closing(Store(settings)) as store:
        yield store


@pytest.fixture(scope="module", params=["embedded", "postgresql+redis"])
def new_addresses(request):
    """A function that gives the settings of a new database and broker, for each set-up."""
    if request.param == "embedded":
        return dict
    postgres, redis = request.getfixturevalue("postgres"), request.getfixturevalue("redis")
    return lambda: {"database_url": postgres.new_database(), "broker_url": redis.new_database()}


@pytest.fixture(scope="module")
def deployment(new_addresses, tmp_path_factory):
    """`phasewise serve` with one worker and default settings, on each set-up."""
    with closing(Deployment(tmp_path_factory.mktemp("serve"), **new_addresses())) as running:
        running.serve(workers=1)
        wait_until(running.ready_workers, "the worker to start")
        yield running


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """`phasewise serve` with one worker and no keys."""
    with closing(Deployment(tmp_path_factory.mktemp("server"))) as running:
        running.serve(workers=1)
        yield running


@pytest.fixture(scope="session")
def locked_server(tmp_path_factory):
    """The API alone, so that jobs stay queued, and its one key."""
    with closing(Deployment(tmp_path_factory.mktemp("locked"))) as running:
        key = running.store.keys.create("lab")[1]
        running.serve(workers=0)
        yield running, key
