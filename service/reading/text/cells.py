"""What one cell means: a label, a number, a time, or a missing sample."""

import math
import re
import unicodedata
from datetime import UTC, datetime

_MISSING = {
    *("", "-", "--", ".", "?", "\u2013", "\u2014"),
    *("na", "n/a", "n.a.", "<na>", "nan", "-nan", "+nan", "null", "none", "missing"),
    *("nan(ind)", "-nan(ind)", "1.#qnan", "-1.#qnan", "-1.#ind", "1.#ind"),
    *("#n/a", "#nv", "#div/0!", "#value!", "#num!", "#ref!", "#null!", "#name?", "#wert!"),
}
_TYPOGRAPHY = str.maketrans("\u2212\u2013\uff0d\uff0e\uff0c\u00a0\u202f\u2009\u2019", "---.,   '")
_DECIMAL = re.compile(r"[-+]?(?:\d++[.,]?\d*+|[.,]\d++)(?:[eE][-+]?\d++)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([,. '])\d{3}(?:\1\d{3})*+((?!\1)[.,]\d++)?")
_CLOCK = re.compile(r"(?:(\d{1,4}):|(?=.*[.,]))(\d{1,2}):(\d\d(?:[.,]\d+)?)")


def label(cell: str) -> str:
    return unicodedata.normalize("NFC", cell.strip().replace("\u00a0", " "))


def quoted(cell: str) -> str:
    return repr(cell if len(cell) <= 40 else cell[:37] + "...")


def to_number(cell: str, thousands: str = "") -> float | None:
    """NaN for a missing sample, None for anything else that is not a number.

    1,234 and 1.234 are fractions unless `thousands` names their mark. 1.234.567 needs it too,
    since that is also what a spreadsheet in the wrong locale makes of 1.234567.
    """
    text = cell.strip()
    if text.lower() in _MISSING:
        return math.nan
    if not text.isascii():
        text = text.translate(_TYPOGRAPHY)
    if not thousands and _DECIMAL.fullmatch(text):
        return float(text.replace(",", "."))
    if grouped := _GROUPED.fullmatch(text):
        mark, fraction = grouped.groups()
        if fraction or mark in (thousands, " ", "'") or text.count(",") > 1:
            return float(text.replace(mark, "").replace(",", "."))
    return float(text.replace(",", ".")) if _DECIMAL.fullmatch(text) else None


def clock_seconds(cell: str) -> float | None:
    """Seconds from 0:01:02.5, 01:02.5 or an ISO date with a time."""
    text = cell.strip()
    if clock := _CLOCK.fullmatch(text):
        hours, minutes, seconds = clock.groups("0")
        return int(hours) * 3600 + int(minutes) * 60 + float(seconds.replace(",", "."))
    if ":" not in text:
        return None
    try:
        moment = datetime.fromisoformat(text)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    except (ValueError, OverflowError):
        return None


def to_time(cell: str, thousands: str = "") -> float | None:
    number = to_number(cell.strip().removesuffix("%"), thousands)
    return clock_seconds(cell) if number is None else number


def is_number(cell: str) -> bool:
    number = to_number(cell, ".")
    return number is not None and not math.isnan(number)


def is_word(cell: str) -> bool:
    """Neither a number nor a missing sample."""
    return to_number(cell, ".") is None
