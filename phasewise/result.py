"""What `phasewise.align` returns."""

import os
import textwrap
import warnings
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

from phasewise import pictures
from phasewise.inputs.data import load
from phasewise.inputs.labels import Labels
from phasewise.outputs import Fit
from sampler.analysis.design import DEFAULT_TERMS
from sampler.curves import group_names
from sampler.notices import InputError, name_some
from sampler.posterior.summary import Summary
from service.results import DEFAULT_LEVEL, DEFAULT_POINTS, MAX_LEVEL
from service.web.figure_names import FigureName, ImageFormat

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from service.client import (
        Aligned,
        Bands,
        Components,
        Contrasts,
        Effects,
        Findings,
        Peaks,
        Templates,
        Warps,
    )

FilePath = str | os.PathLike[str]
Terms = str | Sequence[str]
Signals = str | Sequence[str] | None
_INDENTS: dict[str, Any] = {"initial_indent": "  ", "subsequent_indent": "    "}


class Result:
    """An alignment. Its arrays have a row for each curve, in the order in which they were given."""

    def __init__(
        self,
        fit: Fit,
        signal: str | None = None,
        points: int = DEFAULT_POINTS,
        level: float = DEFAULT_LEVEL,
    ) -> None:
        if not (points == int(points) and points >= 2):
            raise InputError("points must be a whole number, and at least 2.", field="points")
        if not 0 < level <= MAX_LEVEL:
            message = f"level must be above 0 and at most {MAX_LEVEL}, such as 0.99."
            raise InputError(message, field="level")
        self._summary = fit.posterior.of_signal(signal).summary
        self._fit, self._signal, self._points, self._level = fit, signal, int(points), level

    def view(
        self, signal: str | None = None, *, points: int | None = None, level: float | None = None
    ) -> "Result":
        """The same alignment for another signal than the first, grid, or level of the bands."""
        return Result(
            self._fit,
            self._signal if signal is None else signal,
            self._points if points is None else points,
            self._level if level is None else level,
        )

    @property
    def signals(self) -> list[str]:
        return self._fit.posterior.signal_names

    @property
    def summary(self) -> Summary:
        """Settings, diagnostics, scores and warnings."""
        return self._summary

    @property
    def reading(self) -> list[str]:
        """How a table or files were understood, in plain sentences."""
        return list(self._fit.data.how)

    @cached_property
    def aligned(self) -> "Aligned":
        """Each observed curve under the inverse of its mean warp."""
        return self._by_column("aligned", "Aligned")

    @cached_property
    def smoothed(self) -> "Bands":
        """The model's curve for each recording, in template time."""
        return self._by_column("smoothed", "Bands")

    @cached_property
    def warps(self) -> "Warps":
        """For each curve, the map from its own time to template time."""
        return self._by_column("warps", "Warps")

    @cached_property
    def templates(self) -> "Templates":
        """Each group's typical curve, in its own average timing."""
        return self._by_column("templates", "Templates")

    def findings(
        self, terms: Terms = DEFAULT_TERMS, control: str | None = None, level: float | None = None
    ) -> "Findings":
        """What was found, in a few plain sentences. Print it."""
        design = self._design(terms, control, level)
        return self._analysis("Findings", signal=self._shown or None, **design)

    def effects(
        self,
        terms: Terms = DEFAULT_TERMS,
        control: str | None = None,
        level: float | None = None,
        *,
        signal: Signals = None,
    ) -> "Effects":
        """What each term changes in amplitude, timing and duration. Subjects are the unit.

        `terms` are `group` and covariates, such as "group,speed" or "group,visit,group:visit".
        `control` is the level that the others are compared with.
        """
        design = self._design(terms, control, level)
        return self._analysis("Effects", signal=self._chosen(signal), points=self._points, **design)

    def peaks(self, *, signal: Signals = None) -> "Peaks":
        """The template's clear maxima and minima, and the same peaks in each curve."""
        return self._analysis("Peaks", signal=self._chosen(signal))

    def components(self, clusters: int | None = None, *, signal: Signals = None) -> "Components":
        """Principal components of amplitude and timing. `clusters` sorts the curves by them."""
        query = {"signal": self._chosen(signal), "points": self._points, "clusters": clusters}
        return self._analysis("Components", **query)

    def contrasts(self, level: float | None = None) -> "Contrasts":
        """Where each pair of groups differs."""
        return _answer("Contrasts").model_validate(self.view(level=level)._body("contrasts"))

    def apply(self, other: Any, *, ids: Any = None, time: Any = None, **options: Any) -> "Aligned":
        """Another signal of the same trials under these warps, in any form that `align` takes.

        Arrays without `ids` have a row for each of this result's curves.
        """
        from service.client.answers import Aligned, by_column

        data = load(
            other, time, Labels(ids), None, options, row_ids=[c.id for c in self._fit.data.curves]
        )
        body = self._fit.body("apply", data, points=self._points)
        for warning in body["warnings"]:
            warnings.warn(warning["message"], stacklevel=2)
        return Aligned(**by_column(body, Aligned))

    def plot(
        self,
        name: FigureName = "aligned",
        terms: Terms = DEFAULT_TERMS,
        control: str | None = None,
        **look: Any,
    ) -> "Figure":
        """One of the report's figures, open in pyplot. A script shows it with `pyplot.show()`.

        `look` has the figure's other parameters, such as `group`, `signal`, `label` and `columns`.
        """
        from phasewise.plotting import in_pyplot

        names = [each for each in get_args(FigureName) if each != "applied"]
        if name not in names:
            raise InputError(
                f"There is no figure {name!r}. Choose from {name_some(names, len(names))}. "
                "To write a file, use `plot().savefig(path)`.",
                field="name",
            )
        if look.get("columns", 2) not in (1, 2):
            raise InputError("columns must be 1 or 2.", field="columns")
        query: dict[str, Any] = self._design(terms, control) | {"signal": self._shown} | look
        for several in query.keys() & {"group", "signal", "label", "unit"}:
            given = query[several]
            query[several] = [given] if isinstance(given, str) else list(given or ())
        return in_pyplot(lambda kind: pictures.figure(self._fit, name, kind, **query))

    def report(
        self,
        path: FilePath = "report.html",
        terms: Terms = DEFAULT_TERMS,
        control: str | None = None,
    ) -> Path:
        """Write the report, one HTML page that needs no other file."""
        file, design = Path(path).expanduser(), self._design(terms, control)
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(pictures.report(self._fit, signal=self._shown, **design))
        return file

    def save(
        self,
        folder: FilePath,
        terms: Terms = DEFAULT_TERMS,
        control: str | None = None,
        *,
        figures: ImageFormat | None = None,
    ) -> Path:
        """Write what `phasewise align --out` writes. The folder can be a later `reference`."""
        from phasewise.folder.contents import save

        out = Path(folder).expanduser()
        for message in save(self._fit, out, figures=figures, **self._design(terms, control)):
            warnings.warn(message, stacklevel=2)
        return out

    def __repr__(self) -> str:
        from phasewise.wording import conclusion, count_of

        fit, signal = self._fit, f", showing {self._signal!r}" * (self._signal is not None)
        size = count_of(len(fit.data.curves), group_names(fit.data.curves), self.signals)
        title = f"Phasewise result: {size}{signal}; seed {fit.spec.sampling.seed}"
        try:
            found = self.findings()
        except InputError:
            found = None
        lines = conclusion(self.summary, found, fit.reference is not None)
        more = "See .aligned, .warps, .templates, .summary, .effects(), .plot() and .report()."
        wrapped = (textwrap.fill(line, 100, **_INDENTS) for line in (*lines, more))
        return "\n".join([title, *wrapped])

    @property
    def _shown(self) -> list[str]:
        """Empty stands for all signals."""
        return [] if self._signal is None else [self._signal]

    def _design(self, terms: Terms, control: Any, level: float | None = None) -> dict[str, Any]:
        return {
            "terms": terms if isinstance(terms, str) else ",".join(terms),
            "control": None if control is None else str(control),
            "level": self.view(level=level)._level,
        }

    def _chosen(self, signal: Signals) -> list[str]:
        names = [signal] if isinstance(signal, str) else signal or [self._signal or self.signals[0]]
        return list(dict.fromkeys(names))

    def _analysis(self, answer: str, **query: Any) -> Any:
        return _answer(answer).model_validate(self._fit.body(answer.lower(), **query))

    def _body(self, name: str) -> dict[str, Any]:
        return self._fit.body(name, signal=self._signal, points=self._points, level=self._level)

    def _by_column(self, name: str, answer: str) -> Any:
        from service.client.answers import by_column

        return _answer(answer)(**by_column(self._body(name), _answer(answer)))


def _answer(name: str) -> Any:
    """The client's classes are imported late, since its HTTP library would delay the fit."""
    from service import client

    return getattr(client, name)
