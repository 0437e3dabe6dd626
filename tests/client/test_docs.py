"""The curl and Python examples of the README and docs/clients.md, run as they are printed."""

import re
import subprocess

import numpy as np
import pytest
from matplotlib import pyplot

from sampler.curves import Curve
from tests.support.processes import REPOSITORY, find_program
from tests.web.samples import doubled, long_table, read_table

pytestmark = pytest.mark.slow

ADDRESS = "http://127.0.0.1:8000"
RELEASED = REPOSITORY / "tests/client/release_example.txt"


def waves():
    """The examples use the default settings, which converge soonest on curves this simple."""
    rng, time = np.random.default_rng(0), np.linspace(0, 1, 30)
    curves = []
    for row in range(6):
        wave = np.sin(4 * np.pi * time ** rng.uniform(0.93, 1.07)) * rng.uniform(0.9, 1.1)
        curves.append(
            Curve.of(f"c{row}", time, wave + rng.normal(0, 0.03, 30), f"group-{row // 3 + 1}")
        )
    return curves


@pytest.fixture
def example(server, tmp_path, monkeypatch):
    """A function from a page and a language to its example, aimed at the test's server."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    (tmp_path / "knee.csv").write_bytes(long_table(waves()))
    (tmp_path / "moment.csv").write_bytes(long_table(doubled(waves())))

    def block(page, language):
        blocks = re.findall(rf"```{language}\n(.*?)```", (REPOSITORY / page).read_text(), re.DOTALL)
        (code,) = (code for code in blocks if ADDRESS in code)
        return code.replace(ADDRESS, server.url)

    return block


def run_curl(script):
    for program in ("curl", "jq"):
        find_program(program)
    command = ["bash", "-euo", "pipefail", "-c", script]
    return subprocess.run(command, check=True, capture_output=True, text=True, timeout=120).stdout


def test_curl_in_the_readme(example, tmp_path):
    assert run_curl(example("README.md", "sh")).split() == ['"succeeded"', "true"]
    assert len(read_table((tmp_path / "aligned.csv").read_bytes())) == 6 * 101


def test_python_in_the_readme(example, tmp_path):
    (code,) = re.findall(r"```python\n(.*?)```", (REPOSITORY / "README.md").read_text(), re.DOTALL)
    exec(code, {})
    assert "group-2" in (tmp_path / "report.html").read_text()


def test_curl(example, tmp_path):
    assert '"converged": true' in run_curl(example("docs/clients.md", "sh"))
    assert len(read_table((tmp_path / "aligned.csv").read_bytes())) == 6 * 101
    assert (tmp_path / "warps.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "released", [False, True], ids=["today", "as the first release printed it"]
)
def test_the_python_client(example, server, tmp_path, capsys, released):
    names = {}
    code = RELEASED.read_text() if released else example("docs/clients.md", "python")
    exec(code.replace(ADDRESS, server.url), names)
    np.testing.assert_allclose(names["moments"].values, 2 * names["aligned"].values)
    assert "('group-1', 'group-2') timing" in capsys.readouterr().out
    assert f"reference job {names['job'].id}" in (tmp_path / "patient.html").read_text()


def test_the_library(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    code = re.findall(
        r"```python\n(.*?)```", (REPOSITORY / "docs/clients.md").read_text(), re.DOTALL
    )[0]
    curves = waves()
    names = {"angles": [c.values for c in curves], "labels": [c.group for c in curves]}
    exec(code, names := names | {"people": list("abcdef")})
    pyplot.close("all")
    assert names["result"].summary.diagnostics.converged
    printed = capsys.readouterr().out
    assert printed.index("No difference") < printed.index("The alignment converged.")
    assert (tmp_path / "aligned.pdf").read_bytes().startswith(b"%PDF")
    assert "6 curves" in (tmp_path / "report.html").read_text()
