"""OpenDocument spreadsheets, a row at a time. A cell holds its value and the text it shows."""

import io
import re
import zipfile
from collections.abc import Iterator
from itertools import repeat
from xml.etree.ElementTree import Element

from defusedxml.ElementTree import iterparse

from service.reading.lab.converted.grid import Grid, Refusal, number_text

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{part}:1.0}}"
    for part in ("office", "style", "table", "text")
)
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
Events = Iterator[tuple[str, Element]]


def ods_grids(content: bytes) -> Iterator[Grid]:
    archive = zipfile.ZipFile(io.BytesIO(content))
    if b"spreadsheet" not in archive.open("mimetype").read(100):
        raise Refusal("This kind of document cannot be read. Save it as .xlsx or CSV.")
    events: Events = iterparse(archive.open("content.xml"), ("start", "end"))
    hidden = set()
    for event, element in events:
        if (event, element.tag) == ("end", f"{_STYLE}style"):
            if any(part.get(f"{_TABLE}display") == "false" for part in element):
                hidden.add(element.get(f"{_STYLE}name"))
        elif (event, element.tag) == ("start", f"{_TABLE}table"):
            visible = element.get(f"{_TABLE}style-name") not in hidden
            yield Grid(element.get(f"{_TABLE}name", ""), _rows(events, element), visible)


def _rows(events: Events, table: Element) -> Iterator[list[str]]:
    """A sheet often ends in a million blank rows, so blanks count only before something else."""
    blanks = 0
    for event, element in events:
        if element is table:
            return
        if (event, element.tag) == ("end", f"{_TABLE}table-row"):
            times = int(element.get(f"{_TABLE}number-rows-repeated", 1))
            if cells := _cells(element):
                yield from repeat([], blanks)
                yield from repeat(cells, times)
            blanks = 0 if cells else blanks + times
            element.clear()


def _cells(row: Element) -> list[str]:
    cells: list[str] = []
    blanks = 0
    for cell in row:
        times = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        if text := _text(cell):
            cells += [""] * blanks + [text] * times
        blanks = 0 if text else blanks + times
    return cells


def _text(cell: Element) -> str:
    shown = "\n".join(map(_words, cell.findall(f"{_TEXT}p")))
    # A formula that failed has the value 0, and shows the error.
    if shown.startswith("Err:"):
        return "#VALUE!"
    if (value := cell.get(f"{_OFFICE}value")) and not re.match("#[A-Z]", shown):
        return number_text(float(value), len(shown) if re.fullmatch(r"0\d+", shown) else 0)
    if duration := _DURATION.fullmatch(cell.get(f"{_OFFICE}time-value", "")):
        sign, days, hours, minutes, seconds = duration.groups("0")
        total = ((int(days) * 24 + int(hours)) * 60 + int(minutes)) * 60 + float(seconds)
        return number_text(-total if sign else total)
    if truth := cell.get(f"{_OFFICE}boolean-value"):
        return truth.capitalize()
    date = cell.get(f"{_OFFICE}date-value", "").replace("T", " ")
    return date or cell.get(f"{_OFFICE}string-value") or shown


def _words(element: Element) -> str:
    if element.tag in (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break"):
        return " " * int(element.get(f"{_TEXT}c", 1))
    return (element.text or "") + "".join(_words(part) + (part.tail or "") for part in element)
