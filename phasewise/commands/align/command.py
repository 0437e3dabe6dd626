"""The steps of a run: upload, fit, download."""

import argparse
import json
import signal
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, get_args

from phasewise.commands.align import folder, terminal
from phasewise.commands.align.options import gather_files, job_settings, reading_options
from phasewise.commands.align.private_server import DATABASE, private_server
from sampler.notices import InputError
from sampler.posterior.summary import Summary
from service.client import Client, Dataset, Job, PhasewiseError
from service.errors import ServiceError
from service.exports import csv_writer
from service.web.figure_names import MOST_COMPARED_GROUPS, FigureName


def run(args: argparse.Namespace) -> int:
    """0 if the results were written, converged or not; 1 on failure; 130 if interrupted."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        _align(args)
    except (InputError, PhasewiseError, ServiceError, OSError) as error:
        terminal.tell(f"phasewise: {terminal.explain(error)}")
        return 1
    except KeyboardInterrupt:
        terminal.tell("phasewise: Interrupted.")
        return 130
    return 0


def _align(args: argparse.Namespace) -> None:
    out: Path = args.out
    settings, options = job_settings(args), reading_options(args)
    results = [out / name for name in folder.OUTPUTS]
    files = gather_files(args.files, results)
    other_files = gather_files(args.apply, results) if args.apply else files
    reference, earlier_database = folder.find_reference(args)
    folder.check(out)

    with ExitStack() as stack:
        server = None if args.url else stack.enter_context(private_server(earlier_database))
        client = stack.enter_context(Client(server.url, server.key) if server else Client(args.url))
        dataset = client.upload(*files, name=args.name, **options)
        terminal.describe(dataset, args.quiet)
        other = None
        if args.apply or args.apply_signal:
            other = _upload_other(client, other_files, args)
        job = _fit(client, client.submit(dataset, reference=reference, **settings), args.quiet)
        if not args.quiet:
            terminal.tell("Writing the tables and the report ...")
        summary = client.summary(job)
        contrasts: dict[str, Any] = {"contrasts": [], "warnings": []}
        if 1 < len(dataset.groups) <= MOST_COMPARED_GROUPS:
            contrasts = json.loads(client.download(job, "contrasts", level=args.level))

        misfit = None
        with folder.replacing(out) as staging:
            if other:
                try:
                    (staging / "applied.csv").write_bytes(_applied(client, job, other))
                except PhasewiseError as error:
                    misfit, other = error, None
            for name, content in _results(client, job, other, summary, contrasts, args):
                (staging / name).write_bytes(content)
            if server:
                server.copy_database(staging / DATABASE)
        terminal.conclude(summary, dataset.warnings, reference is not None)
        terminal.compare(contrasts)
        terminal.say(f"The report is {out / folder.REPORT}")
    if misfit:
        raise InputError(f"The warps could not be applied to the other signal. {misfit}")


def _upload_other(
    client: Client, files: Iterable[tuple[str, bytes]], args: argparse.Namespace
) -> Dataset:
    try:
        other = client.upload(*files, name=args.apply_signal, **reading_options(args, applied=True))
    except PhasewiseError as error:
        hint = " Set it with --apply-signal." * (error.problem.get("field") == "signal")
        raise InputError(f"The other signal: {error}{hint}") from None
    terminal.describe(other, args.quiet)
    return other


def _fit(client: Client, job: Job, quiet: bool) -> Job:
    try:
        return client.wait(job, progress=not quiet)
    except KeyboardInterrupt:
        with suppress(PhasewiseError):
            client.patience = 0
            client.cancel(job)
        raise


def _applied(client: Client, job: Job, other: Dataset) -> bytes:
    # A table has no place for warnings.
    for warning in json.loads(client.download(job, "apply", other, limit=1))["warnings"]:
        terminal.tell(f"Warning: {warning['message']}")
    return client.download(job, "apply", other, format="csv")


def _results(
    client: Client,
    job: Job,
    other: Dataset | None,
    summary: Summary,
    contrasts: dict[str, Any],
    args: argparse.Namespace,
) -> Iterator[tuple[str, bytes]]:
    yield folder.JOB, client.download(job, "")
    yield "summary.json", summary.model_dump_json(indent=2).encode()
    yield "scores.csv", client.download(job, "summary", format="csv")
    for name in folder.TABLES:
        yield f"{name}.csv", client.download(job, name, format="csv", level=args.level)
    if compared := bool(contrasts["contrasts"]):
        yield "contrasts.csv", csv_writer.write_result(contrasts)
        yield "regions.csv", csv_writer.write_regions(contrasts)
    yield "draws.nc", client.download(job, "draws.nc")
    yield folder.REPORT, client.download(job, "report", other, level=args.level)

    chains = not summary.approximate
    exists = {"applied": bool(other), "contrasts": compared, "traces": chains, "acceptance": chains}
    for name in get_args(FigureName) if args.figures else ():
        if exists.get(name, True):
            file, shown = f"{name}.{args.figures}", other if name == "applied" else None
            yield file, client.download(job, f"plots/{file}", shown, level=args.level)
