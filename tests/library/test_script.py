"""`import phasewise` in a process of its own."""

import subprocess
import sys

import pytest

from tests.support.processes import REPOSITORY, clean_environment

pytestmark = pytest.mark.slow

SCRIPT = """
import sys
sys.path.append(sys.path.pop(0))  # The script itself must get past the files beside it.
import phasewise
assert not {"numpy", "pydantic"} & set(sys.modules)
print("started")

import numpy as np
time = np.linspace(0, 1, 20)
waves = [np.sin(6 * time**power) for power in (0.9, 1, 1.1, 1.2)]
short = {"chains": 2, "warmup": 5, "draws": 5}
apart, alone = (phasewise.align(waves, seed=1, sampling=short, processes=n) for n in (2, 1))
print(np.array_equal(apart.warps.mean, alone.warps.mean), phasewise.Client.__name__)
heavy = {"celery", "fastapi", "matplotlib", "psycopg", "sqlalchemy", "sqlite3", "starlette"}
print(sorted(heavy & set(sys.modules)))
"""


def test_a_script_with_no_guard_runs_once_and_its_children_import_nothing_beside_it(tmp_path):
    (tmp_path / "study.py").write_text(SCRIPT)
    for name in ("signal", "numpy", "sampler"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('a file of the user was imported')")
    environment = clean_environment() | {"PYTHONPATH": str(REPOSITORY)}
    command = [sys.executable, "study.py"]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.stdout == "started\nTrue Client\n[]\n", done.stderr
    assert "100%" in done.stderr
