"""The files under the paths that a user names."""

import glob
import os
import re
import stat
from collections.abc import Sequence
from itertools import chain, takewhile
from pathlib import Path

from sampler.notices import InputError


def gather_files(
    paths: Sequence[Path], left_out: Sequence[Path] = (), pattern: str | None = None
) -> list[tuple[str, Path]]:
    """Names and places. Names keep the folders that tell the files apart, as in a zip.

    They also keep as many folders as a path `pattern` speaks of, even if all files share them.
    """
    results = {Path(os.path.abspath(path)) for path in left_out}  # noqa: PTH100
    files: list[Path] = []
    for given in chain.from_iterable(map(_expanded, paths)):
        # Links are not followed, since a link's own name is the one that the user knows.
        path = Path(os.path.abspath(given))  # noqa: PTH100
        if path in results:
            raise InputError(f"{given} would be overwritten by the results. Choose another --out.")
        if not stat.S_ISDIR(path.stat().st_mode):
            files.append(path)
            continue
        inside = [
            file
            for file in sorted(path.rglob("*"))
            if file.is_file()
            and file not in results
            and not any(part.startswith(".") for part in file.relative_to(path).parts)
        ]
        if not inside:
            raise InputError(f"The folder {given} holds no files.")
        files += inside
    files = list(dict.fromkeys(files))
    names = _names(files, depth=len(re.split(r"[/\\]", (pattern or "").strip("/\\"))))
    return list(zip(names, files, strict=True))


def _expanded(path: Path) -> list[Path]:
    """Neither Python nor a Windows shell expands `*.c3d`."""
    found = [] if path.exists() else sorted(glob.glob(str(path)))  # noqa: PTH207
    return [Path(name) for name in found] or [path]


def _names(files: list[Path], depth: int) -> list[str]:
    levels = zip(*(file.parent.parts for file in files), strict=False)
    shared = len(list(takewhile(lambda names: len(set(names)) == 1, levels)))
    first = min(shared, min(len(file.parts) for file in files) - depth)
    # The first part is the root, or on Windows a drive, and is never part of a name.
    names = ("/".join(file.parts[max(first, 1) :]) for file in files)
    # A name in another encoding than the system's could be neither stored nor sent.
    return [name.encode(errors="replace").decode() for name in names]
