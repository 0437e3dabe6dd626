"""The steps of a run: read, fit, write."""

import argparse
import json
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, get_args

from phasewise.commands.align import folder, terminal
from phasewise.commands.align.options import job_spec, reading_options
from phasewise.commands.align.places import Files, Here, OnServer, Place
from phasewise.fitting import own_pool
from phasewise.inputs.files import gather_files
from sampler.notices import InputError
from sampler.pool import ChainProcessDied
from sampler.posterior.summary import Summary
from sampler.spec import Spec
from service.client import Client, PhasewiseError
from service.errors import ServiceError
from service.exports import csv_writer
from service.settings import settings_from_environment
from service.web.figure_names import MOST_COMPARED_GROUPS, FigureName

REFUSALS = (InputError, PhasewiseError)


def run(args: argparse.Namespace) -> int:
    """0 if the results were written, converged or not; 1 on failure; 130 if interrupted."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        _align(args)
    except (*REFUSALS, ServiceError, OSError, ChainProcessDied, MemoryError) as error:
        terminal.tell(f"phasewise: {terminal.explain(error)}")
        return 1
    except KeyboardInterrupt:
        terminal.tell("phasewise: Interrupted.")
        return 130
    return 0


def _align(args: argparse.Namespace) -> None:
    out: Path = args.out
    spec, options = job_spec(args), reading_options(args)
    results = [out / name for name in folder.OUTPUTS]
    files = gather_files(args.files, results, options.path_pattern)
    other_files = gather_files(args.apply, results, options.path_pattern) if args.apply else files
    reference = folder.find_reference(args)
    folder.check(out)

    with _place(args, spec, reference) as place:
        dataset = place.read(files, options, args.name)
        read = place.describe(dataset)
        terminal.describe(read, args.quiet)
        other = None
        if args.apply or args.apply_signal:
            other = _read_other(place, other_files, args)
        place.fit(dataset, spec, progress=not args.quiet)
        if not args.quiet:
            terminal.tell("Writing the tables and the report ...")
        summary = Summary.model_validate_json(place.download("summary"))
        contrasts: dict[str, Any] = {"contrasts": [], "warnings": []}
        if 1 < len(read.groups) <= MOST_COMPARED_GROUPS:
            contrasts = json.loads(place.download("contrasts", level=args.level))

        misfit = None
        with folder.replacing(out) as staging:
            place.record(staging)
            if other:
                try:
                    (staging / "applied.csv").write_bytes(_applied(place, other))
                except REFUSALS as error:
                    misfit, other = error, None
            for name, content in _results(place, other, summary, contrasts, args):
                (staging / name).write_bytes(content)
        terminal.conclude(summary, read.warnings, reference is not None)
        terminal.compare(contrasts)
        terminal.say(f"The report is {out / folder.REPORT}")
    if misfit:
        raise InputError(f"The warps could not be applied to the other signal. {misfit}")


@contextmanager
def _place(args: argparse.Namespace, spec: Spec, reference: str | None) -> Iterator[Place[Any]]:
    if args.url:
        with Client(args.url) as client:
            yield OnServer(client, reference)
    else:
        settings = settings_from_environment()
        with own_pool(spec, settings.worker_processes) as pool:
            yield Here(pool, settings, Path(args.reference) if reference else None)


def _read_other(place: Place[Any], files: Files, args: argparse.Namespace) -> Any:
    try:
        other = place.read(files, reading_options(args, applied=True), args.apply_signal)
    except REFUSALS as error:
        hint = " Set it with --apply-signal." * (terminal.field_of(error) == "signal")
        raise InputError(f"The other signal: {error}{hint}") from None
    terminal.describe(place.describe(other), args.quiet)
    return other


def _applied(place: Place[Any], other: Any) -> bytes:
    # A table has no place for warnings.
    for warning in json.loads(place.download("apply", other, points=2))["warnings"]:
        terminal.tell(f"Warning: {warning['message']}")
    return place.download("apply", other, format="csv")


def _results(
    place: Place[Any],
    other: Any,
    summary: Summary,
    contrasts: dict[str, Any],
    args: argparse.Namespace,
) -> Iterator[tuple[str, bytes]]:
    yield "summary.json", summary.model_dump_json(indent=2).encode()
    yield "scores.csv", place.download("summary", format="csv")
    for name in folder.TABLES:
        yield f"{name}.csv", place.download(name, format="csv", level=args.level)
    if compared := bool(contrasts["contrasts"]):
        yield "contrasts.csv", csv_writer.write_result(contrasts)
        yield "regions.csv", csv_writer.write_regions(contrasts)
    yield "draws.nc", place.download("draws.nc")
    yield folder.REPORT, place.download("report", other, level=args.level)

    chains = not summary.approximate
    exists = {"applied": bool(other), "contrasts": compared, "traces": chains, "acceptance": chains}
    for name in get_args(FigureName) if args.figures else ():
        if exists.get(name, True):
            file, shown = f"{name}.{args.figures}", other if name == "applied" else None
            yield file, place.download(f"plots/{file}", shown, level=args.level)
