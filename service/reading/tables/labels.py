"""The columns that say something of a whole curve: its name, group, subject and landmarks."""

from collections.abc import Sequence

import numpy as np

from sampler.arrays import Floats, Indices
from service.reading.series import Series
from service.reading.signals import Channel, choose_all
from service.reading.tables.roles import Roles
from service.reading.text.columns import Columns
from service.reading.text.names import standard_unit


class Labels:
    def __init__(self, columns: Columns, roles: Roles) -> None:
        self.columns = columns
        self.roles = roles
        self.codes: dict[int, Indices] = {}
        self._texts: dict[int, list[str]] = {}
        for column in roles.labels:
            codes, texts = columns.labels(column)
            if "" in texts and len(texts) > 1:
                codes = self._without_blanks(column, codes, texts.index(""))
            self.codes[column], self._texts[column] = codes, texts
        self._events = {name: columns.times(column) for name, column in roles.landmarks.items()}
        self._units = None if roles.unit is None else columns.labels(roles.unit)

    def _without_blanks(self, column: int, codes: Indices, blank: int) -> Indices:
        """Fill in labels that are written once per block, as merged cells leave them."""
        filled, title = codes != blank, self.columns.title(column)
        repeated = (filled[1:] & (codes[1:] == codes[:-1])).any()
        if filled[0] and filled.mean() <= 0.5 and not repeated:
            message = (
                f"Blank cells in column {title!r} took the label above them. Check the result."
            )
            self.columns.context.warn("filled_labels", self.columns.sheet.name, message)
            return codes[np.maximum.accumulate(np.where(filled, np.arange(len(codes)), 0))]
        if column in self.roles.curve or column in self.roles.group:
            message = f"The cell in column {title!r} is blank. Fill it in or remove the row."
            raise self.columns.error(message, int(filled.argmin()), field=title)
        return codes

    def text(self, own: Sequence[int], row: int) -> str | None:
        parts = (self._texts[column][self.codes[column][row]] for column in own)
        return "_".join(filter(None, parts)) or None

    def unit(self, row: int) -> str | None:
        """Stacked signals may each state their unit in a column."""
        return None if self._units is None else standard_unit(self._units[1][self._units[0][row]])

    def names(self, first_rows: Sequence[int]) -> list[str | None]:
        """A name for each curve, from as few columns as tell the curves apart."""
        roles, columns = self.roles, self.columns

        def distinct(own: list[int]) -> int:
            return len({tuple(self.codes[column][row] for column in own) for row in first_rows})

        chosen = list(roles.curve)
        for column in roles.labels:
            if distinct([*chosen, column]) > distinct(chosen):
                chosen.append(column)
        # Trial 1 of one file must not be confused with trial 1 of the next.
        if columns.context.several_sources and roles.curve and roles.subject:
            numbered = all((self.text(roles.curve, row) or "").isdigit() for row in first_rows)
            chosen += roles.subject * numbered
        chosen = [column for column in roles.labels if column in chosen]
        if len(chosen) > len(roles.curve) or len(chosen) > 1:
            titles = ", ".join(repr(columns.title(column)) for column in chosen)
            columns.context.say(columns.sheet.name, f"Curve ids are made from {titles}.")
        return [self.text(chosen, row) for row in first_rows]

    def series(self, name: str | None, rows: Indices, time: Floats, values: Floats) -> Series:
        group, subject = (self.text(own, rows[0]) for own in (self.roles.group, self.roles.subject))
        series = Series(time, values, name, group, subject)
        for event, moments in self._events.items():
            stated = rows[~np.isnan(moments[rows])]
            if len(other := stated[moments[stated] != moments[stated[:1]]]):
                message = f"Landmark {event!r} has two different times within one curve."
                raise self.columns.error(message, other[0], field="landmarks", curve=name)
            if len(stated):
                series.landmarks[event] = float(moments[stated[0]])
        return series


def rows_of_signals(columns: Columns, column: int) -> dict[str | None, Indices]:
    """Several signals may be stacked, with a column that tells them apart."""
    codes, signals = columns.labels(column)
    chosen = choose_signals([Channel(name) for name in signals], columns)
    for position in chosen.values():
        columns.context.say(columns.sheet.name, f"The signal is {signals[position]!r}.")
    return {signal: np.flatnonzero(codes == position) for signal, position in chosen.items()}


def choose_signals(
    channels: list[Channel], columns: Columns, advice: str = ""
) -> dict[str | None, int]:
    return choose_all(
        channels, columns.sheet.name, columns.context, advice_on_signals(columns, advice)
    )


def advice_on_signals(columns: Columns, more: str) -> str:
    several = "" if columns.context.options.signals else "`signals` takes several, with commas."
    return f"{several} {more}".strip()


def without_empty_signals(found: list[Series]) -> list[Series]:
    """A trial lacks a signal whose cells are all blank. One with nothing else is left to fail."""
    empty = {series for series in found if series.signal and np.isnan(series.values).all()}
    present = {series.name for series in found if series not in empty}
    return [series for series in found if series not in empty or series.name not in present]
