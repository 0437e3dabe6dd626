"""A table's columns, with what the rows around its header say of them."""

import re
from dataclasses import dataclass, field

from service.reading.signals import Channel
from service.reading.text import names
from service.reading.text.cells import clock_seconds
from service.reading.text.columns import Columns
from service.reading.text.sheet import Row

AXIS = re.compile(r"(?i)[xyz]\d*")
UNNAMED_ROW = "heading"


@dataclass
class Table:
    """`captions` are rows that begin with group, subject, curve, incomplete or landmark_NAME.

    `label_rows` are the other rows of labels, by their first cell. `band` is the one of further
    headings next to the names. `header_row` is 0 where there is no header.
    """

    columns: Columns
    header_row: int
    corner: int = 0
    units: dict[int, str] = field(default_factory=dict)
    captions: dict[str, Row] = field(default_factory=dict)
    caption_titles: dict[str, str] = field(default_factory=dict)
    label_rows: dict[str, Row] = field(default_factory=dict)
    band: list[str] = field(default_factory=list)

    @property
    def has_header(self) -> bool:
        return self.header_row > 0

    @property
    def row_names(self) -> list[str]:
        """What options may call the rows of labels. The header is the last of them."""
        return [*self.caption_titles, *self.label_rows, self.free_row_name()]

    def free_row_name(self) -> str:
        count = sum(name.startswith(UNNAMED_ROW) for name in self.label_rows)
        return f"{UNNAMED_ROW}_{count + 1}" if count else UNNAMED_ROW

    def add_label_row(self, name: str, row: Row) -> None:
        self.label_rows[name if name and name not in self.label_rows else self.free_row_name()] = (
            row
        )

    def take_leads_for_labels(self) -> None:
        """With no time column, a row's first cell stands over a curve: "patient", not its name."""
        rows, self.label_rows = self.label_rows, {}
        for lead, caption in list(self.caption_titles.items()):
            if names.ranked_role(lead)[1] > 3:
                rows[lead] = self.captions.pop(caption)
                del self.caption_titles[lead]
        for lead, (number, cells) in rows.items():
            first = "" if lead.startswith(UNNAMED_ROW) else lead
            self.add_label_row(
                "", (number, [*cells[: self.corner], first, *cells[self.corner + 1 :]])
            )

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
