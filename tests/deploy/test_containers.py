"""No container is started here: the files are validated, and their commands run on this machine."""

import subprocess
import sys
from contextlib import closing
from pathlib import Path
from urllib.parse import urlsplit

import pytest
import yaml

from tests.support.deployment import PHASEWISE, Deployment
from tests.support.processes import REPOSITORY, clean_environment, find_program, wait_until


@pytest.fixture(scope="module")
def services(tmp_path_factory):
    """The compose file as Compose resolves it, with no variable set."""
    empty = tmp_path_factory.mktemp("compose") / "empty.env"
    empty.touch()
    command = [find_program("docker-compose"), "--env-file", empty, "config"]
    resolved = subprocess.check_output(command, cwd=REPOSITORY, env=clean_environment())
    return yaml.safe_load(resolved)["services"]


def test_the_dockerfile_passes_hadolint_and_drops_root():
    hadolint = find_program("hadolint", Path(sys.executable).parent)
    subprocess.run([hadolint, "Dockerfile"], cwd=REPOSITORY, check=True)
    last_stage = (REPOSITORY / "Dockerfile").read_text().rpartition("FROM ")[2]
    assert "\nUSER 10001\n" in last_stage


def test_only_the_api_is_published_and_only_on_loopback(services):
    assert [name for name, service in services.items() if "ports" in service] == ["api"]
    assert "127.0.0.1" in str(services["api"]["ports"])
    assert [name for name in services if "healthcheck" not in services[name]] == ["migrate"]
    assert services["postgres"]["volumes"]
    assert "container_name" not in services["worker"]


def test_the_compose_commands_run_a_job_behind_a_key(services, postgres, redis, tmp_path):
    given = services["api"]["environment"]
    assert given == services["worker"]["environment"] == services["migrate"]["environment"]
    settings = {name.removeprefix("PHASEWISE_").lower(): value for name, value in given.items()}
    database, owner = urlsplit(settings["database_url"]), services["postgres"]["environment"]
    assert (database.username, database.password, database.path) == (
        owner["POSTGRES_USER"],
        owner["POSTGRES_PASSWORD"],
        "/" + owner["POSTGRES_USER"],
    )

    # Only addresses change: each service's name and port becomes a loopback port.
    local_database = urlsplit(postgres.new_database())
    settings["database_url"] = settings["database_url"].replace(
        "@postgres:5432/phasewise", f"@127.0.0.1:{postgres.port}{local_database.path}"
    )
    settings["broker_url"] = settings["broker_url"].replace("redis:6379", f"127.0.0.1:{redis.port}")
    assert all("127.0.0.1" in settings[name] for name in ("database_url", "broker_url"))

    with closing(Deployment(tmp_path, migrated=False, **settings)) as stack:

        def start(command):
            program = {"phasewise": PHASEWISE, "python": [sys.executable]}[command[0]]
            words = [word.replace("8000", str(stack.port)) for word in command[1:]]
            return stack.start(*(w.replace("0.0.0.0", "127.0.0.1") for w in words), program=program)

        def is_healthy(name):
            return start(services[name]["healthcheck"]["test"][1:]).wait() == 0

        assert start(services["migrate"]["command"]).wait() == 0, stack.output()
        assert not is_healthy("api")
        assert not is_healthy("worker")
        start(services["worker"]["command"])
        stack.wait_for_api(start(services["api"]["command"]))
        assert stack.http.get("/v1/datasets").status_code == 401

        assert start(["phasewise", "keys", "create", "lab"]).wait() == 0
        (key,) = [line for line in stack.output().splitlines() if line.startswith("pw_")]
        stack.http.headers["Authorization"] = f"Bearer {key}"
        assert stack.finished(stack.submit(stack.upload()))["state"] == "succeeded"
        assert stack.output().count(key) == 1
        wait_until(lambda: is_healthy("worker"), "the worker's health check")
        assert is_healthy("api")
        assert not (tmp_path / "data").exists()
