"""The manual's ways to back up and restore."""

import sqlite3
import subprocess
from contextlib import closing

from service.settings import Settings
from service.store import Store


def test_a_backup_of_a_live_database_brings_deleted_work_back(
    request, settings, store, succeeded, tmp_path
):
    before = store.jobs.get("default", succeeded.id)
    if settings.uses_sqlite:
        with closing(sqlite3.connect(store.database.name)) as live:
            live.execute("VACUUM INTO ?", [str(tmp_path / "phasewise.db")])
        store.jobs.delete("default", succeeded.id)
        settings = Settings(data_dir=tmp_path)
    else:
        program = request.getfixturevalue("postgres").program
        database = ["--dbname", settings.database_url.replace("+psycopg", "")]
        dump = subprocess.check_output([program("pg_dump"), *database, "--format", "custom"])
        store.jobs.delete("default", succeeded.id)
        subprocess.run([program("pg_restore"), *database, "--clean"], input=dump, check=True)

    with closing(Store(settings)) as restored:
        restored.ping()
        assert restored.jobs.get("default", succeeded.id) == before
        assert restored.results.draws("default", succeeded.id) == b"the draws"
        assert len(restored.datasets.curves("default", succeeded.dataset_id)) == 3
