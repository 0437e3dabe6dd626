"""Write this version's database into `stored/`, with the answers that the API gives from it.

Run `python -m tests.store.write_stored_database` once for each release that changes a table or a
stored format. The files of a version that has been released must never be written again.
"""

import json
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from sampler import __version__
from tests.support.deployment import TINY, Deployment, dataset_body
from tests.support.processes import kill_family

STORED = Path(__file__).with_name("stored")
# Off the default grid, answers are computed from the draws rather than served as they were stored.
QUERIES = ("aligned?points=7", "warps?points=7", "templates?points=7", "warps?limit=1", "summary")


def fill(stack):
    _, key = stack.store.keys.create("lab")
    revoked, revoked_key = stack.store.keys.create("lab")
    stack.store.keys.revoke(revoked.id)
    stack.http.headers["Authorization"] = f"Bearer {key}"
    worker = stack.start("worker")
    stack.serve()

    body = dataset_body() | {"name": "Simulated hops ✓", "value_unit": "deg", "metadata": {"n": 6}}
    body["curves"][0]["values"][5] = None
    body["curves"][1] |= {"subject": "s01", "landmarks": {"peak": 0.3}}
    dataset = stack.upload(body)
    succeeded = [
        stack.finished(stack.submit(dataset, sampling, model=model))["id"]
        for sampling, model in [
            (TINY | {"chains": 2}, {}),
            (TINY | {"method": "gibbs"}, {"kind": "gardella", "templates": "shared"}),
        ]
    ]
    kill_family(worker)
    cancelled, queued = stack.submit(dataset), stack.submit(dataset)
    stack.http.post(f"/v1/jobs/{cancelled}/cancel").raise_for_status()

    paths = [f"/v1/datasets/{dataset}", f"/v1/datasets/{dataset}/curves"]
    paths += [f"/v1/jobs/{job}" for job in (*succeeded, cancelled)]
    paths += [f"/v1/jobs/{job}/{query}" for job in succeeded for query in QUERIES]
    return {
        "key": key,
        "revoked_key": revoked_key,
        "dataset": dataset,
        "succeeded": succeeded,
        "queued": queued,
        "answers": {path: stack.get(path) for path in paths},
    }


def main():
    STORED.mkdir(exist_ok=True)
    target = STORED / f"{__version__}.db"
    with tempfile.TemporaryDirectory() as folder, closing(Deployment(Path(folder))) as stack:
        record = fill(stack)
        target.unlink(missing_ok=True)
        with closing(sqlite3.connect(stack.store.database.name)) as database:
            database.execute("VACUUM INTO ?", [str(target)])
    target.with_suffix(".json").write_text(json.dumps(record) + "\n")
    print(f"Wrote {target.name} ({target.stat().st_size // 1024} kB) and its answers.")


if __name__ == "__main__":
    main()
