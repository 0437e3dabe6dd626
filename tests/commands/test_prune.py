"""`phasewise prune`, on both databases and on a file that the release wrote."""

import random
import shutil
import sqlite3
from contextlib import closing

import pytest
from sqlalchemy import update

from sampler.simulate import hop
from sampler.spec import Spec
from service.processes import open_store
from service.settings import Settings
from service.store import Store, tables
from tests.store.write_stored_database import STORED
from tests.support.deployment import ENDLESS, Deployment
from tests.support.processes import wait_until

DAY = 86_400
CURVES = hop(0, (2,), 10).curves


def add_job(store, days_ago, *, project="default", ends=True, size=10, dataset_id=None, **options):
    dataset_id = dataset_id or add_dataset(store, days_ago, project)
    job = store.jobs.create(project, dataset_id, Spec(), **options)
    if ends:
        claim = store.lifecycle.claim(job.id)
        store.lifecycle.succeed(claim, random.Random(job.id).randbytes(size), {})
    age(store, tables.jobs, job.id, days_ago, "created_at", "finished_at")
    return job


def add_dataset(store, days_ago, project="default"):
    dataset_id = store.datasets.create(project, CURVES).id
    age(store, tables.datasets, dataset_id, days_ago, "created_at")
    return dataset_id


def age(store, table, row_id, days, *columns):
    earlier = {name: table.c[name] - days * DAY for name in columns}
    with store.database.connect() as connection:
        connection.execute(update(table).where(table.c.id == row_id).values(earlier))


def ids(records):
    return {item.id for project in ("default", "lab") for item in records.page(project).items}


def test_only_old_work_that_nothing_needs_is_deleted(phasewise, settings, store):
    store.keys.create("lab")
    old, of_another_project = add_job(store, 31), add_job(store, 40, project="lab")
    reference, old_reference = add_job(store, 90), add_job(store, 90)
    old_follower = add_job(store, 80, reference_job_id=old_reference.id)
    kept = [
        reference,
        old_reference,
        add_job(store, 29, reference_job_id=reference.id),
        add_job(store, 1, dataset_id=old.dataset_id),
        add_job(store, 90, ends=False),
        store.lifecycle.claim(add_job(store, 90, ends=False).id).job,
        add_job(store, 90, callback_url="http://localhost/still-owed"),
    ]
    add_dataset(store, 31)
    unused_but_new = add_dataset(store, 29)
    before = ids(store.jobs), ids(store.datasets)
    assert before[0] == {job.id for job in (*kept, old, of_another_project, old_follower)}

    def prune(*words):
        code, printed, _ = phasewise(
            "prune", "--older-than", "30", *words, database_url=settings.database_url
        )
        assert code == 0
        return printed

    foretold = prune("--dry-run")
    assert foretold.startswith("Would delete 3 jobs and 3 datasets")
    assert "Spared 3 old jobs" in foretold
    assert (ids(store.jobs), ids(store.datasets)) == before
    assert prune().startswith(foretold.replace("Would delete", "Deleted"))
    assert ids(store.jobs) == {job.id for job in kept}
    assert ids(store.datasets) == {unused_but_new, *(job.dataset_id for job in kept)}


def test_the_space_goes_back_to_the_disk_and_what_stays_is_whole(phasewise, settings, store):
    for _ in range(3):
        add_job(store, 2, size=10**6)
    last = add_job(store, 0, size=10**5)
    before = store.database.size()
    assert phasewise("prune", "--older-than", "0.5", database_url=settings.database_url)[0] == 0
    assert store.database.size() < before - 2.9e6
    assert store.results.draws("default", last.id) == random.Random(last.id).randbytes(10**5)


def test_a_file_that_the_release_wrote_shrinks_while_it_is_open(phasewise, tmp_path):
    shutil.copy(STORED / "0.1.0.db", tmp_path / "phasewise.db")
    with closing(Store(Settings(data_dir=tmp_path))) as store:
        add_job(store, 1, size=10**6)
        keys, before = store.keys.all(), store.database.size()
        assert phasewise("prune", "--older-than", "0", data_dir=tmp_path)[0] == 0
        assert store.database.size() < before / 3
        assert store.keys.all() == keys

        after, job = store.database.size(), add_job(store, 0, size=10**6)
        store.jobs.delete("default", job.id)
        assert store.database.size() < after + 10**5


@pytest.mark.slow
def test_beside_a_running_service_the_files_shrink_to_under_a_third(phasewise, tmp_path):
    def size():
        return sum(file.stat().st_size for file in (tmp_path / "data").iterdir())

    with closing(Deployment(tmp_path)) as stack:
        for _ in range(4):
            add_job(stack.store, 0, size=10**6)
        stack.serve(workers=1)
        running = stack.submit(stack.upload(), ENDLESS)
        wait_until(lambda: stack.logged("Job started"), "the job to start")
        before = size()
        assert phasewise("prune", "--older-than", "0")[0] == 0
        assert size() < before / 3
        (job,) = stack.get("/v1/jobs")["items"]
        assert (job["id"], job["state"], job["attempt"]) == (running, "running", 1)
        stack.http.delete(f"/v1/jobs/{running}").raise_for_status()
        assert stack.finished(stack.submit(job["dataset_id"]))["state"] == "succeeded"


@pytest.mark.slow
def test_a_long_reader_puts_off_the_shrinking_and_loses_nothing(phasewise, tmp_path):
    with closing(open_store(Settings(data_dir=tmp_path / "data"))) as store:
        add_job(store, 1, size=10**6)
        with closing(sqlite3.connect(store.database.name)) as backup:
            backup.execute("BEGIN")
            assert len(backup.execute("SELECT id FROM jobs").fetchall()) == 1
            code, printed, told = phasewise("prune", "--older-than", "0")
            assert (code, "Deleted 1 job" in printed, "did not shrink" in told) == (1, True, True)
            assert backup.execute("SELECT length(content) FROM results").fetchall() == [(10**6,)]
        assert phasewise("prune", "--older-than", "0")[0] == 0
        assert store.database.size() < 10**6 / 3


def test_a_wrong_folder_is_named_and_not_created(phasewise, tmp_path):
    code, _, told = phasewise("prune", "--older-than", "1", "--data-dir", "typo")
    assert (code, "no database at" in told, list(tmp_path.iterdir())) == (1, True, [])


@pytest.mark.parametrize("days", ["-1", "nan", "inf", "30d", ""])
def test_days_must_be_a_number_that_is_not_negative(phasewise, capsys, days):
    with pytest.raises(SystemExit, match="2"):
        phasewise("prune", f"--older-than={days}")
    assert "number of days" in capsys.readouterr().err
