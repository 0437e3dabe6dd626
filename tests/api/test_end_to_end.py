"""Public lab data, uploaded with curl and sampled by a real worker, on each set-up."""

import csv
import json
import subprocess
from collections import defaultdict

import numpy as np
import pytest

from tests.support.processes import REPOSITORY, find_program

DATA = REPOSITORY.parent / "shared" / "data"
SHORT_RUN = {"chains": 1, "warmup": 30, "draws": 30, "seed": 1}
POINTS = 1001


def curl(deployment, path, *words):
    command = [find_program("curl"), "-sS", "--noproxy", "*", *words, deployment.url + path]
    return json.loads(subprocess.run(command, check=True, capture_output=True).stdout)


def read_table(path):
    """For each curve: its group, times and values, read without the service's code."""
    rows = defaultdict(list)
    with path.open(newline="") as file:
        for row in csv.DictReader(file):
            rows[row["curve"], row["group"]].append((float(row["time"]), float(row["value"])))
    return {name: (group, *np.array(pairs).T) for (name, group), pairs in rows.items()}


def spread_within(groups, curves):
    return sum(
        ((curves[groups == g] - curves[groups == g].mean(0)) ** 2).sum() for g in set(groups)
    )


@pytest.mark.parametrize("name", ["nonan_walk_knee_raw", "dorn2012_running_grf"])
def test_a_file_comes_back_as_aligned_curves_warps_and_templates(deployment, name):
    file = DATA / f"{name}.csv"
    if not file.exists():
        pytest.skip(f"the public data set {name} is not in ../shared/data")
    truth = read_table(file)

    dataset = curl(deployment, "/v1/datasets/import", "-F", f"files=@{file}")
    request = json.dumps({"dataset_id": dataset["id"], "sampling": SHORT_RUN})
    job = curl(deployment, "/v1/jobs", "-H", "Content-Type: application/json", "-d", request)
    job = curl(deployment, job["links"]["self"] + "?wait=120")
    assert (job["state"], job["attempt"], job["progress"]["fraction"]) == ("succeeded", 1, 1), job
    aligned = curl(deployment, job["links"]["aligned"] + f"?points={POINTS}")
    warps = curl(deployment, job["links"]["warps"])
    templates = curl(deployment, job["links"]["templates"])

    assert [curve["id"] for curve in aligned["curves"]] == list(truth)
    grid, observed = np.array(warps["grid"]), []
    for curve, warp in zip(aligned["curves"], warps["curves"], strict=True):
        group, time, values = truth[curve["id"]]
        assert (curve["group"], warp["start"], warp["end"]) == (group, time[0], time[-1])
        assert (warp["mean"][0], warp["mean"][-1]) == pytest.approx((0, 1))
        assert np.all(np.diff(warp["mean"]) > 0)
        observed.append(np.interp(time[0] + grid * np.ptp(time), time, values))
        warped_back = np.interp(warp["mean"], aligned["grid"], curve["values"])
        np.testing.assert_allclose(warped_back, observed[-1], atol=0.02 * np.ptp(values))

    groups = np.array([curve["group"] for curve in aligned["curves"]])
    after = np.array([curve["values"][:: POINTS // 100] for curve in aligned["curves"]])
    assert spread_within(groups, after) < 0.9 * spread_within(groups, np.array(observed))
    assert [template["name"] for template in templates["groups"]] == dataset["groups"]
    for template in templates["groups"]:
        average = after[groups == template["name"]].mean(axis=0)
        assert np.sqrt(np.mean((template["mean"] - average) ** 2)) < 0.05 * np.ptp(average)
        assert np.all(np.less(template["lower"], template["upper"]))
