"""The body of a table, held column by column in about as much memory as its text."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from itertools import chain, compress, count, islice, zip_longest

import numpy as np

from sampler.arrays import Flags, Floats, Indices
from service.reading.context import Context
from service.reading.errors import ReadError, TooLarge
from service.reading.text.cells import is_number, label, quoted, to_number, to_time
from service.reading.text.names import column_letters, split_list
from service.reading.text.sheet import Row, Sheet

# A block is a run of one column's cells, joined by a character that decoding has removed.
_JOINT = "\0"
LONGEST_TITLE = 250
_BLOCK_ROWS = 500
_BLOCK_CELLS = 500_000
_NOT_PLAIN = re.compile(r"[^0-9.,eE+\- \0]")
_START, _END = r"(?<![^\0])[^\w.,\0]*+", r"[^\w.,\0]*+(?![^\0])"
# 1,234 may be a fraction or a thousand; 12,5 and 1.234,5 show which mark is the decimal one.
_DOUBTFUL = {mark: re.compile(rf"{_START}[1-9]\d{{0,2}}[{mark}]\d{{3}}{_END}") for mark in ".,"}
_TELLING = {
    mark: re.compile(
        rf"{_START}(?![1-9]\d{{0,2}}[{mark}]\d{{3}}{_END})"
        rf"[\d\s'{other}]*+[{mark}]\d++(?:[eE][-+]?\d++)?{_END}"
    )
    for mark, other in (".,", ",.")
}


class Columns:
    """`names` is as long as the widest row, with "" for a column that has no name."""

    def __init__(
        self, sheet: Sheet, names: list[str], rows: Iterable[Row], context: Context
    ) -> None:
        self.sheet = sheet
        self.context = context
        self._blocks: list[list[str]] = [[] for _ in names]
        self._row_numbers: list[Indices] = []
        self._labels: dict[int, tuple[Indices, list[str]]] = {}
        self.length = 0
        numbers: list[int] = []
        batch: list[list[str]] = []
        widest = len(names)
        for number, cells in rows:
            numbers.append(number)
            batch.append(cells)
            if len(cells) > widest:
                widest = len(cells)
            if len(batch) == _BLOCK_ROWS or len(batch) * widest > _BLOCK_CELLS:
                self._add(numbers, batch, widest)
                numbers, batch = [], []
        if batch:
            self._add(numbers, batch, widest)
        if not self.length:
            raise self.error("There are no rows of data below the header.")
        self.row_numbers = np.concatenate(self._row_numbers)
        self.names = [label(name) for name in names] + [""] * (widest - len(names))

    def _add(self, numbers: list[int], batch: list[list[str]], width: int) -> None:
        self.length += len(batch)
        if self.length * width > max(2 * len(self.sheet.text), self.context.limits.samples):
            raise TooLarge("The table spans too many cells.", file=self.sheet.name)
        while len(self._blocks) < width:
            self._blocks.append([_JOINT * (len(earlier) - 1) for earlier in self._row_numbers])
        joined = map(_JOINT.join, zip_longest(*batch, fillvalue=""))
        for blocks in self._blocks:
            blocks.append(next(joined, _JOINT * (len(batch) - 1)))
        self._row_numbers.append(np.array(numbers))

    def only_rows(self, kept: Flags) -> "Columns":
        cells = zip(*map(self.cells, range(len(self.names))), strict=True)
        rows = zip(self.row_numbers.tolist(), map(list, cells), strict=True)
        return Columns(self.sheet, self.names, compress(rows, kept), self.context)

    def error(
        self,
        message: str,
        position: int | None = None,
        *,
        field: str | None = None,
        choices: list[str] | None = None,
        curve: str | None = None,
    ) -> ReadError:
        row = None if position is None else int(self.row_numbers[position])
        name = self.sheet.name
        return ReadError(message, file=name, row=row, field=field, choices=choices, curve=curve)

    def title(self, column: int) -> str:
        return self.names[column][:LONGEST_TITLE] or column_letters(column)

    def cells(self, column: int) -> Iterator[str]:
        return chain.from_iterable(block.split(_JOINT) for block in self._blocks[column])

    def is_blank(self, column: int) -> bool:
        return not any(block.strip(_JOINT + " \t") for block in self._blocks[column])

    def refuse_cells_beyond(self, width: int) -> None:
        """A row longer than the header has been split in the wrong places."""
        for column in range(width, len(self.names)):
            if not self.is_blank(column):
                position = next((i for i, c in enumerate(self.cells(column)) if c.strip()), 0)
                message = (
                    "The row has more cells than the header has names. Name every column. If "
                    "commas both separate cells and mark decimals, save the file with semicolons. "
                    "If the header or the separator was mistaken, set `header_row` or `delimiter`."
                )
                raise self.error(message, position)

    def sample(self, column: int, size: int = 12) -> list[str]:
        """The first cells that are neither blank nor missing samples."""
        blocks = (block for block in self._blocks[column] if block.strip(_JOINT))
        cells = chain.from_iterable(block.split(_JOINT) for block in blocks)
        return list(islice((c for c in cells if (n := to_number(c)) is None or n == n), size))

    def is_numeric(self, column: int) -> bool:
        """Lenient, so that a column with some bad cells is reported and not passed over."""
        sample = self.sample(column)
        return bool(sample) and 4 * sum(map(is_number, sample)) >= len(sample)

    def labels(self, column: int) -> tuple[Indices, list[str]]:
        """For each row, a position in the list of distinct labels. Labels are never numbers."""
        if column in self._labels:
            return self._labels[column]
        raw: defaultdict[str, int] = defaultdict(count().__next__)
        codes = np.fromiter(map(raw.__getitem__, self.cells(column)), np.intp, self.length)
        cleaned: dict[str, int] = {}
        merged = np.array([cleaned.setdefault(label(cell), len(cleaned)) for cell in raw])
        found = merged[codes], list(cleaned)
        # Labels are asked for again and again; samples that were taken for labels are not.
        if len(cleaned) <= self.context.limits.curves:
            self._labels[column] = found
        return found

    def numbers(self, column: int) -> Floats:
        """NaN where a sample is missing."""
        markers = split_list(self.context.options.missing)
        values = self._parsed(column, to_number, markers)
        for marker in markers:
            values[values == to_number(marker)] = np.nan
        return values

    def number(self, cell: str) -> float | None:
        """One cell, such as a covariate's."""
        thousands = {"point": ",", "comma": "."}.get(self.context.options.decimal or "", "")
        return to_number(cell, thousands)

    def times(self, column: int) -> Floats:
        return self._parsed(column, to_time, [])

    def _parsed(
        self, column: int, parse: Callable[[str, str], float | None], markers: list[str]
    ) -> Floats:
        thousands = self._thousands_mark(column)
        values, start = np.empty(self.length), 0
        for block in self._blocks[column]:
            numbers: list[float | None] = []
            if not (thousands and thousands in block) and not _NOT_PLAIN.search(block):
                with suppress(ValueError):
                    cells = block.replace(",", ".").split(_JOINT)
                    numbers = [float(cell) if cell else np.nan for cell in cells]
            if not numbers:
                cells = block.split(_JOINT)
                numbers = [np.nan if c.strip() in markers else parse(c, thousands) for c in cells]
                if None in numbers:
                    raise self._not_a_number(column, start + numbers.index(None))
            values[start : start + len(numbers)] = numbers
            start += len(numbers)
        if np.isinf(values).any():
            raise self._not_a_number(column, int(np.isinf(values).argmax()))
        return values

    def _not_a_number(self, column: int, position: int) -> ReadError:
        cell = next(islice(self.cells(column), position, None)).strip()
        advice = "Correct it or, if it marks a missing sample, name it in `missing`."
        if is_number(cell) and cell.count(".") > 1:
            advice = (
                "A spreadsheet set to decimal commas may have spoilt it: export the data again. "
                "If the points do separate thousands, set `decimal` to comma."
            )
        elif not is_number(cell) and is_number(cell.removesuffix("-").strip("()")):
            advice = "If it is negative, write it with a minus sign in front."
        title = self.title(column)
        message = f"{quoted(cell)} in column {title!r} is not a finite number. {advice}"
        return self.error(message, position, field=title)

    def _thousands_mark(self, column: int) -> str:
        """Settle what 1,234 or 1.234 means in this column, or ask."""
        if decimal := self.context.options.decimal:
            return "," if decimal == "point" else "."
        if not self._has_commas:
            return ""
        blocks = self._blocks[column]
        own = _decimal_marks(blocks)
        for mark in ",.":
            usual = {mark} if mark == "." or self.sheet.delimiter == ";" else set()
            if (own or self._marks_anywhere or usual) == {mark}:
                if mark == ",":
                    self.context.say(self.sheet.name, "Numbers have a decimal comma.")
            elif any(mark in block and _DOUBTFUL[mark].search(block) for block in blocks):
                cells = enumerate(self.cells(column))
                position, cell = next(pair for pair in cells if _DOUBTFUL[mark].match(pair[1]))
                message = (
                    f"In {quoted(cell)} (column {self.title(column)!r}), {mark!r} may be a decimal "
                    "mark or separate thousands. Set `decimal` to point or comma."
                )
                raise self.error(message, position, field="decimal", choices=["point", "comma"])
        return ""

    @cached_property
    def _has_commas(self) -> bool:
        return any("," in block for blocks in self._blocks for block in blocks)

    @cached_property
    def _marks_anywhere(self) -> set[str]:
        return _decimal_marks(list(chain.from_iterable(self._blocks)))


def _decimal_marks(blocks: list[str]) -> set[str]:
    return {
        mark
        for mark, pattern in _TELLING.items()
        if any(mark in block and pattern.search(block) for block in blocks)
    }
