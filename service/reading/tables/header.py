"""Which row holds a table's names, among titles, units and samples."""

from typing import NamedTuple

import numpy as np

from service.reading.context import Context
from service.reading.tables.clocks import is_ramp
from service.reading.tables.headings import Body, caption_of, is_units
from service.reading.text import names
from service.reading.text.cells import is_number, is_word, to_number
from service.reading.text.sheet import Row

_ROLE_WEIGHTS = {"time": 3, "value": 3, "curve": 2}


class _Merit(NamedTuple):
    """How much a row looks like a header: it spans the table, with known and different names."""

    full: bool
    weight: int
    distinct: int


def find_header(head: list[Row], body: Body, context: Context) -> tuple[int, int]:
    """The header's row (0 if there is none) and the table's first row."""
    numeric = body.numeric
    widths = sorted(sum(map(bool, cells)) for _, cells in head[len(head) // 2 :])
    width = widths[len(widths) // 2] if widths else 0
    options = context.options
    given = (options.time_column, options.value_column, options.curve_column, options.signal)
    asked = {names.key(name) for name in given if name and len(name) > 1}

    best: _Merit | None = None
    best_row = 0
    first_full: Row | None = None
    data_run = 0
    for number, cells in head:
        filled = [cell for cell in cells if cell]
        over_numbers = [cells[i] for i in numeric if i < len(cells) and cells[i]]
        words = sum(map(is_word, over_numbers))
        full = len(filled) >= width - (not body.lead(cells) and width > 1)
        if 2 * words <= len(over_numbers):
            if numeric and (full or 2 * len(over_numbers) > len(numeric)):
                first_full, data_run = first_full or (number, cells), data_run + 1
            if numeric:
                continue
        roles = {names.role_of(cell) for cell in filled} - {None}
        weight = sum(_ROLE_WEIGHTS.get(str(role), 1) for role in roles)
        weight += 3 * sum(names.key(cell) in asked for cell in filled)
        too_late = data_run >= 3 and (weight < 3 or not full or any(map(is_number, filled)))
        if too_late or (best and is_units(cells)) or (len(filled) == 1 < width and weight < 3):
            continue
        merit = _Merit(full, weight, len(set(filled)))
        # Above a lone column a title looks like a name; the nearer one is the name.
        if best is None or merit > best or (merit == best and width == 1 and not data_run):
            best, best_row = merit, number
    below = [cells for number, cells in head if first_full and number > first_full[0]][:5]
    if (
        first_full
        and (_is_numbered_header(first_full[1], body) or _stands_out(first_full[1], below))
        and not _leads_on(first_full[1], below)
    ):
        labelled = best and caption_of(body.lead(next(c for n, c in head if n == best_row)))
        if not best or not best.full or best.weight == 0 or (labelled and best.weight < 3):
            return first_full[0], first_full[0]
    # Names that are too few for the rows below are still names, and the mismatch is reported.
    if best and (best.full or not first_full or best.distinct > 1):
        return best_row, best_row
    return 0, first_full[0] if first_full else 1


def _leads_on(first: list[str], below: list[list[str]]) -> bool:
    """Whether a row of numbers is the first sample: the rows below go on from where it is."""
    if len(below) < 3 or any(map(is_word, first)):
        return False
    own = [
        [to_number(cell, "") or 0.0 for cell in cells]
        for cells in zip(first, *below, strict=False)
        if all(map(is_number, cells))
    ]
    if not own or len(own) < sum(map(is_number, below[0])):
        return False
    values = np.array(own)
    # The names that software gives to columns, or times.
    top = values[:, 0]
    numbered = len(top) > 2 and top[0] in (0, 1) and (np.diff(top) == 1).all()
    if numbered or (len(top) > 5 and is_ramp(top)):
        return False
    steps = np.diff(values)
    ticking = steps[0].min() > 0 and steps[0].max() < 1.25 * steps[0].min()
    bends = np.abs(np.diff(steps))
    smooth = bends[:, 0] <= 2 * bends[:, 1:].max(axis=1)
    smooth &= bends[:, 0] <= np.abs(steps[:, 1:]).max(axis=1)
    return bool(ticking or smooth.all())


def _is_numbered_header(cells: list[str], body: Body) -> bool:
    """As in `time,1,2,3` or `id,0,0.5,1,1.5`."""
    numbers = np.array([to_number(cell, "") or 0.0 for cell in cells if is_number(cell)])
    roles = [names.role_of(cell) for cell in cells if is_word(cell)]
    named_numbers = [
        names.role_of(cells[i]) for i in body.numeric if i < len(cells) and is_word(cells[i])
    ]
    rising = len(numbers) >= 4 and bool((np.diff(numbers) > 0).all())
    unnamed_index = not body.lead(cells) and body.starts_with_numbers and rising
    # "trial" and "id" are headings, whereas "run" and "patient" may be labels.
    plain = any(role and rank < 2 for role, rank in map(names.ranked_role, cells))
    return (
        plain or any(named_numbers) or is_ramp(numbers) or unnamed_index or (rising and any(roles))
    )


def _stands_out(first: list[str], body: list[list[str]]) -> bool:
    """Ids are whole numbers above fractions; uneven times rise where the curves below do not."""
    top, *below = (
        np.array([to_number(c) or 0.0 for c in row if is_number(c)]) for row in [first, *body]
    )
    if len(top) < 2 or len(below) < 2 or len(set(top)) < len(top):
        return False
    if not (top % 1).any() and not any(mark in cell for cell in first for mark in ".,"):
        return all(2 * np.count_nonzero(row % 1) > len(row) for row in below)
    rising = [bool((np.diff(row) > 0).all()) for row in [top, *below]]
    return len(top) >= 4 and any(map(is_word, first)) and rising[0] and not any(rising[1:])
