"""The one entry point for reading files: unpack, recognise, read, apply the manifest, check."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from sampler.checks import check_curves
from sampler.curves import Curve
from sampler.notices import InputError, Notice, name_some
from service.reading.archive import File, suffix_of, unpack
from service.reading.context import Context
from service.reading.errors import ReadError, TooLarge
from service.reading.isolation import Converter
from service.reading.lab import formats
from service.reading.options import ReadLimits, ReadOptions
from service.reading.recording import Recording
from service.reading.series import Series
from service.reading.study import assembly
from service.reading.study.manifest import is_called_manifest, is_manifest, read_manifest
from service.reading.study.matching import FileIndex, apply_manifest, listed_paths
from service.reading.study.selection import series_of
from service.reading.tables import layout
from service.reading.text.encoding import is_text, to_utf8
from service.reading.text.sheet import Sheet, text_sheet
from service.reading.workbook import sheets_of

__all__ = ["ReadError", "ReadLimits", "ReadOptions", "Reading", "TooLarge", "read_files"]

# A file with one of these endings is meant as data, so it is never passed over.
_DATA_SUFFIXES = (".csv", ".tsv", ".mot", ".sto")
_ALWAYS_IN_FORCE = {"delimiter", "decimal", "encoding", "missing", "time_unit", "value_unit"}


@dataclass(frozen=True)
class Reading:
    """What was understood. `how` says, in plain sentences, how the files were read."""

    curves: list[Curve]
    time_unit: str | None
    value_unit: str | None
    warnings: list[Notice]
    how: list[str]
    signal_units: dict[str, str | None] = field(default_factory=dict)  # of named signals


def read_files(
    files: Sequence[tuple[str, bytes]],
    options: ReadOptions | None = None,
    limits: ReadLimits | None = None,
) -> Reading:
    """Turn (name, content) pairs into checked curves, or raise ReadError."""
    context = Context(options or ReadOptions(), limits or ReadLimits())
    # Numbers that overflow on the way are reported by the final check.
    with Converter() as converter, np.errstate(all="ignore"):
        found = _read_all(list(unpack(files, context)), converter, context)
        trials = assembly.by_trial(found)
        curves = assembly.to_curves(trials, context)
    try:
        notices = check_curves(curves)
    except InputError as fault:
        path = next(
            (t[0].path for t, c in zip(trials, curves, strict=True) if c.id == fault.curve), None
        )
        raise ReadError(str(fault), file=path, curve=fault.curve, field=fault.field) from None
    for option, value in context.options.model_dump(exclude_none=True).items():
        if option not in context.used | _ALWAYS_IN_FORCE and str(value).lower() != "none":
            context.warn("unused_option", "", f"`{option}` has no effect on these files.")
    units = assembly.signal_units(found, context)
    return Reading(
        curves,
        assembly.common_unit(found, "time_unit", context),
        None if units else assembly.common_unit(found, "value_unit", context),
        context.warnings() + notices,
        context.how(),
        units,
    )


def _read_all(files: list[File], converter: Converter, context: Context) -> list[Series]:
    sources, manifests = _sources(files, converter, context)
    entries = [entry for sheet in manifests for entry in read_manifest(sheet, context)]
    index = FileIndex(source.path for source in sources)
    wanted = listed_paths(entries, index, context)
    sources = [source for source in sources if source.path in wanted]
    context.several_sources = len(sources) > 1
    context.openings = [source.text[:8192] for source in sources[:50] if isinstance(source, Sheet)]
    found: list[Series] = []
    samples = 0
    for source in sources:
        for series in _read(source, converter, context):
            series.path = source.path
            series.sheet = source.title if isinstance(source, Sheet) else None
            assembly.apply_rate(series, context)
            found.append(series)
            samples += len(series.values)
        context.require("curves", len(found), source.path)
        context.require("samples", samples, source.path)
    if not found:
        raise ReadError("There are no curves: every column is empty.", file=sources[0].path)
    return apply_manifest(entries, index, found, context) if entries else found


def _sources(
    files: list[File], converter: Converter, context: Context
) -> tuple[list[File | Sheet], list[Sheet]]:
    """The recordings and tables to read, and the manifests."""
    context.several_sources = len(files) > 1
    sources: list[File | Sheet] = []
    manifests = []
    for file in files:
        if file.kind == "c3d":
            sources.append(file)
            continue
        sheets = (
            sheets_of(file, converter, context) if file.kind == "workbook" else _text(file, context)
        )
        for sheet in sheets:
            named = is_called_manifest(sheet.path, sheet.title, context)
            if (named or len(files) > 1 or len(sheets) > 1) and is_manifest(sheet, context):
                manifests.append(sheet)
                context.used.add("manifest")
            elif len(files) == 1 or suffix_of(file.path) in _DATA_SUFFIXES or sheet.holds_data():
                sources.append(sheet)
            else:
                context.warn(
                    "no_data", sheet.name, "There is no table of numbers, so it was left out."
                )
    wanted = context.options.manifest
    if wanted and wanted.lower() != "none" and not manifests:
        paths = [file.path for file in files]
        message = f"The manifest {wanted!r} is not among the files: {name_some(paths)}."
        raise ReadError(message, field="manifest", choices=paths)
    if not sources:
        message = "There is no file of curves: CSV, TSV, xlsx, .mot, .sto or C3D, or a zip of them."
        advice = " Upload a manifest together with the files that it lists." * bool(manifests)
        raise ReadError(message + advice, field="files")
    return sources, manifests


def _text(file: File, context: Context) -> list[Sheet]:
    expected = not context.several_sources or suffix_of(file.path) in _DATA_SUFFIXES
    if not is_text(file.content):
        message = "This is not text, a workbook, a C3D file or a zip"
        if expected:
            raise ReadError(f"{message}. Export it as CSV.", file=file.path)
        context.warn("no_data", file.path, f"{message}, so it was left out.")
        return []
    text = to_utf8(file.path, file.content, context)
    if expected and not text.strip():
        raise ReadError("The file is empty.", file=file.path)
    # A manifest is typed by hand, so it need not share the exports' delimiter.
    by_hand = is_called_manifest(file.path, None, context)
    return [text_sheet(file.path, text, context, None if by_hand else context.options.delimiter)]


def _read(source: File | Sheet, converter: Converter, context: Context) -> list[Series]:
    if isinstance(source, File):
        found, name = formats.read_binary(source, converter, context), source.path
    else:
        found, name = _read_sheet(source, context), source.name
    return series_of(found, name, context) if isinstance(found, Recording) else found


def _read_sheet(sheet: Sheet, context: Context) -> Recording | list[Series]:
    # Naming the header's row says that this is a plain table, whatever it looks like.
    if context.options.header_row is None:
        found = formats.read_text(sheet, context)
        if found is not None:
            return found
    context.used.add("header_row")
    return layout.read(sheet, context)
