"""A job's results gathered in one file: a workbook, matrices, or a zip of everything."""

import io
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any

from sampler.analysis.design import DEFAULT_TERMS
from sampler.analysis.effects import Effects, effects
from sampler.analysis.wording import NO_UNITS, UnitNames
from sampler.curves import DEFAULT_SIGNAL
from sampler.posterior.posterior import Posterior
from sampler.posterior.results import aligned
from service import results
from service.exports import analysis_tables, csv_writer, matrices, tables, xlsx_writer
from service.exports.names import sheet_names, stems
from service.exports.tables import Labels, Table
from service.results import DEFAULT_LEVEL, DEFAULT_POINTS, Body, CurveResult


@dataclass(frozen=True)
class Bundle:
    """`about` are further rows for the settings: what only the job and its dataset know."""

    posterior: Posterior
    signals: Sequence[str]
    units: UnitNames = NO_UNITS
    points: int = DEFAULT_POINTS
    level: float = DEFAULT_LEVEL
    terms: str = DEFAULT_TERMS
    control: str | None = None
    about: Sequence[tuple[str, Any]] = ()

    def workbook(self) -> bytes:
        return xlsx_writer.write_sheets(self._sheets())

    def matrices(self) -> matrices.Variables:
        values = {s: aligned(self.posterior.of_signal(s), self.points) for s in self.signals}
        return matrices.variables(self.posterior.curves, values)

    def archive(self, more: Mapping[str, bytes]) -> bytes:
        """`more` are further files by name, such as the report."""
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for name, file in chain(more.items(), self._files()):
                archive.writestr(name, file)
        return content.getvalue()

    def _sheets(self) -> Iterator[tuple[str, Table]]:
        yield "Findings", analysis_tables.findings(self._findings)
        yield "Peaks", analysis_tables.wide_peaks(self._peaks, self._labels)
        yield "Effects", analysis_tables.effect_tests(self._effects)
        yield "Effect curves", analysis_tables.effects(self._effects, "wide")
        for signal, title in self._titles.items():
            yield title, tables.wide_series(self._curves("aligned", signal), self._labels)
        yield "Settings", Table(["setting", "value"], self._settings())

    def _files(self) -> Iterator[tuple[str, bytes]]:
        lines = [*self._findings["caveats"], *self._findings["sentences"]]
        yield "findings.txt", "".join(f"{line}\n" for line in lines).encode()
        yield "workbook.xlsx", self.workbook()
        found = self.matrices()
        yield "matrices.mat", matrices.write_mat(found)
        yield "matrices.npz", matrices.write_npz(found)
        yield "summary.json", results.encode(self.posterior.summary)
        for name, table in self._tables():
            yield f"{name}.csv", csv_writer.write_rows(*table)

    def _tables(self) -> Iterator[tuple[str, Table]]:
        components = results.components(self.posterior, points=self.points, signals=self.signals)
        yield "effects", analysis_tables.effect_tests(self._effects)
        yield "effect_curves", analysis_tables.effects(self._effects)
        yield "peaks", analysis_tables.long_peaks(self._peaks)
        yield "components", analysis_tables.component_shapes(components)
        yield "component_scores", analysis_tables.component_scores(components, self._labels)
        yield "warps", tables.long_series(self._curves("warps", None))
        for signal, stem in zip(self.signals, stems(self.signals), strict=True):
            suffix = "" if signal == DEFAULT_SIGNAL else f"_{stem}"
            templates = results.templates(self.posterior, self.points, self.level, signal)
            summary = self.posterior.of_signal(signal).summary.model_dump()
            yield f"aligned{suffix}", tables.long_series(self._curves("aligned", signal))
            yield f"smoothed{suffix}", tables.long_series(self._curves("smoothed", signal))
            yield f"templates{suffix}", tables.long_series(templates)
            yield f"scores{suffix}", tables.scores(summary)

    def _settings(self) -> Iterator[tuple[str, Any]]:
        summary = self.posterior.summary
        yield "Phasewise version", summary.version
        yield from self.about
        yield "time unit", self.units.time
        for signal, title in self._titles.items():
            yield f"signal of the sheet {title}", signal
            yield f"unit of {signal}", self.units.values.get(signal)
        yield from (("terms", self.terms), ("control", self.control), ("level", self.level))
        yield "error rate", self._effects["error_rate"]
        yield "converged", summary.diagnostics.converged
        yield from _flattened(summary.spec.model_dump(mode="json", exclude_none=True))
        of_signals = (self.posterior.of_signal(name).summary.warnings for name in self.signals)
        for warning in dict.fromkeys(chain(*of_signals, self._tests.warnings)):
            yield "warning", warning.message

    def _curves(self, result: CurveResult, signal: str | None) -> Body:
        rows = range(len(self.posterior.curves))
        items = results.curve_items(self.posterior, result, self.points, self.level, rows, signal)
        return results.page(items, self.points, len(items))

    @cached_property
    def _titles(self) -> dict[str, str]:
        """Each signal's sheet."""
        wanted = ("Aligned" if s == DEFAULT_SIGNAL else f"Aligned {s}" for s in self.signals)
        return dict(zip(self.signals, sheet_names(wanted), strict=True))

    @cached_property
    def _labels(self) -> Labels:
        return Labels(self.posterior.curves)

    @cached_property
    def _tests(self) -> Effects:
        return effects(
            results.one_timing(self.posterior),
            self.terms,
            self.control,
            level=self.level,
            points=self.points,
            signals=self.signals,
            units=self.units,
        )

    @cached_property
    def _effects(self) -> Body:
        return results.effects_body(self._tests)

    @cached_property
    def _findings(self) -> Body:
        return results.findings_body(self.posterior, self._tests, self.units)

    @cached_property
    def _peaks(self) -> Body:
        return results.peaks(self.posterior, self.signals)


def _flattened(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in settings.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        elif isinstance(value, list):
            yield prefix + name, ", ".join(map(str, value))
        else:
            # Excel shows 15 digits, and a seed may have 16.
            yield prefix + name, str(value) if name == "seed" else value
