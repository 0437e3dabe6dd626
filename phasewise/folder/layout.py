"""Which files in a folder are results, and how they are replaced."""

import json
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import get_args

from sampler.notices import InputError
from service.client import Job
from service.web.figure_names import FigureName, ImageFormat

DATABASE = "phasewise.db"
JOB = "job.json"
REPORT = "report.html"
SUMMARY = "summary.json"
FINDINGS = "findings.txt"
SIGNALS = "signals"
# Written before the fit, so it may be there without any other result.
CUTS = "cut_cycles.png"
_TABLES = ("aligned", "smoothed", "warps", "templates", "scores", "contrasts", "regions", "applied")
_OF_ANALYSES = (
    *(FINDINGS, "workbook.xlsx", "matrices.mat", "matrices.npz"),
    *("effects.csv", "effect_curves.csv", "peaks.csv", "components.csv", "component_scores.csv"),
)
_RECORDS = (JOB, REPORT, DATABASE, SUMMARY, "draws.nc", *(f"{name}.csv" for name in _TABLES))
_FIRST_FIGURES = "aligned templates warps contrasts scores curve traces acceptance applied"
_OF_FIRST_RELEASE = (
    *_RECORDS,
    *(f"{name}.{kind}" for name in _FIRST_FIGURES.split() for kind in ("png", "svg")),
)
_NAMES = (
    *(*_RECORDS, CUTS, *_OF_ANALYSES),
    *(f"{name}.{kind}" for name in get_args(FigureName) for kind in get_args(ImageFormat)),
)


def results_in(out: Path) -> list[Path]:
    """Every file that is, or would be, a result."""
    folders = [out, *sorted(out.glob(f"{SIGNALS}/*/"))]
    return [folder / name for folder in folders for name in _NAMES]


def job_in(folder: Path) -> str | None:
    try:
        return Job.model_validate_json((folder / JOB).read_bytes()).id
    except (OSError, ValueError):
        return None


def check(out: Path) -> None:
    nearest = next(folder for folder in (out, *out.absolute().parents) if folder.exists())
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        raise InputError(f"{nearest} is not a folder that can be written to.", field="out")
    present = [file for file in results_in(out) if file.exists() and file.name != CUTS]
    if job_in(out):
        present = _not_from_the_run(present, out)
    if present:
        raise InputError(
            f"{present[0]} would be overwritten, and is not from an earlier run. "
            "Choose another folder.",
            field="out",
        )


def _not_from_the_run(files: list[Path], out: Path) -> list[Path]:
    """Those that the run in `out` cannot have written, and that are therefore the user's."""
    if (out / FINDINGS).exists():
        return []
    with suppress(OSError, ValueError, LookupError, TypeError):
        if json.loads((out / SUMMARY).read_bytes())["version"] == "0.1.0":
            return [f for f in files if f.parent != out or f.name not in _OF_FIRST_RELEASE]
    return [file for file in files if file.name in _OF_ANALYSES]


@contextmanager
def replacing(out: Path) -> Iterator[Path]:
    """A place for new results. Earlier ones are replaced only once all of these are in hand."""
    out.mkdir(parents=True, exist_ok=True)
    # Not a temporary folder: on Windows its files would stay closed to colleagues when moved.
    staging = out / f".new-{secrets.token_hex(4)}"
    staging.mkdir()
    try:
        yield staging
        new = {out / f.relative_to(staging): f for f in results_in(staging) if f.exists()}
        # Windows cannot replace a file that is open in Excel. Find that out before any is replaced.
        for file in results_in(out) if os.name == "nt" else ():
            with suppress(FileNotFoundError):
                file.open("r+b").close()
        for target, file in new.items():
            target.parent.mkdir(parents=True, exist_ok=True)
            file.replace(target)
        for file in set(results_in(out)) - new.keys():
            file.unlink(missing_ok=True)
        for folder in (*out.glob(f"{SIGNALS}/*/"), out / SIGNALS):
            with suppress(OSError):
                folder.rmdir()
    finally:
        shutil.rmtree(staging, ignore_errors=True)
