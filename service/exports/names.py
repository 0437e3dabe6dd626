"""Names for sheets, MATLAB variables and files, made from users' text."""

import re
import unicodedata
from collections.abc import Iterable

LONGEST_SHEET = 31
# MATLAB allows 63 characters, which leaves room for a prefix.
LONGEST_STEM = 48
_NOT_IN_SHEETS = re.compile(r"[][:*?/\\\x00-\x1f\x7f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def sheet_names(wanted: Iterable[str]) -> list[str]:
    return _distinct((_NOT_IN_SHEETS.sub(" ", name) for name in wanted), LONGEST_SHEET)


def stems(wanted: Iterable[str]) -> list[str]:
    """Letters, digits and underscores: after a prefix, valid in MATLAB and on any file system."""
    plain = (unicodedata.normalize("NFKD", name) for name in wanted)
    unaccented = ("".join(c for c in name if not unicodedata.combining(c)) for name in plain)
    return _distinct(("_".join(re.findall("[A-Za-z0-9]+", n)) for n in unaccented), LONGEST_STEM)


def _distinct(names: Iterable[str], longest: int) -> list[str]:
    """Cut to length, and numbered where two would differ in case alone."""
    taken: dict[str, str] = {}
    counts: dict[str, int] = {}
    for name in names:
        first = candidate = _cut(name, longest)
        while candidate.casefold() in taken:
            counts[first] = counts.get(first, 1) + 1
            suffix = f"_{counts[first]}"
            candidate = _cut(name, longest - len(suffix)) + suffix
        taken[candidate.casefold()] = candidate
    return [*taken.values()]


def _cut(name: str, longest: int) -> str:
    """Excel counts in UTF-16, and allows no apostrophe at either end."""
    units = name.encode("utf-16-le")[: 2 * longest]
    return units.decode("utf-16-le", errors="ignore").strip("' ") or "x"
