"""Writes the files of a folder of results, from a server's routes or a fit that answers alike."""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import Any, get_args

from phasewise import pictures
from phasewise.folder import layout
from phasewise.folder.layout import FINDINGS, REPORT, SIGNALS
from phasewise.outputs import Fit
from sampler.analysis.design import DEFAULT_TERMS
from sampler.curves import group_names, signal_names
from sampler.notices import InputError
from sampler.posterior.summary import Summary
from service.client import Findings, PhasewiseError
from service.exports import analysis_tables, csv_writer
from service.exports.names import stems
from service.results import DEFAULT_LEVEL, count_comparisons
from service.web.figure_names import MOST_COMPARED_GROUPS, FigureName

REFUSALS = (InputError, PhasewiseError)
File = tuple[str, bytes]
_OF_NO_ONE_SIGNAL = ("acceptance", "applied", "signals", "warps")


@dataclass
class Contents:
    """`other` is a second dataset of the same trials. Writing fills in the fields after it."""

    download: Callable[..., bytes]
    signals: Sequence[str]
    group_count: int
    level: float = DEFAULT_LEVEL
    terms: str = DEFAULT_TERMS
    control: str | None = None
    figures: str | None = None
    other: Any = None

    summary: Summary = field(init=False)
    findings: Findings | None = field(init=False, default=None)
    warnings: list[str] = field(init=False, default_factory=list)
    misfit: Exception | None = field(init=False, default=None)  # why `other` was left out
    _compared: set[str] = field(init=False, default_factory=set)

    def write(self, staging: Path) -> None:
        for name, content in self._files():
            (staging / name).parent.mkdir(parents=True, exist_ok=True)
            (staging / name).write_bytes(content)

    @property
    def _design(self) -> dict[str, Any]:
        return {"terms": self.terms, "control": self.control, "level": self.level}

    def _files(self) -> Iterator[File]:
        self.summary = Summary.model_validate_json(self.download("summary"))
        yield from self._applied()
        yield from self._analyses()
        yield "warps.csv", self.download("warps", format="csv", level=self.level)
        yield "draws.nc", self.download("draws.nc")
        yield REPORT, self.download("report", self.other, **self._design)
        yield from (first := list(self._tables(None)))
        yield from self._figures(None)
        if len(self.signals) > 1:
            for signal, stem in zip(self.signals, stems(self.signals), strict=True):
                tables = first if signal == self.signals[0] else self._tables(signal)
                for name, content in chain(tables, self._figures(signal)):
                    yield f"{SIGNALS}/{stem}/{name}", content

    def _applied(self) -> Iterator[File]:
        if self.other is None:
            return
        try:
            # A table has no place for warnings.
            self._note(json.loads(self.download("apply", self.other, points=2)))
            yield "applied.csv", self.download("apply", self.other, format="csv")
        except REFUSALS as error:
            self.misfit, self.other = error, None

    def _analyses(self) -> Iterator[File]:
        """One that is refused, as a workbook past Excel's limits is, costs none of the others."""
        try:
            self.findings = Findings.model_validate_json(self.download("findings", **self._design))
        except REFUSALS as error:
            _raise_unless_refused(error)
            old = getattr(error, "status", None) == 404
            reason = "The server's Phasewise is too old for them." if old else error
            self.warnings.append(f"There are no findings, effects, peaks or components. {reason}")
            return
        yield FINDINGS, f"{self.findings}\n".encode(errors="replace")
        every = {"signal": list(self.signals)}
        if effects := self._optional("effects.csv", "effects", **every, **self._design):
            self._note(body := json.loads(effects), unless_said=str(self.findings))
            if body["effects"]:
                self._compared.add("effects")
            yield "effects.csv", csv_writer.write_rows(*analysis_tables.effect_tests(body))
            yield "effect_curves.csv", csv_writer.write_rows(*analysis_tables.effects(body))
        table = every | {"format": "csv"}
        for name, route, query in (
            ("peaks.csv", "peaks", table),
            ("components.csv", "components", table),
            ("component_scores.csv", "components", table | {"layout": "wide"}),
            ("workbook.xlsx", "workbook.xlsx", self._design),
            ("matrices.mat", "matrices.mat", {}),
            ("matrices.npz", "matrices.npz", {}),
        ):
            if content := self._optional(name, route, **query):
                yield name, content

    def _tables(self, signal: str | None) -> Iterator[File]:
        query = {"signal": signal, "level": self.level}
        summary = Summary.model_validate_json(self.download("summary", signal=signal))
        yield "summary.json", summary.model_dump_json(indent=2).encode()
        yield "scores.csv", self.download("summary", format="csv", signal=signal)
        for name in ("aligned", "smoothed", "templates"):
            yield f"{name}.csv", self.download(name, format="csv", **query)
        if 1 < self.group_count <= MOST_COMPARED_GROUPS:
            contrasts = json.loads(self.download("contrasts", **query))
            if self.findings is None:
                self._note(contrasts)
            if contrasts["contrasts"]:
                yield "contrasts.csv", csv_writer.write_result(contrasts)
                yield "regions.csv", csv_writer.write_regions(contrasts)
                self._compared.add("contrasts")

    def _figures(self, signal: str | None) -> Iterator[File]:
        chains = not self.summary.approximate
        exists = {name: name in self._compared for name in ("contrasts", "effects")}
        exists |= {"traces": chains, "acceptance": chains, "signals": len(self.signals) > 1}
        exists["applied"] = self.other is not None
        query = self._design | {"signal": [signal] if signal else []}
        for name in get_args(FigureName) if self.figures else ():
            if exists.get(name, True) and not (signal and name in _OF_NO_ONE_SIGNAL):
                file, shown = f"{name}.{self.figures}", self.other if name == "applied" else None
                if image := self._optional(file, f"plots/{file}", shown, **query):
                    yield file, image

    def _optional(self, name: str, *route: Any, **query: Any) -> bytes | None:
        try:
            return self.download(*route, **query)
        except REFUSALS as error:
            _raise_unless_refused(error)
            self.warnings.append(f"{name} was not written. {error}")
            return None

    def _note(self, body: dict[str, Any], unless_said: str = "") -> None:
        messages = (each["message"] for each in body["warnings"] if each["code"] != "one_level")
        self.warnings += [m for m in messages if m not in unless_said and m not in self.warnings]


def save(fit: Fit, out: Path, **choices: Any) -> list[str]:
    """The whole folder for a fit in memory. Returns the warnings."""
    from phasewise.folder.saved import save_fit

    curves = fit.data.curves
    layout.check(out)
    # Refuses an unknown term or control, which would otherwise only cost the analyses.
    count_comparisons(fit.posterior, choices["terms"], choices["control"])
    with layout.replacing(out) as staging:
        download = save_fit(fit, staging).download
        contents = Contents(download, signal_names(curves), len(group_names(curves)), **choices)
        contents.write(staging)
        if picture := pictures.cuts(fit.data):
            (staging / layout.CUTS).write_bytes(picture)
    return contents.warnings


def _raise_unless_refused(error: Exception) -> None:
    if isinstance(error, PhasewiseError) and error.status not in (404, 422):
        raise error
