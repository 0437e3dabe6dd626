"""What `phasewise.align` returns."""

import os
import warnings
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

from phasewise.inputs.data import load
from phasewise.inputs.labels import Labels
from phasewise.outputs import Fit
from sampler.curves import group_names
from sampler.notices import InputError, name_some
from sampler.posterior.summary import Summary
from service.results import DEFAULT_LEVEL, DEFAULT_POINTS, MAX_LEVEL
from service.web.figure_names import FigureName

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from service.client import Aligned, Bands, Contrasts, Templates, Warps

FilePath = str | os.PathLike[str]


class Result:
    """An alignment. Its arrays have a row for each curve, in the order in which they were given."""

    def __init__(
        self, fit: Fit, points: int = DEFAULT_POINTS, level: float = DEFAULT_LEVEL
    ) -> None:
        if not (points == int(points) and points >= 2):
            raise InputError("points must be a whole number, and at least 2.", field="points")
        self._fit, self._points, self._level = fit, int(points), _checked(level)

    def view(self, *, points: int | None = None, level: float | None = None) -> "Result":
        """The same alignment on another grid, or with bands at another level."""
        return Result(
            self._fit,
            self._points if points is None else points,
            self._level if level is None else level,
        )

    @property
    def summary(self) -> Summary:
        """Settings, diagnostics, scores and warnings."""
        return self._fit.posterior.summary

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

    def contrasts(self, level: float | None = None) -> "Contrasts":
        """Where each pair of groups differs."""
        return _answer("Contrasts").model_validate(self.view(level=level)._body("contrasts"))

    def apply(self, other: Any, *, ids: Any = None, time: Any = None, **options: Any) -> "Aligned":
        """Another signal of the same trials under these warps, in any form that `align` takes.

        Arrays without `ids` have a row for each of this result's curves.
        """
        from service.client.answers import Aligned, by_column

        data = load(other, time, Labels(ids), None, options, row_ids=self.warps.ids)
        body = self._fit.body("apply", data, points=self._points)
        for warning in body["warnings"]:
            warnings.warn(warning["message"], stacklevel=2)
        return Aligned(**by_column(body, Aligned))

    def plot(
        self,
        name: FigureName = "aligned",
        *,
        group: str | list[str] | None = None,
        curve: str | None = None,
    ) -> "Figure":
        """One of the report's figures, open in pyplot. A script shows it with `pyplot.show()`."""
        from phasewise.plotting import in_pyplot

        names = [each for each in get_args(FigureName) if each != "applied"]
        if name not in names:
            message = f"There is no figure {name!r}. Choose from {name_some(names, len(names))}."
            raise InputError(
                f"{message} To write a file, use `plot().savefig(path)`.", field="name"
            )
        groups = [group] if isinstance(group, str) else group or []
        query: dict[str, Any] = {"level": self._level, "group": groups, "curve": curve}
        return in_pyplot(lambda image_format: self._fit.figure(name, image_format, **query))

    def report(self, path: FilePath = "report.html") -> Path:
        """Write the report, one HTML page that needs no other file."""
        file = Path(path).expanduser()
        file.write_bytes(self._fit.report(level=self._level))
        return file

    def __repr__(self) -> str:
        from service.web import verdict

        curves, summary = self._fit.posterior.curves, self.summary
        groups = group_names(curves)
        within = f" in {len(groups)} groups ({name_some(groups)})" if len(groups) > 1 else ""
        convergence = verdict.convergence(summary)
        check = verdict.curves_to_check(summary, self._fit.reference_id is not None)
        lines = [
            convergence.headline + f" {convergence.detail}" * (not summary.diagnostics.converged),
            verdict.timing_share(summary).headline,
            f"{check.headline} {check.detail}".replace("\n", " "),
            *(f"Warning: {notice.message}" for notice in verdict.other_warnings(summary)),
            "See .aligned, .warps, .templates, .summary, .plot() and .report().",
        ]
        size = verdict.counted(len(curves), "curve")
        title = f"Phasewise result: {size}{within}, seed {summary.spec.sampling.seed}"
        return "\n  ".join([title, *lines])

    def _body(self, name: str) -> dict[str, Any]:
        return self._fit.body(name, points=self._points, level=self._level)

    def _by_column(self, name: str, answer: str) -> Any:
        from service.client.answers import by_column

        return _answer(answer)(**by_column(self._body(name), _answer(answer)))


def _answer(name: str) -> Any:
    """The client's classes are imported late, since its HTTP library would delay the fit."""
    from service import client

    return getattr(client, name)


def _checked(level: float) -> float:
    if not 0 < level <= MAX_LEVEL:
        message = f"level must be above 0 and at most {MAX_LEVEL}, such as 0.99."
        raise InputError(message, field="level")
    return level
