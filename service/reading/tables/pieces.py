"""Which rows of a long table make up each curve."""

import numpy as np

from sampler.arrays import Floats, Indices
from sampler.checks import MIN_SAMPLES
from service.reading.tables.labels import Labels
from service.reading.tables.roles import Roles
from service.reading.text.columns import Columns


def pieces_of(labels: Labels, rows: Indices) -> list[Indices]:
    """The rows of each curve, in order of first appearance. Every label has a say."""
    if not labels.codes:
        return [rows]
    order = rows[np.lexsort([codes[rows] for codes in labels.codes.values()])]
    changes = np.any([np.diff(codes[order]) != 0 for codes in labels.codes.values()], axis=0)
    starts = np.flatnonzero(changes) + 1
    labels.columns.context.require("curves", len(starts) + 1, labels.columns.sheet.name)
    return sorted(np.split(order, starts), key=lambda piece: piece[0])


def add_telling_columns(columns: Columns, roles: Roles) -> None:
    """Where time starts over as the shoe or the speed changes, that column tells curves apart."""
    options = columns.context.options
    candidates = list(roles.covariates)
    # A table whose only label names its curves is taken at its word.
    if not options.curve_column and (not roles.curve or roles.labels != roles.curve):
        candidates += [*roles.rest, *roles.spare]
    candidates = [c for c in candidates if c not in roles.labels and _may_be_label(columns, c)]
    if not candidates or not roles.clocks:
        return
    time = columns.times(roles.clocks[0])
    known = [*roles.labels, *([] if roles.signal is None else [roles.signal])]
    keys = [time, *(columns.labels(column)[0] for column in known)]
    repeats, telling = _repeats(keys), []
    # Text comes first, since the mass that goes with a shoe tells the same curves apart.
    for column in sorted(
        candidates, key=lambda c: (c not in roles.covariates, columns.is_numeric(c))
    ):
        if not repeats:
            break
        codes = columns.labels(column)[0]
        runs = np.diff([0, *(np.flatnonzero(np.diff(codes)) + 1), len(codes)])
        # A sub-frame number also makes times unique, but changes from row to row.
        in_blocks = runs.min() >= MIN_SAMPLES or column in roles.covariates
        if (in_blocks or not columns.is_numeric(column)) and (
            fewer := _repeats([*keys, codes])
        ) < repeats:
            keys, repeats = [*keys, codes], fewer
            telling.append(column)
    if not repeats:
        roles.qualifiers += telling
        roles.rest = [column for column in roles.rest if column not in telling]
        roles.spare = [column for column in roles.spare if column not in telling]


def _may_be_label(columns: Columns, column: int) -> bool:
    sample = columns.sample(column, 200)
    return 0 < len(set(sample)) <= len(sample) / MIN_SAMPLES


def _repeats(keys: list[Floats | Indices]) -> int:
    """How many rows agree with an earlier one in every key."""
    order = np.lexsort(keys)
    return int(np.all([np.diff(key[order]) == 0 for key in keys], axis=0).sum())


def refuse_changing_labels(labels: Labels, pieces: list[Indices], time: Floats) -> None:
    """One trial number under two subjects is two curves. One curve with a mistyped label is not."""
    roles, columns = labels.roles, labels.columns
    if not roles.curve:
        return
    namesakes: dict[tuple[int, ...], list[Indices]] = {}
    for piece in pieces:
        name = tuple(labels.codes[column][piece[0]] for column in roles.curve)
        namesakes.setdefault(name, []).append(piece)
    for own in namesakes.values():
        if len(own) > 1 and _are_one_recording([time[piece] for piece in own]):
            odd, usual = min(own[::-1], key=len)[0], max(own, key=len)[0]
            column = next(c for c, codes in labels.codes.items() if codes[odd] != codes[usual])
            curve, title = labels.text(roles.curve, odd), columns.title(column)
            message = (
                f"Curve {curve!r} has {title} {labels.text([column], odd) or ''!r} here, but "
                f"{labels.text([column], usual) or ''!r} in row {columns.row_numbers[usual]}. "
                f"Correct it or, if these are separate curves, add {title!r} to `curve_column`."
            )
            raise columns.error(message, odd, field=title, curve=curve)


def _are_one_recording(times: list[Floats]) -> bool:
    """Whether the parts fill each other's holes, or each goes on where the last one stops."""
    merged = np.concatenate(times)
    order = np.argsort(merged)
    steps = np.diff(merged[order])
    if not (steps > 0).all():
        return False
    if min(map(len, times)) < MIN_SAMPLES:
        return True
    owners = np.repeat(np.arange(len(times)), list(map(len, times)))[order]
    handovers = np.diff(owners) != 0
    seamless = steps[handovers].max() <= 1.5 * np.median(steps)
    return bool(seamless and handovers.sum() <= len(times))
