"""Rows below a header that are not data: repeats of the header, closing remarks and totals."""

from collections import deque
from collections.abc import Iterable, Iterator

from sampler.checks import MIN_SAMPLES
from service.reading.context import Context
from service.reading.text.cells import is_word, quoted
from service.reading.text.sheet import Row, Sheet
from service.reading.text.summaries import trailing_summaries

LONGEST_FOOTER = 10


def data_rows(
    rows: Iterable[Row], header: list[str], sheet: Sheet, context: Context, *, remarks: bool = True
) -> Iterator[Row]:
    """A remark is a last row with a word in its first cell and nothing else."""
    repeatable = header if any(map(is_word, header)) else None
    tail: deque[Row] = deque()
    for row in rows:
        if row[1] == repeatable:
            context.say(sheet.name, "Repeats of the header were skipped.")
            continue
        tail.append(row)
        if len(tail) > LONGEST_FOOTER:
            yield tail.popleft()
    while remarks and len(header) != 1 and len(tail) > 1 and _is_remark(tail[-1][1]):
        context.say(sheet.name, f"Row {tail.pop()[0]} has no numbers and was skipped.")
    first_words = [next(filter(str.strip, cells)).strip() for _, cells in tail]
    count = trailing_summaries(first_words)
    # In a long table, a curve called "mean" has its name in every one of its rows.
    if count and any(sheet.text.count(w.encode()) < MIN_SAMPLES for w in first_words[-count:]):
        for word in reversed(first_words[-count:]):
            message = f"Row {tail.pop()[0]}, {quoted(word)}, was left out. Rename it if it is data."
            context.warn("summary_left_out", sheet.name, message)
    yield from tail


def _is_remark(cells: list[str]) -> bool:
    return is_word(cells[0]) and not "".join(cells[1:]).strip()
