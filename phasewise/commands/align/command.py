"""The steps of a run: read, fit, write."""

import argparse
import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from phasewise.commands.align import terminal
from phasewise.commands.align.options import find_reference, job_spec, reading_options, title
from phasewise.commands.align.places import Files, Here, OnServer, Place
from phasewise.fitting import own_pool
from phasewise.folder import layout
from phasewise.folder.contents import REFUSALS, Contents
from phasewise.inputs.files import gather_files
from sampler.analysis.design import NoDesign, build_design
from sampler.curves import Curve
from sampler.notices import InputError
from sampler.pool import ChainProcessDied
from sampler.spec import Spec
from service.client import Client
from service.errors import ServiceError
from service.settings import settings_from_environment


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
    results = layout.results_in(out)
    files = gather_files(args.files, results, options.path_pattern)
    other_files = gather_files(args.apply, results, options.path_pattern) if args.apply else files
    reference = find_reference(args)
    layout.check(out)

    with _place(args, spec, reference) as place:
        dataset = place.read(files, options, title(args), not args.quiet)
        read = place.describe(dataset)
        terminal.describe(read, args.quiet)
        _check_design(read, args.terms, args.control)
        other = None
        if args.apply or args.apply_signal:
            other = _read_other(place, other_files, args)
        if cuts := place.draw_cuts(dataset, files, options):
            out.mkdir(parents=True, exist_ok=True)
            (out / layout.CUTS).write_bytes(cuts)
            if not args.quiet:
                terminal.tell(f"Check the cuts in {out / layout.CUTS}")
        place.fit(dataset, spec, progress=not args.quiet)
        if not args.quiet:
            terminal.tell("Writing the tables and the report ...")
        choices = (args.level, args.terms, args.control, args.figures, other)
        contents = Contents(place.download, read.signals, len(read.groups), *choices)
        with layout.replacing(out) as staging:
            place.record(staging)
            contents.write(staging)
            if cuts:
                (staging / layout.CUTS).write_bytes(cuts)
    terminal.conclude(contents, read.warnings, reference is not None)
    terminal.say(f"The report is {out / layout.REPORT}")
    if contents.misfit:
        raise InputError(f"The warps could not be applied to the other signal. {contents.misfit}")


def _check_design(read: terminal.Description, terms: str, control: str | None) -> None:
    """Refuse an unknown term or control before the fit, on stand-ins that have every label."""
    count = max(2, len(read.groups), *(len(levels or ()) for levels in read.covariates.values()))
    stand_ins = [
        Curve(
            str(row),
            np.zeros(0),
            {},
            read.groups[row % len(read.groups)],
            covariates={
                name: levels[row % len(levels)] if levels else row
                for name, levels in read.covariates.items()
            },
        )
        for row in range(count)
    ]
    with suppress(NoDesign):
        build_design(stand_ins, terms, control)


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
        other = place.read(
            files, reading_options(args, applied=True), args.apply_signal, not args.quiet
        )
    except REFUSALS as error:
        hint = " Set it with --apply-signal." * (terminal.field_of(error) == "signal")
        raise InputError(f"The other signal: {error}{hint}") from None
    terminal.describe(place.describe(other), args.quiet)
    return other
