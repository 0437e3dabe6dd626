"""The files under the paths that a user names, with the names under which they are read."""

import os
import re
import stat
from collections.abc import Collection, Iterable
from itertools import takewhile
from pathlib import Path

from sampler.notices import InputError


def named_files(
    paths: Iterable[Path], pattern: str | None = None, left_out: Collection[Path] = ()
) -> list[tuple[str, Path]]:
    """Names and places. Names keep the folders that tell the files apart, as in a zip.

    They also keep as many folders as a path `pattern` speaks of, even if all files share them.
    Inside a folder, hidden files and those `left_out` are passed over.
    """
    unwanted = set(map(whole_path, left_out))
    files = list(dict.fromkeys(file for path in paths for file in _under(path, unwanted)))
    names = _names(files, depth=len(re.split(r"[/\\]", (pattern or "").strip("/\\"))))
    return list(zip(names, files, strict=True))


def whole_path(path: Path) -> Path:
    """Links are not followed, since a link's own name is the one that the user knows."""
    return Path(os.path.abspath(path))  # noqa: PTH100


def _under(given: Path, unwanted: set[Path]) -> list[Path]:
    path = whole_path(given)
    if not stat.S_ISDIR(path.stat().st_mode):
        return [path]
    inside = [
        file
        for file in sorted(path.rglob("*"))
        if file.is_file()
        and file not in unwanted
        and not any(part.startswith(".") for part in file.relative_to(path).parts)
    ]
    if not inside:
        raise InputError(f"The folder {given} holds no files.")
    return inside


def _names(files: list[Path], depth: int) -> list[str]:
    levels = zip(*(file.parent.parts for file in files), strict=False)
    shared = len(list(takewhile(lambda names: len(set(names)) == 1, levels)))
    first = min(shared, min(len(file.parts) for file in files) - depth)
    # The first part is the root, or on Windows a drive, and is never part of a name.
    names = ("/".join(file.parts[max(first, 1) :]) for file in files)
    # A name in another encoding than the system's could be neither stored nor sent.
    return [name.encode(errors="replace").decode() for name in names]
