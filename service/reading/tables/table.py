"""A table's columns, with what the rows around its header say of them."""

import re
from dataclasses import dataclass, field

from service.reading.signals import Channel
from service.reading.text import names
from service.reading.text.cells import clock_seconds
from service.reading.text.columns import Columns
from service.reading.text.sheet import Row

AXIS = re.compile(r"(?i)[xyz]\d*")


@dataclass
class Table:
    """`captions` are the header's rows that begin with group, subject, curve or landmark_NAME.

    `band` is a row of further headings next to the names, which does not say what they are.
    """

    columns: Columns
    has_header: bool
    units: dict[int, str] = field(default_factory=dict)
    captions: dict[str, Row] = field(default_factory=dict)
    band: list[str] = field(default_factory=list)

    @property
    def is_to_be_cut(self) -> bool:
        return (self.columns.context.options.cut or "none").lower() != "none"

    def unit(self, column: int) -> str | None:
        stated = names.standard_unit(self.units.get(column, ""))
        return stated or names.unit_in(self.columns.names[column])

    def channel(self, column: int) -> Channel:
        """X, Y and Z belong to the name above them."""
        title = self.columns.title(column)
        above = next(filter(None, reversed(self.band[: column + 1])), "")
        return Channel.prefixed(above, title) if above and AXIS.fullmatch(title) else Channel(title)

    def time_unit(self, column: int) -> str | None:
        first = "".join(self.columns.sample(column, 1)).strip()
        if clock_seconds(first) is not None:
            return "s"
        stated = self.unit(column) or names.time_unit_in(self.columns.names[column])
        return "%" if first.endswith("%") else stated
