"""Which variables of a file hold curves, and which of those the options ask for."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sampler.checks import MIN_SAMPLES
from sampler.notices import name_some
from service.reading.lab.converted import cells, matrices
from service.reading.lab.converted.grid import Grid, Refusal
from service.reading.lab.converted.matrices import Vectors
from service.reading.lab.converted.variables import Unread, Variables
from service.reading.text.names import split_list

MOST_CANDIDATES = 10_000


class _Curves(NamedTuple):
    """A matrix, or a cell's vectors, with the vectors that stand beside it."""

    values: NDArray[Any] | list[NDArray[Any]]
    beside: Vectors


class Choice:
    """`remarks` say how the variables were read, and `warnings` are messages by their code."""

    def __init__(
        self,
        variables: Variables,
        sheet: str | None,
        layout: str | None,
        signal: str | None,
        signals: str | None,
    ) -> None:
        self._sheet, self._layout = sheet, layout
        self._signals = [signal] if signal else split_list(signals)
        self.remarks: list[str] = []
        self._losses: list[str] = []
        self.warnings = {"unread_variables": self._losses, "guessed_layout": []}
        self._found: dict[str, _Curves | Grid] = {}
        self._search(variables, "", {})

    def grids(self) -> Iterator[Grid]:
        if not self._found:
            message = "There is no matrix or vector of numbers here."
            raise Refusal(" ".join([message, *self._losses[:3]]), "files")
        titles = [self._title(name) for name in self._signals]
        if titles and not self._sheet and all(self._holds_curves(title) for title in titles):
            yield self._table(dict(zip(self._signals, map(str, titles), strict=True)))
            return
        chosen = self._chosen()
        if others := [title for title in self._found if title not in chosen]:
            self.remarks.append(f"Variables left out: {name_some(others)}.")
        for title in chosen:
            found = self._found[title]
            grid = self._table({"": title}) if isinstance(found, _Curves) else found
            if title and len(chosen) == 1:
                self.remarks.append(f"The curves are those of {title!r}.")
            yield grid._replace(title=title if len(chosen) > 1 else None)

    def _holds_curves(self, title: str | None) -> bool:
        return title is not None and isinstance(self._found[title], _Curves)

    def _title(self, name: str) -> str | None:
        """A field may go without its struct's name, if that leaves no doubt."""
        if name in self._found:
            return name
        ending = f".{name}".casefold()
        fits = [title for title in self._found if f".{title}".casefold().endswith(ending)]
        return fits[0] if len(fits) == 1 else None

    def _chosen(self) -> list[str]:
        titles = list(self._found)
        if self._sheet == "*" or (len(titles) == 1 and (not self._sheet or not titles[0])):
            return titles
        wanted = [self._title(name) for name in split_list(self._sheet)]
        if wanted and None not in wanted:
            return list(dict.fromkeys(map(str, wanted)))
        fault = f"There is no variable {self._sheet!r}" if wanted else "Several variables hold data"
        message = (
            f"{fault}. Set `sheet` to one of {name_some(titles, 20)}, to several separated by "
            "commas, or to * for all. If they are signals of the same trials, set `signals`."
        )
        raise Refusal(message, "sheet", titles)

    def _table(self, titles: dict[str, str]) -> Grid:
        """From the title of each signal's variable."""
        signals: dict[str, Any] = {}
        for signal, title in titles.items():
            found = self._found[title]
            assert isinstance(found, _Curves)
            values, beside = found
            curves: Any = values
            if isinstance(values, np.ndarray):
                curves = matrices.curves_of(values, beside, self._layout)
                fitting = any(len(vector) in values.shape for vector in beside.values())
                # A bare matrix is read as it would be in a CSV file.
                if not signal and not fitting:
                    self._leave_out(beside)
                    return matrices.bare(values)
                if curves is None:
                    curves = matrices.smoother_way(values, title)
                    way = "row" if curves is values else "column"
                    message = f"Each {way} is taken as a curve, being smoother that way."
                    self.warnings["guessed_layout"].append(f"{message} If wrong, set `layout`.")
            signals[signal] = curves
        if len({len(curves) for curves in signals.values()}) > 1:
            message = f"{name_some(list(titles.values()))} hold different numbers of curves."
            raise Refusal(message, "signals")
        used = matrices.companions(curves, beside)
        self._leave_out({name: beside[name] for name in beside if name not in used})
        return matrices.labelled(signals, used, self._layout)

    def _leave_out(self, vectors: Vectors) -> None:
        if vectors:
            names = name_some(list(vectors))
            self._losses.append(
                f"{names}: left out, as neither the times nor a label of each curve."
            )

    def _search(self, struct: Variables, prefix: str, outer: Vectors) -> None:
        vectors = {
            n: own for n, value in struct.items() if (own := cells.vector(value)) is not None
        }
        before = len(self._found)
        for name, value in struct.items():
            if name not in vectors:
                self._take(prefix + name, value, outer | vectors)
        # Beside a matrix, vectors describe it. Alone, they are the columns of a table.
        if not any(map(self._holds_curves, list(self._found)[before:])):
            clocks = {n: own for n, own in outer.items() if matrices.is_clock(n, own)}
            columns = cells.columns_among(vectors, clocks)
            if columns:
                self._found[prefix[:-1] or "+".join(columns)] = cells.of_columns(columns)
                self._leave_out({n: own for n, own in vectors.items() if n not in columns})

    def _take(self, title: str, value: Any, beside: Vectors) -> None:
        if len(self._found) > MOST_CANDIDATES:
            raise Refusal(f"There are more than {MOST_CANDIDATES:,} variables. Save fewer.")
        if isinstance(value, Unread):
            advice = "Save it as a plain matrix, or as CSV."
            self._losses.append(f"{title or 'The array'} is {value.kind}. {advice}")
        elif isinstance(value, dict):
            self._search(value, f"{title}." if title else "", beside)
        elif isinstance(value, np.ndarray) and value.size:
            if value.dtype == object:
                self._take_cell(title, value, beside)
            else:
                self._take_numbers(title, value.squeeze(), beside)

    def _take_numbers(self, title: str, value: NDArray[Any], beside: Vectors) -> None:
        if value.ndim == 2 and max(value.shape) >= MIN_SAMPLES:
            self._found[title] = _Curves(value, beside)
        elif value.ndim > 2:
            # The shortest axis is that of components or joints, unless it has labels.
            lengths = {len(vector) for vector in beside.values()}
            axis = min(
                reversed(range(value.ndim)),
                key=lambda a: (value.shape[a] in lengths, value.shape[a]),
            )
            self.remarks.append(f"{title or 'The array'} is split along its axis {axis + 1}.")
            for number, layer in enumerate(np.moveaxis(value, axis, 0), 1):
                self._take(f"{title or 'layer'}:{number}", layer, beside)

    def _take_cell(self, title: str, cell: NDArray[Any], beside: Vectors) -> None:
        if (curves := cells.curves_in(cell)) is not None:
            self._found[title] = _Curves(curves, beside)
        elif (rows := cells.of_structs(cell) or cells.of_scalars(cell)) is not None:
            self._found[title] = Grid(None, rows)
        else:
            items = {f"{n}": item for n, item in enumerate(cell.flatten("F"), 1)}
            self._search(items, f"{title}.", beside)
