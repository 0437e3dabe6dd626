"""`phasewise align`: from files to tables and a report, through the client."""

import argparse
import json
import os
import signal
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, get_args

from sampler.notices import InputError, Notice
from sampler.posterior.summary import Summary
from service.align_options import (
    SPEC_FLAGS,
    add_arguments,
    flag_of,
    gather_files,
    job_settings,
    reading_options,
)
from service.client import KEY_VARIABLE, Client, Dataset, Job, PhasewiseError
from service.errors import ServiceError
from service.formats import csv_writer
from service.formats.options import ReadOptions
from service.private_server import DATABASE, private_server
from service.web import verdict
from service.web.figure_names import MOST_COMPARED_GROUPS, FigureName, ImageFormat

__all__ = ["add_arguments", "run"]

JOB = "job.json"
REPORT = "report.html"
TABLES = ("aligned", "smoothed", "warps", "templates")
OUTPUTS = (
    *(JOB, REPORT, DATABASE, "summary.json", "draws.nc"),
    *(f"{name}.csv" for name in (*TABLES, "scores", "contrasts", "regions", "applied")),
    *(f"{name}.{kind}" for name in get_args(FigureName) for kind in get_args(ImageFormat)),
)
MOST_LINES = 12


def run(args: argparse.Namespace) -> int:
    """0 if the results were written, converged or not; 1 on failure; 130 if interrupted."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        _align(args)
    except (InputError, PhasewiseError, ServiceError, OSError) as error:
        _tell(f"phasewise: {_explain(error)}")
        return 1
    except KeyboardInterrupt:
        _tell("phasewise: Interrupted.")
        return 130
    return 0


def _align(args: argparse.Namespace) -> None:
    out: Path = args.out
    settings, options = job_settings(args), reading_options(args)
    results = [out / name for name in OUTPUTS]
    files = gather_files(args.files, results)
    other_files = gather_files(args.apply, results) if args.apply else files
    reference, earlier_database = _find_reference(args)
    _check_folder(out)

    with ExitStack() as stack:
        server = None if args.url else stack.enter_context(private_server(earlier_database))
        client = stack.enter_context(Client(server.url, server.key) if server else Client(args.url))
        dataset = client.upload(*files, name=args.name, **options)
        _describe(dataset, args.quiet)
        other = None
        if args.apply or args.apply_signal:
            other = _upload_other(client, other_files, args)
        job = _fit(client, client.submit(dataset, reference=reference, **settings), args.quiet)
        if not args.quiet:
            _tell("Writing the tables and the report ...")
        summary = client.summary(job)
        contrasts: dict[str, Any] = {"contrasts": [], "warnings": []}
        if 1 < len(dataset.groups) <= MOST_COMPARED_GROUPS:
            contrasts = json.loads(client.download(job, "contrasts", level=args.level))

        # Earlier results are replaced only once all the new ones are in hand.
        out.mkdir(parents=True, exist_ok=True)
        staging = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=out, prefix=".new-")))
        misfit = None
        if other:
            try:
                applied = client.download(job, "apply", other, format="csv")
                (staging / "applied.csv").write_bytes(applied)
                for warning in json.loads(client.download(job, "apply", other, limit=1))[
                    "warnings"
                ]:
                    _tell(f"Warning: {warning['message']}")
            except PhasewiseError as error:
                misfit, other = error, None
        for name, content in _results(client, job, other, summary, contrasts, args):
            (staging / name).write_bytes(content)
        if server:
            server.copy_database(staging / DATABASE)
        for name in OUTPUTS:
            if (staging / name).exists():
                (staging / name).replace(out / name)
            else:
                (out / name).unlink(missing_ok=True)
        _conclude(summary, dataset.warnings)
        _compare(contrasts)
        print(_printable(f"The report is {out / REPORT}"))
    if misfit:
        raise InputError(f"The warps could not be applied to the other signal. {misfit}")


def _find_reference(args: argparse.Namespace) -> tuple[str | None, Path | None]:
    """The earlier job's id and, without a server, the database that holds it."""
    if args.reference is None:
        if args.reference_group is not None:
            raise InputError("--reference-group needs --reference.")
        return None, None
    folder = Path(args.reference)
    if args.url and not folder.is_dir():
        return args.reference, None
    job_id = _job_in(folder)
    if job_id is None:
        raise InputError(f"--reference: {folder} holds no result of `phasewise align`.")
    if folder.resolve() == args.out.resolve():
        raise InputError("The results would overwrite the reference. Choose another --out.")
    made_here = (folder / DATABASE).is_file()
    if made_here == bool(args.url):
        how = "without --url. Leave it out" if made_here else "on a server. Give its --url"
        raise InputError(f"--reference: {folder} was aligned {how}.")
    return job_id, folder / DATABASE if made_here else None


def _job_in(folder: Path) -> str | None:
    try:
        return Job.model_validate_json((folder / JOB).read_bytes()).id
    except (OSError, ValueError):
        return None


def _check_folder(out: Path) -> None:
    nearest = next(folder for folder in (out, *out.absolute().parents) if folder.exists())
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        raise InputError(f"--out: {nearest} is not a folder that can be written to.")
    foreign = next((name for name in OUTPUTS if (out / name).exists()), None)
    if foreign and _job_in(out) is None:
        raise InputError(
            f"{out / foreign} would be overwritten, and is not from an earlier run. "
            "Choose another --out."
        )


def _upload_other(
    client: Client, files: Iterable[tuple[str, bytes]], args: argparse.Namespace
) -> Dataset:
    try:
        other = client.upload(*files, name=args.apply_signal, **reading_options(args, applied=True))
    except PhasewiseError as error:
        hint = " Set it with --apply-signal." * (error.problem.get("field") == "signal")
        raise InputError(f"The other signal: {error}{hint}") from None
    _describe(other, args.quiet)
    return other


def _fit(client: Client, job: Job, quiet: bool) -> Job:
    try:
        return client.wait(job, progress=not quiet)
    except KeyboardInterrupt:
        with suppress(PhasewiseError):
            client.patience = 0
            client.cancel(job)
        raise


def _results(
    client: Client,
    job: Job,
    other: Dataset | None,
    summary: Summary,
    contrasts: dict[str, Any],
    args: argparse.Namespace,
) -> Iterator[tuple[str, bytes]]:
    yield JOB, client.download(job, "")
    yield "summary.json", summary.model_dump_json(indent=2).encode()
    yield "scores.csv", client.download(job, "summary", format="csv")
    for name in TABLES:
        yield f"{name}.csv", client.download(job, name, format="csv", level=args.level)
    if compared := bool(contrasts["contrasts"]):
        yield "contrasts.csv", csv_writer.write_result(contrasts)
        yield "regions.csv", csv_writer.write_regions(contrasts)
    yield "draws.nc", client.download(job, "draws.nc")
    yield REPORT, client.download(job, "report", other, level=args.level)

    chains = not summary.approximate
    exists = {"applied": bool(other), "contrasts": compared, "traces": chains, "acceptance": chains}
    for name in get_args(FigureName) if args.figures else ():
        if exists.get(name, True):
            file, shown = f"{name}.{args.figures}", other if name == "applied" else None
            yield file, client.download(job, f"plots/{file}", shown, level=args.level)


def _describe(dataset: Dataset, quiet: bool) -> None:
    if not quiet:
        groups = f" in {len(dataset.groups)} groups" if len(dataset.groups) > 1 else ""
        _tell(f"Read {verdict.counted(dataset.curve_count, 'curve')}{groups}.")
        for sentence in dataset.reading[:MOST_LINES]:
            _tell(f"  {sentence}")
        if len(dataset.reading) > MOST_LINES:
            _tell(f"  And {len(dataset.reading) - MOST_LINES} more.")
    for warning in dataset.warnings:
        _tell(f"Warning: {warning.message}")


def _conclude(summary: Summary, told: list[Notice]) -> None:
    for warning in verdict.other_warnings(summary):
        if warning not in told:
            _tell(f"Warning: {warning.message}")
    findings = verdict.convergence, verdict.timing_share, verdict.curves_to_check
    for finding in (find(summary) for find in findings):
        print(_printable(f"{finding.headline} {finding.detail}"))


def _compare(contrasts: dict[str, Any]) -> None:
    banded = [each for each in contrasts["contrasts"] if each["lower"] is not None]
    found = [each for each in banded if each["regions"]]
    if banded:
        print(f"Contrasts with a region where the groups differ: {len(found)} of {len(banded)}.")
    for contrast in found[:MOST_LINES]:
        print(_printable(f"  {contrast['kind'].capitalize()}: {contrast['message']}"))
    if len(found) > MOST_LINES:
        print(f"  And {len(found) - MOST_LINES} more, in regions.csv.")
    for warning in contrasts["warnings"]:
        _tell(f"Warning: {warning['message']}")


def _explain(error: Exception) -> str:
    """The message, in terms of this command's flags."""
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}." if error.filename else str(error)
    if not isinstance(error, PhasewiseError):
        return str(error)
    if error.status == 401:
        return f"The server needs a valid key. Put it in the environment variable {KEY_VARIABLE}."
    field = str(error.problem.get("field")).rpartition(".")[2]
    has_flag = field in (*ReadOptions.model_fields, *SPEC_FLAGS["model"], *SPEC_FLAGS["sampling"])
    hint = f" (See {flag_of(field)}.)" if has_flag else ""
    unlisted = [name for name in error.problem.get("choices", []) if repr(name) not in str(error)]
    return f"{error}{hint}" + (f" The other choices: {', '.join(unlisted)}" if unlisted else "")


def _tell(message: str) -> None:
    print(_printable(message), file=sys.stderr)


def _printable(text: str) -> str:
    """Names from files must neither steer the terminal nor fail in its encoding."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    encoding = sys.stdout.encoding or "utf-8"
    return text.encode(encoding, "replace").decode(encoding)
