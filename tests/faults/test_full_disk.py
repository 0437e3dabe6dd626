"""The database's disk fills up: a small file system in memory, which takes root to mount."""

import shutil
import subprocess
import tempfile
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import psycopg
import pytest

from tests.support.cluster import Cluster
from tests.support.deployment import TINY
from tests.support.processes import unavailable
from tests.support.servers import POSTGRES_ACCOUNT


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
    with suppress(OSError):
        (disk / "ballast").write_bytes(bytes(shutil.disk_usage(disk).total))
    assert shutil.disk_usage(disk).free == 0
    yield
    (disk / "ballast").unlink()


def test_a_full_disk_refuses_new_data_and_loses_no_job(disk, addresses, tmp_path):
    large = {"curves": [{"id": str(n), "values": list(range(10_000))} for n in range(40)]}
    with closing(Cluster(tmp_path, **addresses)) as cluster:
        cluster.restore()
        job_id = cluster.submit_job()
        cluster.wait_until_sampling(job_id)
        with filled(disk):
            refusal = cluster.http.post("/v1/datasets", json=large)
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
        assert cluster.http.post("/v1/datasets", json=large).status_code == 201
