"""`make run` and `phasewise serve`: the example, supervision, and leaving no process behind."""

import os
import re
import select
import signal
import socket
import sys
from contextlib import closing
from pathlib import Path

import psutil
import pytest

from tests.support.deployment import ENDLESS, TINY, Deployment
from tests.support.processes import REPOSITORY, family, find_program, wait_until, wait_until_gone

pytestmark = pytest.mark.slow


@pytest.fixture
def embedded(tmp_path):
    with closing(Deployment(tmp_path, worker_processes=2)) as deployment:
        yield deployment


def running_job(deployment):
    job_id = deployment.submit(deployment.upload(), ENDLESS | {"chains": 2})
    wait_until(lambda: deployment.get(f"/v1/jobs/{job_id}")["state"] == "running", "the job")
    return job_id


def assert_handed_back(deployment, job_id):
    job = deployment.store.jobs.get("default", job_id)
    assert (job.state, job.attempt) == ("queued", 0)


def test_make_run_aligns_the_example_and_ctrl_c_leaves_no_process(embedded):
    # This environment stands in for the one that make would install.
    environment = Path(sys.executable).parents[1]
    options = [f"VENV={environment}", f"--assume-old={environment}/installed", "-C", REPOSITORY]
    make = embedded.start(*options, "run", f"PORT={embedded.port}", program=[find_program("make")])
    embedded.wait_for_api(make)
    wait_until(lambda: "/summary" in embedded.output() or "example's" in embedded.output(), "links")

    links = dict(re.findall(r"^  (\S.*?) +(http\S+)$", embedded.output(), flags=re.MULTILINE))
    assert links.keys() >= {"web page", "report", "aligned"}, embedded.output()
    answers = {name: embedded.http.get(link).raise_for_status() for name, link in links.items()}
    assert answers["aligned"].json()["total"] == 40
    assert answers["summary"].json()["diagnostics"]["converged"]

    job_id = running_job(embedded)
    processes = family(make.pid)
    os.killpg(make.pid, signal.SIGINT)
    wait_until_gone(processes)
    assert_handed_back(embedded, job_id)
    assert "Traceback" not in embedded.output()


@pytest.fixture
def crowded(tmp_path, monkeypatch):
    """A working folder with the user's own modules, and another program's Celery settings."""
    for name in {*sys.stdlib_module_names, "numpy", "anyio", "celery", "celeryconfig", "service"}:
        (tmp_path / f"{name}.py").write_text(f"open({str(tmp_path / 'imported')!r}, 'w')\n1 / 0")
    with socket.create_server(("127.0.0.1", 0)) as other_broker:
        address = f"redis://127.0.0.1:{other_broker.getsockname()[1]}/0"
        for name in ("BROKER_URL", "BROKER_READ_URL", "BROKER_WRITE_URL", "RESULT_BACKEND"):
            monkeypatch.setenv(f"CELERY_{name}", address)
        monkeypatch.setenv("CELERY_CONFIG_MODULE", "celeryconfig")
        monkeypatch.setenv("CELERY_LOADER", "default")
        yield
        assert not select.select([other_broker], [], [], 0)[0], "the other broker was called"
    assert not (tmp_path / "imported").exists()


def test_a_worker_and_its_chains_ignore_the_working_folder_and_celerys_variables(crowded, embedded):
    embedded.serve()
    embedded.start("worker")
    job_id = embedded.submit(embedded.upload(), TINY | {"chains": 2})
    job = embedded.finished(job_id)
    assert (job["state"], job["attempt"]) == ("succeeded", 1)
    embedded.get("/readyz")


def test_serve_replaces_a_dead_worker_and_its_own_death_leaves_no_process(crowded, embedded):
    serve = embedded.serve(workers=1)
    (first,) = wait_until(embedded.ready_workers, "a worker")
    # On Windows, a thread that waits in read(0) hangs the worker. Linux shows each thread's call.
    calls = [file.read_text().split() for file in Path(f"/proc/{first}/task").glob("*/syscall")]
    assert not [call for call in calls if call[:2] in (["0", "0x0"], ["63", "0x0"])]
    orphans = family(first)
    psutil.Process(first).kill()
    wait_until_gone(orphans)

    job_id = running_job(embedded)
    processes = family(serve.pid)
    serve.kill()
    wait_until_gone(processes)
    assert_handed_back(embedded, job_id)
