"""The paths that a user types."""

import glob
from collections.abc import Sequence
from pathlib import Path

from sampler.notices import InputError
from service.local_files import named_files, whole_path


def gather_files(
    paths: Sequence[Path], left_out: Sequence[Path] = (), pattern: str | None = None
) -> list[tuple[str, Path]]:
    """`named_files`, with wildcards expanded. `left_out` are the places of the results."""
    given = [each for path in paths for each in _expanded(path)]
    results = set(map(whole_path, left_out))
    for path in given:
        if whole_path(path) in results:
            raise InputError(f"{path} would be overwritten by the results. Choose another --out.")
    return named_files(given, pattern, results)


def _expanded(path: Path) -> list[Path]:
    """Neither Python nor a Windows shell expands `*.c3d`."""
    found = [] if path.exists() else sorted(glob.glob(str(path)))  # noqa: PTH207
    return [Path(name) for name in found] or [path]
