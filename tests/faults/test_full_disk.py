"""The database's disk fills up: a small file system in memory, which takes root to mount."""

import os
import random
import shutil
import subprocess
import tempfile
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import psycopg
import pytest

from sampler.simulate import hop
from sampler.spec import Spec
from tests.store.write_stored_database import STORED
from tests.support.cluster import Cluster
from tests.support.deployment import TINY, Deployment
from tests.support.processes import unavailable
from tests.support.servers import POSTGRES_ACCOUNT

pytestmark = pytest.mark.slow

CURVES = hop(0, (2,), 10).curves
LARGE = {"curves": [{"id": str(n), "values": list(range(10_000))} for n in range(40)]}


@pytest.fixture
def disk():
    with tempfile.TemporaryDirectory(prefix="phasewise-disk-") as folder:
        mount = ["mount", "-t", "tmpfs", "-o", "size=24m,mode=755", "tmpfs", folder]
        if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode:
            unavailable("this account may not mount a tmpfs")
        yield Path(folder)
        subprocess.run(["umount", "--lazy", folder], check=True)


@pytest.fixture(params=["embedded", "postgresql+redis"])
def addresses(request, disk):
    if request.param == "embedded":
        yield {"data_dir": disk / "data"}
        return
    # Only the tables go there. With no room for its log PostgreSQL stops, which is another test.
    postgres, tables = request.getfixturevalue("postgres"), disk / "tables"
    tables.mkdir()
    shutil.chown(tables, POSTGRES_ACCOUNT or tables.owner())
    with psycopg.connect(postgres.url("postgres"), autocommit=True) as admin:
        admin.execute(f"CREATE TABLESPACE small LOCATION '{tables}'")
        admin.execute("CREATE DATABASE cramped TABLESPACE small")
        broker_url = request.getfixturevalue("redis").new_database()
        yield {"database_url": postgres.url("cramped"), "broker_url": broker_url}
        admin.execute("DROP DATABASE cramped WITH (FORCE)")
        admin.execute("DROP TABLESPACE small")


@contextmanager
def filled(disk):
    fill_up(disk)
    yield
    (disk / "ballast").unlink()


def test_a_full_disk_refuses_new_data_and_loses_no_job(disk, addresses, tmp_path):
    with closing(Cluster(tmp_path, **addresses)) as cluster:
        cluster.restore()
        job_id = cluster.submit_job()
        cluster.wait_until_sampling(job_id)
        with filled(disk):
            refusal = cluster.http.post("/v1/datasets", json=LARGE)
            assert refusal.status_code == 507
            assert "disk is full" in refusal.json()["detail"]
            assert cluster.get("/v1/datasets")["total"] == 1
            cluster.wait_for_log("Job waiting for the database", code="storage_full")

        job = cluster.finished(job_id)
        if job["state"] == "failed":
            assert job["error"]["code"] == "storage_full"
        else:
            cluster.assert_unharmed(job_id, job["attempt"])
        cluster.assert_unharmed(cluster.submit_job(TINY))
        assert cluster.http.post("/v1/datasets", json=LARGE).status_code == 201


def fill_up(disk):
    """As a growing log does: whatever has become free is taken again."""
    with suppress(OSError), (disk / "ballast").open("ab", buffering=0) as ballast:
        while True:
            ballast.write(bytes(2**20))
    assert shutil.disk_usage(disk).free == 0


def add_result(store, dataset_id, size):
    job = store.jobs.create("default", dataset_id, Spec())
    store.lifecycle.succeed(
        store.lifecycle.claim(job.id), random.Random(job.id).randbytes(size), {}
    )
    return job.id


def test_on_a_full_sqlite_disk_deleting_works_and_gives_the_space_back(disk, tmp_path):
    with closing(Deployment(tmp_path, data_dir=disk / "data")) as stack:
        stack.serve()
        small, large = stack.upload(), stack.upload(LARGE)
        first, second, last = (add_result(stack.store, small, 3 * 10**6) for _ in range(3))
        for path, size in ((f"jobs/{first}", 3 * 10**6), (f"datasets/{large}", 3 * 10**6)):
            fill_up(disk)
            assert stack.http.post("/v1/datasets", json=LARGE).status_code == 507
            fill_up(disk)
            unready = stack.http.get("/readyz")
            assert (unready.status_code, "disk is full" in unready.text) == (503, True)
            assert stack.http.delete(f"/v1/{path}").status_code == 204
            assert shutil.disk_usage(disk).free > 0.9 * size
            stack.get("/readyz")
        stack.upload()
        for job_id in (second, last):
            draws = stack.store.results.draws("default", job_id)
            assert draws == random.Random(job_id).randbytes(3 * 10**6)

        # Filled by our own writes, the disk keeps some room, though too little for another.
        (disk / "ballast").unlink()
        while (refusal := stack.http.post("/v1/datasets", json=LARGE)).is_success:
            pass
        assert (refusal.status_code, stack.http.get("/readyz").status_code) == (507, 503)
        assert stack.http.delete(f"/v1/jobs/{second}").status_code == 204
        stack.get("/readyz")


@pytest.mark.parametrize("written_by", ["this version", "0.1.0"])
def test_prune_empties_a_full_disk_while_the_service_is_down(disk, tmp_path, written_by):
    if written_by == "0.1.0":
        shutil.copy(STORED / "0.1.0.db", disk / "phasewise.db")
    with closing(Deployment(tmp_path, data_dir=disk)) as stack:
        add_result(stack.store, stack.store.datasets.create("default", CURVES).id, 8 * 10**6)
        stack.store.close()
        fill_up(disk)
        if written_by == "0.1.0":
            # That version keeps no reserve, and the manual asks for 1 MB.
            (disk / "phasewise.reserve").unlink()
            fill_up(disk)
            os.truncate(disk / "ballast", (disk / "ballast").stat().st_size - 10**6)
        assert stack.start("prune", "--older-than", "0").wait() == 0, stack.output()
        assert shutil.disk_usage(disk).free > 7.5e6
