"""The folder of results: what it holds, how it is replaced, and its use as a reference."""

import argparse
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import get_args

from phasewise.saved import DATABASE, JOB
from sampler.notices import InputError
from service.client import Job
from service.web.figure_names import FigureName, ImageFormat

REPORT = "report.html"
TABLES = ("aligned", "smoothed", "warps", "templates")
OUTPUTS = (
    *(JOB, REPORT, DATABASE, "summary.json", "draws.nc"),
    *(f"{name}.csv" for name in (*TABLES, "scores", "contrasts", "regions", "applied")),
    *(f"{name}.{kind}" for name in get_args(FigureName) for kind in get_args(ImageFormat)),
)


def check(out: Path) -> None:
    nearest = next(folder for folder in (out, *out.absolute().parents) if folder.exists())
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        raise InputError(f"--out: {nearest} is not a folder that can be written to.")
    foreign = next((name for name in OUTPUTS if (out / name).exists()), None)
    if foreign and _job_in(out) is None:
        raise InputError(
            f"{out / foreign} would be overwritten, and is not from an earlier run. "
            "Choose another --out."
        )


@contextmanager
def replacing(out: Path) -> Iterator[Path]:
    """A place for new results. Earlier ones are replaced only once all of these are in hand."""
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=out, prefix=".new-") as staging:
        yield Path(staging)
        for name in OUTPUTS:
            if (new := Path(staging, name)).exists():
                new.replace(out / name)
            else:
                (out / name).unlink(missing_ok=True)


def find_reference(args: argparse.Namespace) -> str | None:
    """The earlier job's id."""
    if args.reference is None:
        if args.reference_group is not None:
            raise InputError("--reference-group needs --reference.")
        return None
    folder = Path(args.reference)
    if args.url and not folder.is_dir():
        return args.reference
    job_id = _job_in(folder)
    if job_id is None:
        raise InputError(f"--reference: {folder} holds no result of `phasewise align`.")
    if folder.resolve() == args.out.resolve():
        raise InputError("The results would overwrite the reference. Choose another --out.")
    made_here = (folder / DATABASE).is_file()
    if made_here == bool(args.url):
        how = "without --url. Leave it out" if made_here else "on a server. Give its --url"
        raise InputError(f"--reference: {folder} was aligned {how}.")
    return job_id


def _job_in(folder: Path) -> str | None:
    try:
        return Job.model_validate_json((folder / JOB).read_bytes()).id
    except (OSError, ValueError):
        return None
