"""A fit in memory, which answers as a server's routes do, and through the same code."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import TYPE_CHECKING, Any, cast

from threadpoolctl import threadpool_limits

from phasewise.inputs.data import Data
from sampler.analysis.wording import UnitNames
from sampler.notices import Notice
from sampler.spec import Spec
from service import results
from service.results import DEFAULT_LEVEL, DEFAULT_POINTS, Body, CurveResult

if TYPE_CHECKING:
    from sampler.posterior.posterior import Posterior
    from service.exports.tables import Table


@dataclass(frozen=True)
class Fit:
    """`spec` and `warnings` are as they were before fitting, like a job's."""

    posterior: "Posterior"
    data: Data
    spec: Spec
    warnings: list[Notice]
    started: datetime
    reference: "Fit | None" = None
    id: str = ""  # once it is in a folder of results
    database: bytes = field(default=b"", repr=False)  # of the folder that it was read from

    @property
    def units(self) -> UnitNames:
        units = {name: self.data.unit_of(name) for name in self.posterior.signal_names}
        return UnitNames(self.data.time_unit, units)

    def body(self, name: str, other: Data | None = None, **query: Any) -> Body:
        """The route of this name, with its query. An analysis takes a list as its `signal`."""
        if name not in ("findings", "effects", "peaks", "components"):
            return self._curves(name, other, **query)
        signals = query.pop("signal", None)
        query |= {"units": self.units} if name in ("findings", "effects") else {}
        # As on a server: more threads would change the last digits.
        with threadpool_limits(1):
            return getattr(results, name)(self.posterior, signals=signals, **query)

    def _curves(
        self,
        name: str,
        other: Data | None,
        signal: str | None = None,
        points: int = DEFAULT_POINTS,
        level: float = DEFAULT_LEVEL,
    ) -> Body:
        posterior = self.posterior
        match name:
            case "summary":
                return posterior.of_signal(signal).summary.model_dump()
            case "templates":
                return results.templates(posterior, points, level, signal)
            case "contrasts":
                return results.contrasts(posterior, points, level, signal)
            case "apply":
                assert other is not None
                curves = results.in_job_groups(posterior, results.of_signal(other.curves, signal))
                items = results.applied_items(posterior, curves, points)
                warnings = results.applied_warnings(posterior, curves)
                return results.page(items, points, len(items)) | {"warnings": warnings}
        rows = range(len(posterior.curves))
        items = results.curve_items(posterior, cast(CurveResult, name), points, level, rows, signal)
        return results.page(items, points, len(items))

    def download(
        self,
        name: str,
        other: Data | None = None,
        *,
        format: str = "json",
        layout: str = "long",
        **query: Any,
    ) -> bytes:
        """The bytes of the route of this name, in the forms that a folder of results holds."""
        from phasewise import pictures
        from service.exports import csv_writer, matrices

        match name.partition("/"):
            case "report", _, _:
                return pictures.report(self, other, **query)
            case "plots", _, file:
                figure, _, image_format = file.rpartition(".")
                return pictures.figure(self, figure, image_format, other, **query)
            case "draws.nc", _, _:
                return self._draws()
            case "workbook.xlsx", _, _:
                return self._bundle(**query).workbook()
            case "matrices.mat", _, _:
                return matrices.write_mat(self._bundle().matrices())
            case "matrices.npz", _, _:
                return matrices.write_npz(self._bundle().matrices())
        body = self.body(name, other, **query)
        if format == "json":
            return results.encode(body)
        return csv_writer.write_rows(*self._table(name, body, layout))

    def _table(self, name: str, body: Body, layout: str) -> "Table":
        from service.exports import analysis_tables, tables

        match name, layout:
            case "summary", _:
                return tables.scores(body)
            case "peaks", _:
                return analysis_tables.long_peaks(body)
            case "components", "long":
                return analysis_tables.component_shapes(body)
            case "components", _:
                return analysis_tables.component_scores(body, tables.Labels(self.posterior.curves))
        return tables.long_series(body)

    def _bundle(self, **design: Any) -> Any:
        from service.exports.bundle import Bundle

        about: Sequence[tuple[str, Any]] = [
            ("job", self.id),
            ("reference job", self.reference.id if self.reference else None),
            ("dataset name", self.data.name),
            ("curves", len(self.data.curves)),
            *(("reading", text) for text in self.data.how),
            *(("warning about the data", notice.message) for notice in self.data.warnings),
        ]
        return Bundle(
            self.posterior, self.posterior.signal_names, self.units, about=about, **design
        )

    def _draws(self) -> bytes:
        from service.exports.netcdf_writer import write_posterior

        return write_posterior(self.posterior, self.id, self.data.value_unit)
