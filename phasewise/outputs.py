"""A fit in memory, which answers as a server's routes do, and through the same code."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

from pydantic_core import from_json

from phasewise.inputs.data import Data
from service import results
from service.exports import csv_writer
from service.results import DEFAULT_LEVEL, DEFAULT_POINTS, Body, CurveResult
from service.web.figure_names import FigureName

if TYPE_CHECKING:
    from sampler.posterior.posterior import Posterior
    from service.web.study import Signal, Study


@dataclass(frozen=True)
class Fit:
    """It has an `id` once it is in a folder of results."""

    posterior: "Posterior"
    data: Data
    id: str = ""
    reference_id: str | None = None

    def body(
        self,
        name: str,
        other: Data | None = None,
        *,
        points: int = DEFAULT_POINTS,
        level: float = DEFAULT_LEVEL,
    ) -> Body:
        posterior = self.posterior
        match name:
            case "summary":
                return from_json(results.encode(posterior.summary))
            case "templates":
                return results.templates(posterior, points, level)
            case "contrasts":
                return results.contrasts(posterior, points, level)
            case "apply":
                assert other is not None
                curves = results.in_job_groups(posterior, other.curves)
                items = results.applied_items(posterior, curves, points)
                warnings = results.applied_warnings(posterior, curves)
                return results.page(items, points, len(items)) | {"warnings": warnings}
        rows = range(len(posterior.curves))
        items = results.curve_items(posterior, cast(CurveResult, name), points, level, rows)
        return results.page(items, points, len(items))

    def download(
        self, name: str, other: Data | None = None, *, format: str = "json", **query: Any
    ) -> bytes:
        """The bytes of the route of this name."""
        if name == "report":
            return self.report(other, **query)
        if name == "draws.nc":
            return self._draws()
        if name.startswith("plots/"):
            figure, _, image_format = name.removeprefix("plots/").rpartition(".")
            return self.figure(cast(FigureName, figure), image_format, other, **query)
        body = self.body(name, other, **query)
        if format == "json":
            return results.encode(body)
        return (csv_writer.write_scores if name == "summary" else csv_writer.write_result)(body)

    def report(self, other: Data | None = None, *, level: float = DEFAULT_LEVEL) -> bytes:
        from service.web.report import write_report

        return write_report(self._study(level), _signal(other) if other else None)

    def figure(
        self,
        name: FigureName,
        image_format: str,
        other: Data | None = None,
        *,
        level: float = DEFAULT_LEVEL,
        group: Sequence[str] = (),
        curve: str | None = None,
    ) -> bytes:
        from service.web.figures import job_figure

        shown = _signal(other) if other else None
        return job_figure(self._study(level), name, image_format, group, curve, shown)

    def _study(self, level: float) -> "Study":
        from service.web.study import Study

        return Study(self.posterior, _signal(self.data), self.id, self.reference_id, level)

    def _draws(self) -> bytes:
        from service.exports.netcdf_writer import write_draws

        attributes = {
            "inference_library": "phasewise",
            "inference_library_version": self.posterior.summary.version,
            "job_id": self.id,
            "spec": self.posterior.summary.spec.model_dump_json(),
            "value_unit": self.data.value_unit or "",
        }
        return write_draws(*self.posterior.named_draws(), attributes)


def _signal(data: Data) -> "Signal":
    from service.web.study import Signal

    return Signal(data.curves, data.name, data.time_unit, data.value_unit)
