"""Which rows of a table make up each curve."""

import re

import numpy as np

from sampler.arrays import Floats, Indices
from sampler.checks import MIN_SAMPLES
from service.reading.tables.labels import Labels
from service.reading.tables.roles import Roles
from service.reading.text import names
from service.reading.text.columns import Columns

_PART_OF_FRAME = re.compile("(?i)sub|frame|sample")


def pieces_of(labels: Labels, rows: Indices) -> list[Indices]:
    """The rows of each curve, in order of first appearance. Every label has a say."""
    if not labels.codes:
        return [rows]
    order = rows[np.lexsort([codes[rows] for codes in labels.codes.values()])]
    changes = np.any([np.diff(codes[order]) != 0 for codes in labels.codes.values()], axis=0)
    starts = np.flatnonzero(changes) + 1
    labels.columns.context.require("curves", len(starts) + 1, labels.columns.sheet.name)
    return sorted(np.split(order, starts), key=lambda piece: piece[0])


def add_telling_columns(
    columns: Columns, roles: Roles, others: list[int], *, row_per_curve: bool = False
) -> None:
    """Where an id or a time repeats as the shoe changes, that column tells curves apart."""
    candidates = list(roles.covariates)
    # If the only label is called curve or trial, other words that change within one are reported.
    named = roles.labels == roles.curve and "curve" in roles_of(columns, roles.curve)
    if not columns.context.options.curve_column:
        candidates += filter(columns.is_numeric, others) if named else others
    candidates = [c for c in candidates if c not in roles.labels]
    candidates = [c for c in candidates if row_per_curve or _may_be_label(columns, c)]
    if not candidates or not (roles.curve if row_per_curve else roles.clocks):
        return
    known = [*roles.labels, *([] if roles.signal is None else [roles.signal])]
    keys: list[Floats | Indices] = [columns.labels(column)[0] for column in known]
    time = [] if row_per_curve else [columns.times(roles.clocks[0])]
    repeats, telling = count_repeats([*keys, *time]), []
    # Text comes first, since the mass that goes with a shoe tells the same curves apart.
    for column in sorted(candidates, key=columns.is_numeric):
        if not repeats:
            break
        more = [*keys, columns.labels(column)[0]]
        fewer = count_repeats([*more, *time])
        if fewer < repeats and (row_per_curve or _makes_curves(columns, column, more)):
            keys, repeats = more, fewer
            telling.append(column)
    if not repeats:
        roles.qualifiers += telling
        roles.rest = [column for column in roles.rest if column not in telling]
        roles.spare = [column for column in roles.spare if column not in telling]


def _makes_curves(columns: Columns, column: int, keys: list[Floats | Indices]) -> bool:
    """A mistyped cell also makes times unique, and so does the number of a sub-frame."""
    if np.unique(keys, axis=1, return_counts=True)[1].min() < MIN_SAMPLES:
        return False
    runs = np.diff([0, *(np.flatnonzero(np.diff(keys[-1])) + 1), columns.length])
    if runs.min() >= MIN_SAMPLES or not columns.is_numeric(column):
        return True
    return len(keys) > 1 and not _PART_OF_FRAME.search(columns.names[column])


def roles_of(columns: Columns, own: list[int]) -> list[str | None]:
    return [names.role_of(columns.names[column]) for column in own]


def _may_be_label(columns: Columns, column: int) -> bool:
    sample = columns.sample(column, 200)
    return 0 < len(set(sample)) <= len(sample) / MIN_SAMPLES


def count_repeats(keys: list[Floats | Indices]) -> int:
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
