"""Replays the Dockerfile without Docker, and runs a job in the result.

    python -m benchmarks.image          # as root, with debootstrap
    python -m benchmarks.image --arm    # only asks whether every dependency has an ARM wheel

Each FROM is a fresh minimal Debian with Debian's own Python, which stands for the base image. The
job reads simulated C3D files and draws PNG figures, so a missing system library shows. Wheels are
fetched first, by this machine's pip, so the roots need no network.
"""

import argparse
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import tomllib
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from service.reading.lab.c3d.writer import Trial, to_c3d

REPOSITORY = Path(__file__).parents[1]
BASE = re.compile(r"python:(?P<python>[\d.]+)-slim-(?P<suite>\w+)")
PATH = "/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"
JOB = "phasewise align /data/trials --signal LKneeAngles:X --method laplace --figures png --out out"
# Debian 12 has glibc 2.36.
ARM = ["manylinux2014_aarch64", *(f"manylinux_2_{minor}_aarch64" for minor in range(17, 37))]


@dataclass
class Stage:
    root: Path
    folder: str = "/"
    user: str = "0"
    environment: dict[str, str] = field(default_factory=lambda: {"PATH": PATH})

    def at(self, path):
        return self.root / (Path(self.folder) / path).relative_to("/")

    def run(self, command, **more):
        # /proc is mounted in a namespace of its own, so that nothing stays mounted.
        enter = ["unshare", f"--mount-proc={self.root}/proc", "chroot", f"--userspec={self.user}"]
        settings = [f"{name}={value}" for name, value in (self.environment | more).items()]
        script = f"cd {shlex.quote(self.folder)} && {command}"
        subprocess.run([*enter, self.root, "env", "-i", *settings, "sh", "-c", script], check=True)


def instructions():
    text = re.sub(r"(?m)^#.*\n|\\\n", "", (REPOSITORY / "Dockerfile").read_text())
    return [line.split(maxsplit=1) for line in text.splitlines() if line.strip()]


def download(folder, python, *flags, building=False):
    project = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())
    # Debian's Python is 3.11.2, for which redis wants async-timeout. The base image's is later.
    for_building = [*project["build-system"]["requires"], "async-timeout"]
    names = project["project"]["dependencies"] + for_building * building
    pip = [sys.executable, "-m", "pip", "download", "--quiet", "--only-binary=:all:"]
    pins = ["--constraint", REPOSITORY / "constraints.txt", "--python-version", python]
    subprocess.run([*pip, *pins, *flags, "--dest", folder, *names], check=True)
    return sorted(path.name for path in folder.iterdir())


def copy_context(target):
    for name in re.findall(r"(?m)^!(.+)$", (REPOSITORY / ".dockerignore").read_text()):
        if (source := REPOSITORY / name).is_dir():
            shutil.copytree(source, target / name, ignore=shutil.ignore_patterns("__pycache__"))
        else:
            shutil.copy(source, target)


def make_base(root, suite):
    packages = "--include=python3,python3-venv,python-is-python3"
    command = ["debootstrap", "--variant=minbase", packages, suite, root]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    (root / "dev/shm").chmod(0o1777)


def replay(scratch, base, wheels):
    stages = {}
    for word, rest in instructions():
        print(word, " ".join(rest.split()), flush=True)
        if word == "FROM":
            stage = stages[rest.split()[-1]] = Stage(scratch / f"stage{len(stages)}")
            subprocess.run(["cp", "--archive", base, stage.root], check=True)
            shutil.copytree(wheels, stage.at("/wheels"))
        elif word == "WORKDIR":
            stage.folder = rest
            stage.at(".").mkdir(parents=True, exist_ok=True)
        elif word == "COPY" and rest == ". .":
            copy_context(stage.at("."))
        elif word == "COPY":
            origin, source, target = rest.split()
            source = stages[origin.removeprefix("--from=")].at(source)
            shutil.copytree(source, stage.at(target), symlinks=True)
        elif word == "RUN":
            stage.run(rest, PIP_NO_INDEX="1", PIP_FIND_LINKS="/wheels", PIP_QUIET="1")
        elif word == "ENV":
            rest = rest.replace("$PATH", stage.environment["PATH"])
            stage.environment |= dict(pair.split("=", 1) for pair in shlex.split(rest))
        elif word == "USER":
            stage.user = f"{rest}:{rest}"
        elif word not in ("EXPOSE", "CMD"):
            raise SystemExit(f"{word} cannot be replayed.")
    return stage


def run_job(stage):
    generator, time = np.random.default_rng(1), np.linspace(0, 1, 101)
    stage.at("/data/trials").mkdir()
    for number in range(6):
        knee = 60 * np.exp(-(((time - generator.normal(0.6, 0.04)) / 0.12) ** 2))
        angles = {"LKneeAngles": knee[:, None] + generator.normal(0, 0.3, (101, 3))}
        stage.at(f"/data/trials/{number}.c3d").write_bytes(to_c3d(Trial(100, angles=angles)))
    stage.run(JOB)
    # These are loaded only for other formats, and by the server and the workers.
    stage.run("python -c 'import celery, h5py, openpyxl, psycopg, scipy.io, uvicorn, xlrd'")
    pictures = list(stage.at("out").rglob("*.png"))
    if not pictures or not all(path.read_bytes().startswith(b"\x89PNG") for path in pictures):
        raise SystemExit("The job drew no PNG.")
    print(f"The job read 6 C3D files and drew {len(pictures)} PNG figures.")


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--arm", action="store_true", help="check the wheels for Linux on ARM")
    parser.add_argument("--base", type=Path, help="where to keep the Debian root for another run")
    arguments = parser.parse_args()
    python, suite = BASE.search((REPOSITORY / "Dockerfile").read_text()).groups()
    with tempfile.TemporaryDirectory(prefix="phasewise-image-") as folder:
        scratch = Path(folder)
        if arguments.arm:
            wheels = download(scratch, python, *(f"--platform={tag}" for tag in ARM))
            native = sum("aarch64" in name for name in wheels)
            print(f"All {len(wheels)} packages have a wheel for ARM; {native} are compiled.")
            return
        download(scratch / "wheels", python, building=True)
        base = arguments.base or scratch / "base"
        if not base.exists():
            make_base(base, suite)
        run_job(replay(scratch, base, scratch / "wheels"))


if __name__ == "__main__":
    main()
