"""A dataset as the figures and the report see it: curves, their names, and how they came about."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from sampler.curves import DEFAULT_SIGNAL, Curve, group_names, signal_names
from sampler.notices import InputError, Notice, name_some
from service.derivation import Change, require_known
from service.reading.study.overview import SubjectCount
from service.web.figure_names import MOST_GROUPS

# Beyond this a panel is a blot, and its figure slow and large.
MOST_CURVES_IN_PANEL = 150
MOST_FAVOURED = 6


@dataclass(frozen=True)
class Source:
    """`signals` are those to show, in order. A figure of one signal shows the first."""

    curves: Sequence[Curve]
    name: str | None = None
    time_unit: str | None = None
    value_unit: str | None = None
    signal_units: Mapping[str, str | None] = field(default_factory=dict)
    reading: Sequence[str] = ()
    cycles: Sequence[SubjectCount] = ()
    changes: Sequence[Change] = ()
    warnings: Sequence[Notice] = ()
    chosen: Sequence[str] = ()
    labels: Mapping[str, str] = field(default_factory=dict)
    time_label: str | None = None

    @cached_property
    def signals(self) -> list[str]:
        return list(self.chosen) or signal_names(self.curves)

    @cached_property
    def views(self) -> list[Curve]:
        """The curves with the first signal alone."""
        return [curve.only(self.signals[0]) for curve in self.curves]

    @property
    def unit(self) -> str | None:
        return self.unit_of(self.signals[0])

    def unit_of(self, signal: str) -> str | None:
        own = self.signal_units.get(signal)
        return self.value_unit if own is None else own

    def label_of(self, signal: str) -> str:
        return self.labels.get(signal) or ("Value" if signal == DEFAULT_SIGNAL else signal)

    def showing(
        self,
        signals: Sequence[str] = (),
        labels: Sequence[str] = (),
        units: Sequence[str] = (),
        time_label: str | None = None,
    ) -> "Source":
        """`labels` and `units` go with the signals in order. An empty label keeps the name."""
        require_known(signals, signal_names(self.curves), "signal", "signal")
        chosen = list(dict.fromkeys(signals)) or self.signals
        for parameter, given in (("label", labels), ("unit", units)):
            if len(given) > len(chosen):
                message = f"Give at most one `{parameter}` for each of {name_some(chosen)}."
                raise InputError(message, field=parameter)
        return replace(
            self,
            chosen=chosen,
            labels={**self.labels, **dict(zip(chosen, labels, strict=False))},
            signal_units={**self.signal_units, **dict(zip(chosen, units, strict=False))},
            time_label=time_label or self.time_label,
        )

    @cached_property
    def rows_by_group(self) -> dict[str, list[int]]:
        rows: dict[str, list[int]] = {name: [] for name in group_names(self.curves)}
        for row, curve in enumerate(self.curves):
            rows[curve.group].append(row)
        return rows

    @cached_property
    def row_of(self) -> dict[str, int]:
        return {curve.id: row for row, curve in enumerate(self.curves)}

    def choose_groups(self, wanted: Sequence[str] = ()) -> list[str]:
        """The wanted groups, or else the first few."""
        for name in wanted:
            if name not in self.rows_by_group:
                known = name_some(list(self.rows_by_group), MOST_GROUPS)
                raise InputError(f"There is no group {name!r}. Choose from {known}.", field="group")
        return list(dict.fromkeys(wanted or self.rows_by_group))[:MOST_GROUPS]

    def rows_to_draw(self, group: str, favoured: Collection[str] = ()) -> list[int]:
        """A group's rows, thinned evenly if there are too many. Favoured ids are thinned last."""
        rows = self.rows_by_group[group]
        if len(rows) <= MOST_CURVES_IN_PANEL:
            return rows
        special = [row for row in rows if self.curves[row].id in favoured]
        ordinary = [row for row in rows if self.curves[row].id not in favoured]
        special = spread(special, MOST_FAVOURED)
        return sorted(special + spread(ordinary, MOST_CURVES_IN_PANEL - len(special)))


def spread(rows: list[int], most: int) -> list[int]:
    """At most `most` of the rows, evenly spaced."""
    return rows if len(rows) <= most else [rows[i * len(rows) // most] for i in range(most)]
