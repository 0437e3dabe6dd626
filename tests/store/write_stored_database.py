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
LAPLACE = {"method": "laplace", "draws": 20, "seed": 1}
OF_OTHER_SIGNALS = ("smoothed?points=7&signal=hip", "templates?points=7&signal=force")


def body():
    """Three signals, of which one has its own clock and one is missing from a trial."""
    curves = dataset_body()["curves"]
    for row, curve in enumerate(curves):
        knee = curve.pop("values")
        if row == 2:
            curve["time"], knee, curve["incomplete"] = curve["time"][:24], knee[:24], "end"
        hip = {"time": curve["time"][::2], "values": [-value / 2 for value in knee[::2]]}
        curve["signals"] = {"knee": knee, "hip": hip, "force": [value**2 for value in knee]}
        curve["covariates"] = {"speed": 1 + row / 10, "visit": ("pre", "post")[row % 2]}
    curves[0]["signals"]["knee"][5] = None
    curves[1] |= {"subject": "s01", "landmarks": {"peak": 0.3}}
    del curves[3]["signals"]["force"]
    about = {"name": "Simulated hops ✓", "signal_units": {"knee": "deg"}, "metadata": {"n": 6}}
    return {"curves": curves} | about


def fill(stack):
    _, key = stack.store.keys.create("lab")
    revoked, revoked_key = stack.store.keys.create("lab")
    stack.store.keys.revoke(revoked.id)
    stack.http.headers["Authorization"] = f"Bearer {key}"
    worker = stack.start("worker")
    stack.serve()

    dataset = stack.upload(body())
    edits = {"exclude": ["curve-003"], "signals": ["knee"], "name": "The whole trials"}
    derived = stack.http.post(f"/v1/datasets/{dataset}/derive", json=edits).json()["id"]
    jobs = [
        stack.finished(stack.submit(data, sampling, model=model))
        for data, sampling, model in [
            (dataset, TINY | {"chains": 2}, {"signals": ["knee", "hip"]}),
            (derived, LAPLACE, {"cyclic": True, "templates": "shared"}),
        ]
    ]
    assert all(job["state"] == "succeeded" for job in jobs), jobs
    succeeded = [job["id"] for job in jobs]
    kill_family(worker)
    cancelled, queued = stack.submit(dataset), stack.submit(dataset)
    stack.http.post(f"/v1/jobs/{cancelled}/cancel").raise_for_status()

    paths = [f"/v1/datasets/{data}{end}" for data in (dataset, derived) for end in ("", "/curves")]
    paths += [f"/v1/jobs/{job}" for job in (*succeeded, cancelled)]
    paths += [f"/v1/jobs/{job}/{query}" for job in succeeded for query in QUERIES]
    paths += [f"/v1/jobs/{succeeded[0]}/{query}" for query in OF_OTHER_SIGNALS]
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
