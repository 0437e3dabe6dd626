"""From uploads to plain files: zips are opened within limits, and litter is dropped."""

import gzip
import io
import unicodedata
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import PurePosixPath
from typing import Literal, NamedTuple, Protocol, TypeVar

from service.reading.context import Context
from service.reading.errors import ReadError

DEEPEST_ZIP = 3
_LITTER = {"__macosx", "thumbs.db", "desktop.ini", "icon", "$recycle.bin"}
_NOT_DATA = (
    ".avi .bmp .doc .docx .enf .fig .gif .htm .html .ipynb .jpeg .jpg .json .log .m .md .mov .mp "
    ".mp4 .osim .pdf .png .pptx .py .r .rtf .svg .system .tif .tiff .vsk .vst .x1d .x2d .xcp .xml"
)
ARRAYS = ("mat", "npy", "npz")
_RECORDINGS = (".c3d", ".mot", ".sto", ".trc", ".anc")
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")
_ZIP_STARTS = (b"PK\x03\x04", b"PK\x05\x06")
_OFFICE_97_START = b"\xd0\xcf\x11\xe0"


class File(NamedTuple):
    path: str
    content: bytes
    kind: Literal["text", "workbook", "c3d"]  # a file of arrays is a workbook of its variables
    expanded_size: int


class _HasPath(Protocol):
    @property
    def path(self) -> str: ...


Named = TypeVar("Named", bound=_HasPath)


def suffix_of(path: str) -> str:
    return PurePosixPath(path).suffix.lower()


def clean_path(path: str) -> str:
    """One spelling on every system. Paths are only ever names: nothing is written under them."""
    path = unicodedata.normalize("NFC", path.encode(errors="replace").decode())
    parts = "".join(filter(str.isprintable, path)).replace("\\", "/").split("/")
    return "/".join(part for part in parts if part not in ("", ".", ".."))


def unpack(uploads: Iterable[tuple[str, bytes]], context: Context) -> Iterator[File]:
    for number, (name, content) in enumerate(uploads, 1):
        path = clean_path(name) or f"file {number}"
        context.spend("files", 1, path)
        if _is_wanted(path, context, inside_zip=False):
            yield from _opened(path, content, context, 0)


def without_stray_arrays(files: list[Named], context: Context) -> list[Named]:
    """In a study's folder, files of arrays are somebody's results, and not more trials."""
    if context.options.sheet or not any(suffix_of(file.path) in _RECORDINGS for file in files):
        return files
    stray = {file.path for file in files if isinstance(file, File) and format_of(file) in ARRAYS}
    for path in sorted(stray):
        message = "Arrays beside recordings are left out, unless `sheet` names a variable."
        context.warn("no_data", path, message)
    return [file for file in files if file.path not in stray]


def format_of(file: File) -> str:
    """Which of the converter's formats a file of the kind "workbook" is in; otherwise ""."""
    if file.kind != "workbook":
        return ""
    if not file.content.startswith(_ZIP_STARTS):
        return _binary_format(file.path, file.content)
    return _zipped_format(file.path, zipfile.ZipFile(io.BytesIO(file.content)).namelist())


def _binary_format(path: str, content: bytes) -> str:
    if content.startswith(_OFFICE_97_START):
        return "xls"
    if content.startswith(b"\x93NUMPY"):
        return "npy"
    # Version 4 has no mark of its own. MATLAB's `save -ascii` writes text under the same name.
    marked = content.startswith(b"MATLAB ") and content[126:128] in (b"IM", b"MI")
    old = suffix_of(path) == ".mat" and content[:20].count(0) > 10
    return "mat" if marked or old else ""


def _zipped_format(path: str, names: list[str]) -> str:
    if "xl/workbook.xml" in names:
        return "xlsx"
    if {"mimetype", "content.xml"} <= set(names) and suffix_of(path) not in (".odt", ".odp"):
        return "ods"
    arrays = bool(names) and all(name.endswith(".npy") for name in names)
    return "npz" if arrays and suffix_of(path) != ".zip" else ""


def _is_wanted(path: str, context: Context, *, inside_zip: bool) -> bool:
    parts = path.casefold().split("/")
    # An upload's own folders are the sender's business, even hidden ones.
    hidden = any(part.startswith((".", "~$")) for part in (parts if inside_zip else parts[-1:]))
    if hidden or parts[-1] in _LITTER or "__macosx" in parts:
        return False
    if suffix_of(path) in _NOT_DATA.split():
        context.say(path, "Left out: not a kind of file that holds curves.")
        return False
    return True


def _opened(path: str, content: bytes, context: Context, depth: int) -> Iterator[File]:
    if depth > DEEPEST_ZIP:
        raise ReadError("Archives are nested too deeply. Unpack them first.", file=path)
    if content.startswith(b"\x1f\x8b"):
        with _damage_reported(path), gzip.open(io.BytesIO(content)) as stream:
            content = stream.read(context.left("expanded_bytes") + 1)
        context.require("expanded_bytes", len(content), path)
        yield from _opened(path.removesuffix(".gz"), content, context, depth + 1)
    elif content.startswith(_ZIP_STARTS):
        yield from _zip_members(path, content, context, depth)
    elif content.startswith(_OFFICE_97_START) and _ENCRYPTED in content:
        raise ReadError("The workbook is protected by a password. Save it without.", file=path)
    elif _binary_format(path, content):
        context.spend("expanded_bytes", len(content), path)
        yield File(path, content, "workbook", len(content))
    elif content and suffix_of(path) in (".zip", ".xlsx", ".xlsm", ".ods", ".npy", ".npz"):
        raise ReadError("The file is damaged, or is not what its name says.", file=path)
    else:
        context.spend("expanded_bytes", len(content), path)
        c3d = suffix_of(path) == ".c3d" or (content[1:2] == b"P" and 0 < content[0] < 9)
        yield File(path, content, "c3d" if c3d else "text", len(content))


def _zip_members(path: str, content: bytes, context: Context, depth: int) -> Iterator[File]:
    # Counted before the directory is parsed, since parsing costs memory for every entry.
    context.require("files", content.count(b"PK\x01\x02") // 100, path)
    with _damage_reported(path):
        archive = zipfile.ZipFile(io.BytesIO(content))
    names = set(archive.namelist())
    if _zipped_format(path, archive.namelist()):
        size = sum(member.file_size for member in archive.infolist())
        context.spend("expanded_bytes", size, path)
        yield File(path, content, "workbook", size)
        return
    if names & {"[Content_Types].xml", "mimetype", "Index/Document.iwa"}:
        raise ReadError("This kind of document cannot be read. Save it as .xlsx or CSV.", file=path)

    folder = PurePosixPath(path).with_suffix("") if depth else PurePosixPath()
    members = [
        (clean_path(f"{folder}/{_member_name(member)}"), member)
        for member in archive.infolist()
        if not member.filename.endswith(("/", "\\"))
    ]
    members = [pair for pair in members if _is_wanted(pair[0], context, inside_zip=True)]
    context.spend("files", len(members), path)
    context.require("expanded_bytes", sum(member.file_size for _, member in members), path)
    if depth:
        context.spend("expanded_bytes", len(content), path)
    for name, member in sorted(members, key=lambda pair: pair[0]):
        if member.flag_bits & 1:
            raise ReadError("The zip is protected by a password. Unpack it first.", file=path)
        # Python expands the other methods without regard to the declared size.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            message = "The zip uses an unusual compression. Zip the files again with Deflate."
            raise ReadError(message, file=path)
        context.require("expanded_bytes", member.file_size, name)
        with _damage_reported(path), archive.open(member) as stream:
            unpacked = stream.read(member.file_size + 1)
        yield from _opened(name, unpacked, context, depth + 1)


def _member_name(member: zipfile.ZipInfo) -> str:
    """macOS writes names in UTF-8 without setting the flag that says so."""
    if not member.flag_bits & 0x800:
        with suppress(UnicodeError):
            return member.filename.encode("cp437").decode()
    return member.filename


@contextmanager
def _damage_reported(path: str) -> Iterator[None]:
    damage = zipfile.BadZipFile, zlib.error, EOFError, OSError, OverflowError, RuntimeError
    try:
        yield
    except (*damage, ValueError):
        message = "The archive or workbook is damaged or cut short. Save it again."
        raise ReadError(message, file=path) from None
