"""Delimited text as rows of cells. Workbooks are turned into the same thing."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice, pairwise

from service.reading.context import Context
from service.reading.errors import ReadError, TooLarge
from service.reading.text.cells import is_number
from service.reading.text.names import role_of

# In order of preference, where two explain a file equally well.
DELIMITERS = {"tab": "\t", "semicolon": ";", "comma": ",", "pipe": "|", "space": " "}
LONGEST_ROW = 4 * 2**20
MOST_COLUMNS = 50_000
_FRACTION = re.compile(r"(-?\d+)(,\d+([eE][-+]?\d+)?)?")
_DECLARED = re.compile(rb'"?sep=([\t;,|])"?[\t;,]*[\r\n]')

# The row's number, as a spreadsheet shows it, and its cells.
Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Sheet:
    path: str
    text: bytes
    delimiter: str
    title: str | None = None

    @property
    def name(self) -> str:
        return self.path if self.title is None else f"{self.path} [{self.title}]"

    def rows(self, last: int | None = None) -> Iterator[Row]:
        """The rows that are not blank, from the top."""
        stream = io.TextIOWrapper(io.BytesIO(self.text), encoding="utf-8")
        number = length = line_count = width = 0

        def lines() -> Iterator[str]:
            nonlocal length
            while line := stream.readline(LONGEST_ROW + 1):
                length += len(line)
                if length > LONGEST_ROW:
                    raise TooLarge("The row is too long.", file=self.name, row=number + 1)
                yield line.replace("\t", " ").strip() if self.delimiter == " " else line

        reader = csv.reader(lines(), delimiter=self.delimiter, skipinitialspace=True)
        try:
            for number, cells in enumerate(islice(reader, last), 1):
                length, line_count = 0, line_count + 1
                if reader.line_num != line_count:
                    line_count = reader.line_num
                    self._check_quotes(number, cells, width)
                if "".join(cells).strip():
                    width = len(cells)
                    if width > MOST_COLUMNS:
                        message = f"There are more than {MOST_COLUMNS:,} columns."
                        raise TooLarge(message, file=self.name, row=number)
                    yield number, cells
        except csv.Error:
            message = "A cell is far too long. Look for a quotation mark that is never closed."
            raise ReadError(message, file=self.name, row=number + 1) from None

    def _check_quotes(self, number: int, cells: list[str], width: int) -> None:
        """A stray quotation mark would swallow the rows below it."""
        inner_lines = (line for cell in cells for line in cell.split("\n")[1:])
        if self.title is None and any(
            len(parts := line.split(self.delimiter)) >= width and any(map(is_number, parts))
            for line in inner_lines
        ):
            message = "A quotation mark opens here and is not closed in the same row. Remove it."
            raise ReadError(message, file=self.name, row=number)

    def head(self, count: int, columns: int = 60) -> list[Row]:
        """The top left corner, trimmed: enough to tell what kind of file this is."""
        return [
            (number, [cell.strip() for cell in cells[:columns]])
            for number, cells in islice(self.rows(last=count + 2000), count)
        ]

    def holds_data(self) -> bool:
        """Whether there are numbers enough for one curve, as there are not in a page of notes."""
        counts = [sum(map(is_number, cells)) for _, cells in self.head(200)]
        return max(counts, default=0) >= 4 or sum(map(bool, counts)) >= 4


def text_sheet(path: str, text: bytes, context: Context, delimiter: str | None) -> Sheet:
    if max(text.count(b"\n"), text.count(b"\r") // 2) > context.limits.samples + 1000:
        context.require("samples", context.limits.samples + 1, path)
    if declared := _DECLARED.match(text):
        text = text[declared.end() - 1 :]
    if delimiter:
        return Sheet(path, text, DELIMITERS[delimiter])
    return Sheet(path, text, declared[1].decode() if declared else _guess_delimiter(text))


def _guess_delimiter(text: bytes) -> str:
    """The one that sets column names apart, or else leaves the most digits inside numbers."""
    start = text[: 2**20].splitlines()[:120]
    lines = [line[:400].decode(errors="ignore") for line in start if line.strip(b" \t;,")]
    last = lines[-12:]

    def merit(delimiter: str) -> tuple[bool, int, int]:
        first = [cell for row in _split(lines[:1], delimiter) for cell in row]
        rows = list(_split(last, delimiter))
        divided = sum(len(row) > 1 for row in rows)
        named = delimiter != " " and len(set(map(role_of, first)) - {None}) > 1
        numbers = "".join(cell for row in rows for cell in row if is_number(cell))
        digits = sum(map(str.isdigit, numbers))
        # Names hold spaces and digits too, so spaces have to do clearly better.
        return named and divided > len(rows) / 2, digits - len(rows) * (delimiter == " "), divided

    present = [
        mark for mark in DELIMITERS.values() if any(mark in line.strip(" ") for line in lines)
    ]
    if "," in present and _is_one_column_of_fractions(lines, last):
        return ";"
    if present == [" "] and merit(" ")[2] <= len(last) / 2:
        return ","
    return present[0] if len(present) == 1 else max(present, key=merit, default=",")


def _is_one_column_of_fractions(lines: list[str], last: list[str]) -> bool:
    """12,5 is one number, unless a header has two names or the part before the comma counts."""
    matches = [_FRACTION.fullmatch(line) for line in last if is_number(line) or "," in line]
    if not all(matches) or any("," in line and not is_number(line) for line in lines):
        return False
    wholes = [int(match[1]) for match in matches if match]
    steps = {after - before for before, after in pairwise(wholes)}
    return not is_number(lines[0]) or len(steps) > 1 or steps == {0}


def _split(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    for line in lines:
        yield from csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True)
