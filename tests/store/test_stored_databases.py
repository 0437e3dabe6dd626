"""Databases written by each release, which every later version must open."""

import json
import shutil
from contextlib import closing

import pytest

from tests.store.write_stored_database import STORED
from tests.support.deployment import Deployment


def assert_still_holds(now, then, where):
    """A later version may add fields and reword messages, but not drop or change anything."""
    if isinstance(then, dict):
        for name in then.keys() - {"message"}:
            assert_still_holds(now[name], then[name], f"{where}.{name}")
    elif isinstance(then, list):
        for new, old in zip(now, then, strict=True):
            assert_still_holds(new, old, where)
    elif isinstance(then, float):
        assert now == pytest.approx(then, rel=1e-5, abs=1e-6), where
    else:
        assert now == then, where


@pytest.mark.slow
@pytest.mark.parametrize("version", ["0.1.0", "0.2.0"])
def test_a_stored_database_gives_the_answers_it_gave_and_goes_on_working(version, tmp_path):
    record = json.loads((STORED / f"{version}.json").read_text())
    (tmp_path / "data").mkdir()
    shutil.copy(STORED / f"{version}.db", tmp_path / "data" / "phasewise.db")
    with closing(Deployment(tmp_path, migrated=False)) as stack:
        stack.serve(workers=1)
        for key, status in ((record["revoked_key"], 401), (record["key"], 200)):
            stack.http.headers["Authorization"] = f"Bearer {key}"
            assert stack.http.get("/v1/jobs").status_code == status
        for path, answer in record["answers"].items():
            assert_still_holds(stack.get(path), answer, path)
        for name in ("smoothed", "contrasts", "draws.nc"):
            stack.http.get(f"/v1/jobs/{record['succeeded'][0]}/{name}").raise_for_status()

        follower = stack.submit(record["dataset"], reference_job_id=record["succeeded"][0])
        for job_id in (record["queued"], follower):
            assert stack.finished(job_id)["state"] == "succeeded"
