import os

import pytest

from sampler.cores import available_cores

V1 = "3:cpuset:/\n2:cpu,cpuacct:/docker/abc\n"


def v1(folder, quota):
    return {f"{folder}/cpu.cfs_quota_us": quota, f"{folder}/cpu.cfs_period_us": "100000\n"}


@pytest.mark.parametrize(
    ("membership", "files", "cores"),
    [
        (None, {}, 16),
        ("0::/\n", {"cpu.max": "max 100000\n"}, 16),
        ("0::/\n", {"cpu.max": "200000 100000\n"}, 2),
        ("0::/\n", {"cpu.max": "150000 100000\n"}, 2),
        ("0::/\n", {"cpu.max": "10000 100000\n"}, 1),
        ("0::/\n", {"cpu.max": "6400000 100000\n"}, 16),
        ("0::/\n", {"cpu.max": "spoilt"}, 16),
        ("0::/a/b\n", {"a/cpu.max": "150000 50000", "a/b/cpu.max": "max 100000"}, 3),
        ("0::/a/b\n", {"a/other/cpu.max": "100000 100000"}, 16),
        (V1, v1("cpu,cpuacct/docker/abc", "400000\n"), 4),
        (V1, v1("cpu", "300000\n"), 3),
        (V1, v1("cpu", "-1\n"), 16),
    ],
)
def test_a_quota_limits_the_cores(tmp_path, monkeypatch, membership, files, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    tree = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (tree | ({"proc/self/cgroup": membership} if membership else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert available_cores(tmp_path) == cores
