"""Users' names, cut and wrapped to the room that a figure has for them."""

import re
import unicodedata

from service.web.source import Source


def label(text: str, most: int = 32) -> str:
    """A user's text on one line, fit for XML. Ids tend to differ at the end, so the middle goes."""
    text = "".join(
        " " if unicodedata.category(letter) in ("Cc", "Cs", "Cn", "Zl", "Zp") else letter
        for letter in text
    )
    if width(text) <= most:
        return text
    kept = max(most // 2, 1)
    while width(short := f"{text[:kept]}…{text[-kept:]}") > most + 1 and kept > 1:
        kept -= 1
    return short


def width(text: str) -> float:
    """Roughly, in lower-case letters."""
    return sum(
        1.7
        if letter in "MWmw@" or unicodedata.east_asian_width(letter) in "WF"
        else 1 + 0.25 * letter.isupper()
        for letter in text
    )


def wrapped(text: str, most: int, lines: int = 2) -> str:
    """Broken after spaces and underscores into at most that many lines. The last may be cut."""
    done = [""]
    for word in re.split(r"(?<=[ _])", label(text, 400)):
        if done[-1] and len(done) < lines and width(done[-1] + word.rstrip()) > most:
            done.append("")
        done[-1] += word
    return "\n".join(label(line.rstrip(), most) for line in done)


def with_unit(quantity: str, unit: str | None) -> str:
    return f"{quantity} ({label(unit, 16)})" if unit else quantity


def value_axis(source: Source, signal: str | None = None, most: int = 26) -> str:
    """The signal's name and unit. The first signal by default."""
    signal = source.signals[0] if signal is None else signal
    name, unit = wrapped(source.label_of(signal), most, 3), with_unit("", source.unit_of(signal))
    fits = width(name.rpartition("\n")[2] + unit) <= most
    return name + unit if fits or not unit else f"{name}\n{unit.strip()}"


def time_axis(source: Source, default: str = "Aligned time (%)") -> str:
    return wrapped(source.time_label, 30) if source.time_label else default


def shown_note(shown: int, total: int, plural: str) -> str:
    return f"{shown} of {total:,} {plural} are shown. " if shown < total else ""


def groups_note(source: Source, shown: int) -> str:
    return shown_note(shown, len(source.rows_by_group), "groups")
