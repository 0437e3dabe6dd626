"""A wheel and a git address, each installed in a new environment outside the checkout."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import venv
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from jupyter_client import KernelManager

from phasewise import Client
from sampler.kernel import build, library
from tests.support.deployment import Deployment
from tests.support.processes import REPOSITORY, find_program

PACKAGES = ("phasewise", "sampler", "service", "worker")
KNEES = REPOSITORY.parent / "shared/data/fgdi_walk_knee.csv"
SHORT = {"chains": 2, "warmup": 4, "draws": 6}
EXAMPLE = """
import csv, sys
import numpy as np
import phasewise

assert phasewise.__file__.startswith(sys.prefix)
rows = list(csv.DictReader(open({knees!r})))
angles = np.array([float(row["value"]) for row in rows]).reshape(-1, 101)
labels, people = ([row[name] for row in rows[::101]] for name in ("group", "subject"))

result = phasewise.align(angles, groups=labels, subjects=people, seed=1, sampling={sampling})
p_values = np.array([effect.p_value for effect in result.effects().effects], dtype=float)
np.savez("numbers.npz", result.aligned.values, result.warps.mean, result.templates.mean, p_values)
assert result.summary.diagnostics.converged is False
"""


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """The files that the Dockerfile builds from, and no others."""
    folder = tmp_path_factory.mktemp("source")
    for name in re.findall(r"^!(.+)$", (REPOSITORY / ".dockerignore").read_text(), re.MULTILINE):
        if (REPOSITORY / name).is_dir():
            caches = shutil.ignore_patterns("__pycache__", "kernel-*")
            shutil.copytree(REPOSITORY / name, folder / name, ignore=caches)
        else:
            shutil.copy(REPOSITORY / name, folder)
    return folder


def install(target, folder):
    """A new environment. Dependencies are borrowed, but not the checkout's own link."""
    venv.create(folder, symlinks=True)
    (packages,) = folder.glob("lib/*/site-packages")
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    options = ["--no-index", "--no-build-isolation", "--no-deps", "--no-compile", "-I"]
    run(folder / "bin/python", "-m", "pip", "install", *options, target, cwd=folder)
    return folder


@pytest.fixture(scope="module", autouse=True)
def away_from_the_checkout():
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("PYTHONPATH", raising=False)
        yield


@pytest.fixture(scope="module")
def from_wheel(source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, source)
    return install(next(folder.glob("*.whl")), folder / "environment")


@pytest.fixture(scope="module")
def from_git(source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("git")
    git, clone = find_program("git"), shutil.copytree(source, folder / "repository")
    author = ["-c", "user.name=Test", "-c", "user.email=test@localhost"]
    for words in (["init"], ["add", "."], [*author, "commit", "--no-gpg-sign", "-m", "Test"]):
        run(git, *words, cwd=clone)
    return install(f"git+{clone.as_uri()}", folder / "environment")


@pytest.fixture(scope="module")
def installed_server(from_wheel, tmp_path_factory):
    with closing(Deployment(tmp_path_factory.mktemp("elsewhere"), migrated=False)) as stack:
        program = [from_wheel / "bin" / "phasewise"]
        stack.wait_for_api(stack.start("serve", "--port", str(stack.port), program=program))
        yield stack


def package_files(folder):
    files = (path for name in PACKAGES for path in (folder / name).rglob("*") if path.is_file())
    written = (path for path in files if path.suffix not in (".pyc", ".so"))
    return {path.relative_to(folder): path.read_bytes() for path in written}


@pytest.mark.slow
def test_both_installs_hold_every_file_so_what_one_does_the_other_does(
    source, from_wheel, from_git
):
    expected = package_files(source)
    assert Path("phasewise/py.typed") in expected
    for environment in (from_wheel, from_git):
        assert package_files(next(environment.glob("lib/*/site-packages"))) == expected
        assert run(environment / "bin/phasewise", "--version").startswith("phasewise ")
        loaded = "from sampler.kernel.library import compiled; print(compiled)"
        if library.compiled:
            assert str(environment) in run(
                environment / "bin/python", "-c", loaded, cwd=environment
            )


@pytest.mark.slow
def test_an_installed_copy_serves(installed_server):
    stack = installed_server
    job = stack.finished(stack.submit(stack.upload()))
    assert stack.get(f"/v1/jobs/{job['id']}/aligned")["total"] == 6
    for path in ("/", "/docs", f"/v1/jobs/{job['id']}/report"):
        assert stack.http.get(path).status_code == 200


def as_script(environment, code, folder):
    (folder / "study.py").write_text(code)
    assert run(environment / "bin/python", "study.py", cwd=folder) == "ran\n"


def in_notebook(environment, code, folder):
    kernel = KernelManager(transport="tcp", ip="127.0.0.1", connection_file=str(folder / "k.json"))
    python = str(environment / "bin/python")
    kernel.kernel_spec.argv = [python, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    kernel.start_kernel(cwd=folder, env=os.environ | {"IPYTHONDIR": str(folder)})
    client, shown = kernel.client(), []
    try:
        client.start_channels()
        client.wait_for_ready(120)
        reply = client.execute_interactive(code, output_hook=shown.append, timeout=240)["content"]
    finally:
        client.stop_channels()
        kernel.shutdown_kernel(now=True)
    assert reply["status"] == "ok", reply
    displayed = [message["content"].get("data", {}) for message in shown]
    assert any("image/png" in data for data in displayed)
    assert any("104 curves in 4 groups" in data.get("text/plain", "") for data in displayed)


@pytest.mark.slow
@pytest.mark.skipif(not KNEES.exists(), reason="the public knee curves are not beside the checkout")
def test_a_script_and_a_notebook_give_the_numbers_of_the_service(
    from_wheel, from_git, installed_server, tmp_path
):
    with Client(installed_server.url) as client:
        job = client.submit(client.upload(KNEES), sampling=SHORT | {"seed": 1})
        client.wait(job, progress=False)
        served = (client.aligned(job).values, client.warps(job).mean, client.templates(job).mean)
        p_values = [effect.p_value for effect in client.effects(job).effects]

    start = EXAMPLE.format(knees=str(KNEES), sampling=SHORT)
    for environment, way, end in (
        (from_wheel, as_script, "result.report('report.html'); print('ran')"),
        (from_git, in_notebook, "result.plot(); result"),
    ):
        (folder := tmp_path / way.__name__).mkdir()
        way(environment, start + end, folder)
        with np.load(folder / "numbers.npz") as saved:
            for ours, theirs in zip(saved.values(), [*served, p_values], strict=True):
                np.testing.assert_array_equal(ours, np.array(theirs, dtype=float))
    assert "104 curves" in (tmp_path / "as_script/report.html").read_text()


def test_the_pins_are_names_and_versions_only():
    for line in (REPOSITORY / "constraints.txt").read_text().splitlines():
        assert re.fullmatch(r"[\w.-]+==[\w.]+", line)


def test_the_kernel_compiles_without_a_warning():
    strict = [find_program("cc"), *build.SYSTEM_COMPILER[1:], "-Wall", "-Wextra", "-Werror"]
    run(*strict, "-fsyntax-only", *build.SOURCES.glob("*.c"))


@pytest.mark.slow
def test_a_machine_that_cannot_compile_gets_a_working_package(source, tmp_path):
    copy = shutil.copytree(source, tmp_path / "source")
    (copy / "sampler/kernel/c/algebra.c").write_text("not C")
    python = install(copy, tmp_path / "environment") / "bin/python"
    program = (
        "from sampler.kernel.library import compiled; from sampler.simulate import hop;"
        "import phasewise; values = [curve.values for curve in hop(0, (4,), 30).curves];"
        "print(compiled, phasewise.align(values, sampling={'method': 'laplace'}).warps.mean.shape)"
    )
    assert run(python, "-c", program, cwd=tmp_path) == "None (4, 101)\n"
