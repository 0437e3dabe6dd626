"""Sorts the uploaded files into data, manifests and tables of events, and opens each in turn."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from sampler.notices import name_some
from service.reading.archive import File, clean_path, suffix_of, unpack, without_stray_arrays
from service.reading.context import Context
from service.reading.errors import ReadError
from service.reading.isolation import Converter
from service.reading.lab import formats
from service.reading.recording import Recording
from service.reading.series import Series
from service.reading.study.event_lists import is_event_table
from service.reading.study.manifest import is_called_manifest, is_manifest
from service.reading.tables import layout
from service.reading.text.encoding import is_text, to_utf8
from service.reading.text.sheet import Sheet, text_sheet
from service.reading.workbook import sheets_of

Upload = tuple[str, bytes | Path]

# A file with one of these endings is meant as data, so it is never passed over.
_DATA_SUFFIXES = (".csv", ".tsv", ".mot", ".sto", ".trc", ".anc")
_FORMATS = (
    "a table (CSV, TSV, .xlsx, .xls, .ods), C3D, OpenSim (.mot, .sto), TRC, ANC, an export of "
    "Vicon, Visual3D, Qualisys or Motive, .mat, .npy, .npz, or a zip of them"
)


class OnDisk(NamedTuple):
    """A C3D file that is not loaded until its turn comes."""

    file: File
    location: Path

    @property
    def path(self) -> str:
        return self.file.path


Source = File | OnDisk | Sheet


def sheet_of(source: Source) -> str | None:
    return source.title if isinstance(source, Sheet) else None


@dataclass
class Sources:
    converter: Converter
    data: list[Source] = field(default_factory=list)
    manifests: list[Sheet] = field(default_factory=list)
    event_tables: list[Sheet] = field(default_factory=list)

    @staticmethod
    def openings(sources: list[Source]) -> list[bytes]:
        return [source.text[:8192] for source in sources if isinstance(source, Sheet)]

    def read(self, source: Source, context: Context) -> Recording | list[Series]:
        if isinstance(source, OnDisk):
            content = _loaded(source.path, source.location, context)
            context.spend("expanded_bytes", len(content), source.path)
            source = source.file._replace(content=content, expanded_size=len(content))
        if isinstance(source, File):
            return formats.read_binary(source, self.converter, context)
        # Naming the header's row says that this is a plain table, whatever it looks like.
        if context.options.header_row is None:
            found = formats.read_text(source, context)
            if found is not None:
                return found
        context.used.add("header_row")
        return layout.read(source, context)


def gather(uploads: Sequence[Upload], converter: Converter, context: Context) -> Sources:
    files = without_stray_arrays(list(_unpacked(uploads, context)), context)
    context.several_sources = len(files) > 1
    sources = Sources(converter)
    for file in files:
        if isinstance(file, OnDisk) or file.kind not in ("text", "workbook"):
            sources.data.append(file)
            continue
        sheets = (
            sheets_of(file, converter, context) if file.kind == "workbook" else _text(file, context)
        )
        among_others = len(files) > 1 or len(sheets) > 1
        for sheet in sheets:
            named = is_called_manifest(sheet.path, sheet.title, context)
            is_list = (named or among_others) and is_manifest(sheet, context)
            if (
                among_others
                and not named
                and is_event_table(sheet, expected=context.options.cuts)
                and (context.options.cuts or not is_list)
            ):
                sources.event_tables.append(sheet)
            elif is_list:
                sources.manifests.append(sheet)
                context.used.add("manifest")
            elif len(files) == 1 or suffix_of(file.path) in _DATA_SUFFIXES or sheet.holds_data():
                sources.data.append(sheet)
            else:
                context.warn(
                    "no_data", sheet.name, "There is no table of numbers, so it was left out."
                )
    wanted = context.options.manifest
    if wanted and wanted.lower() != "none" and not sources.manifests:
        paths = [file.path for file in files]
        message = f"The manifest {wanted!r} is not among the files: {name_some(paths)}."
        raise ReadError(message, field="manifest", choices=paths)
    if not sources.data:
        advice = " Upload a manifest together with the files that it lists." * bool(
            sources.manifests
        )
        raise ReadError(f"There is no file of curves: {_FORMATS}.{advice}", field="files")
    return sources


def _unpacked(uploads: Sequence[Upload], context: Context) -> Iterator[File | OnDisk]:
    for number, (name, content) in enumerate(uploads, 1):
        name = name if clean_path(name) else f"file {number}"
        if not isinstance(content, Path):
            yield from unpack([(name, content)], context)
        elif suffix_of(name) == ".c3d":
            yield from (OnDisk(file, content) for file in unpack([(name, b"")], context))
        else:
            # Asked first with no content, so that a video is not loaded only to be left out.
            unwanted = not any(unpack([(name, b"")], Context(context.options, context.limits)))
            loaded = b"" if unwanted else _loaded(name, content, context)
            yield from unpack([(name, loaded)], context)


def _loaded(name: str, location: Path, context: Context) -> bytes:
    try:
        context.require("expanded_bytes", location.stat().st_size, name)
        return location.read_bytes()
    except OSError as fault:
        raise ReadError(f"The file cannot be opened: {fault.strerror}.", file=name) from None


def _text(file: File, context: Context) -> list[Sheet]:
    expected = not context.several_sources or suffix_of(file.path) in _DATA_SUFFIXES
    if not is_text(file.content):
        message = "This is not text, a workbook, a C3D, .mat, .npy or .npz file, or a zip"
        if expected:
            raise ReadError(f"{message}. Export it as CSV.", file=file.path)
        context.warn("no_data", file.path, f"{message}, so it was left out.")
        return []
    text = to_utf8(file.path, file.content, context)
    if expected and not text.strip():
        raise ReadError("The file is empty.", file=file.path)
    # A manifest is typed by hand, so it need not share the exports' delimiter.
    by_hand = (
        is_called_manifest(file.path, None, context)
        or "event" in file.path.casefold().rpartition("/")[2]
    )
    return [text_sheet(file.path, text, context, None if by_hand else context.options.delimiter)]
