"""Compiles the kernel. Installing runs this, so it uses the standard library alone."""

import hashlib
import platform
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

FOLDER = Path(__file__).parent
SOURCES = FOLDER / "c"
SUFFIX = ".dll" if sys.platform == "win32" else ".so"
ON_X86 = platform.machine().lower() in ("x86_64", "amd64")
# Not -ffast-math: diverging trajectories rely on NaN. The kernel does not link against Python.
FLAGS = (
    *("-std=gnu11", "-O3", "-shared", "-fPIC", "-fvisibility=hidden"),
    *("-ffp-contract=fast", "-fno-math-errno", "-fno-trapping-math"),
)
SYSTEM_COMPILER = ("cc", *("-mavx2", "-mfma") * ON_X86)
# From the `ziglang` wheel. Left to itself, it would use every feature of this very processor.
WHEEL_COMPILER = (
    *(sys.executable, "-m", "ziglang", "cc"),
    "-mcpu=x86_64_v3" if ON_X86 else "-mcpu=baseline",
)


def library_path() -> Path:
    """Named after its sources, so that a stale library is never loaded."""
    sources = b"".join(path.read_bytes() for path in sorted(SOURCES.glob("*.[ch]")))
    return FOLDER / f"kernel-{hashlib.sha256(sources).hexdigest()[:12]}{SUFFIX}"


def compile_with(compiler: Sequence[str], sources: Sequence[Path], target: Path) -> str | None:
    """Returns what went wrong, if anything did."""
    command = [*compiler, *FLAGS, *map(str, sources), "-o", str(target), "-lm"]
    try:
        done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    except OSError as error:
        return str(error)
    return done.stderr or "the compiler failed" if done.returncode else None


def has_system_compiler() -> bool:
    with tempfile.TemporaryDirectory() as folder:
        trial = Path(folder, "trial.c")
        trial.write_bytes((SOURCES / "common.h").read_bytes())
        return compile_with(SYSTEM_COMPILER, [trial], trial.with_suffix(SUFFIX)) is None


def build() -> str | None:
    """Replaces the library beside this file. Returns what went wrong, if anything did."""
    compiler = SYSTEM_COMPILER if has_system_compiler() else WHEEL_COMPILER
    with tempfile.TemporaryDirectory() as folder:
        built = Path(folder, f"kernel{SUFFIX}")
        if problem := compile_with(compiler, sorted(SOURCES.glob("*.c")), built):
            return problem
        # Unlinked first, since writing into a library would crash a process that has it loaded.
        for earlier in FOLDER.glob(f"kernel-*{SUFFIX}"):
            earlier.unlink()
        library_path().write_bytes(built.read_bytes())
    return None


if __name__ == "__main__":
    sys.exit(build())
