"""A wheel and a git address, each installed in a new environment outside the checkout."""

import re
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from contextlib import closing

import pytest

from tests.support.deployment import Deployment
from tests.support.processes import REPOSITORY, find_program

PACKAGES = ("phasewise", "sampler", "service", "worker")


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
            caches = shutil.ignore_patterns("__pycache__")
            shutil.copytree(REPOSITORY / name, folder / name, ignore=caches)
        else:
            shutil.copy(REPOSITORY / name, folder)
    return folder


def wheel_of(source, tmp_path):
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, source)
    (wheel,) = tmp_path.glob("*.whl")
    files = [path for name in PACKAGES for path in (source / name).rglob("*") if path.is_file()]
    with zipfile.ZipFile(wheel) as archive:
        assert {path.relative_to(source).as_posix() for path in files} <= set(archive.namelist())
    return wheel


def git_address_of(source, tmp_path):
    git, clone = find_program("git"), shutil.copytree(source, tmp_path / "repository")
    author = ["-c", "user.name=Test", "-c", "user.email=test@localhost"]
    for words in (["init"], ["add", "."], [*author, "commit", "--no-gpg-sign", "-m", "Test"]):
        run(git, *words, cwd=clone)
    return f"git+{clone.as_uri()}"


@pytest.mark.parametrize("target_of", [wheel_of, git_address_of])
def test_an_installed_copy_runs_a_job(source, tmp_path, monkeypatch, target_of):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    environment = tmp_path / "environment"
    venv.create(environment, symlinks=True)
    python = environment / "bin" / "python"
    # Dependencies are borrowed, to need no network. The checkout's own link is not among them.
    (packages,) = environment.glob("lib/*/site-packages")
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    options = ["--no-index", "--no-build-isolation", "--no-deps", "--ignore-installed"]
    run(python, "-m", "pip", "install", *options, target_of(source, tmp_path), cwd=tmp_path)
    where = run(python, "-c", "import service; print(service.__file__)", cwd=tmp_path)
    assert where.startswith(str(packages))

    with closing(Deployment(tmp_path / "elsewhere", migrated=False)) as stack:
        program = [environment / "bin" / "phasewise"]
        stack.wait_for_api(stack.start("serve", "--port", str(stack.port), program=program))
        job = stack.finished(stack.submit(stack.upload()))
        assert stack.get(f"/v1/jobs/{job['id']}/aligned")["total"] == 6
        for path in ("/", "/docs", f"/v1/jobs/{job['id']}/report"):
            assert stack.http.get(path).status_code == 200


def test_the_pins_are_names_and_versions_only():
    for line in (REPOSITORY / "constraints.txt").read_text().splitlines():
        assert re.fullmatch(r"[\w.-]+==[\w.]+", line)
