"""The service's report and figures, for a fit in memory. Drawing is imported late: it is slow."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, cast

from phasewise.inputs.data import Data
from service.results import DEFAULT_LEVEL
from service.web.figure_names import FigureName

if TYPE_CHECKING:
    from phasewise.outputs import Fit
    from service.web.study import Signal, Study


def report(fit: "Fit", other: Data | None = None, *, level: float = DEFAULT_LEVEL) -> bytes:
    from service.web.report import write_report

    return write_report(_study(fit, level), _signal(other) if other else None)


def figure(
    fit: "Fit",
    name: str,
    image_format: str,
    other: Data | None = None,
    *,
    level: float = DEFAULT_LEVEL,
    group: Sequence[str] = (),
    curve: str | None = None,
) -> bytes:
    from service.web.figures import job_figure

    shown = _signal(other) if other else None
    return job_figure(_study(fit, level), cast(FigureName, name), image_format, group, curve, shown)


def _study(fit: "Fit", level: float) -> "Study":
    from service.web.study import Study

    reference = (fit.reference.id or "(not saved)") if fit.reference else None
    posterior = fit.posterior.of_signal()
    return Study(
        posterior,
        _signal(replace(fit.data, curves=list(posterior.curves))),
        fit.id,
        reference,
        level,
    )


def _signal(data: Data) -> "Signal":
    from service.web.study import Signal

    return Signal(data.curves, data.name, data.time_unit, data.value_unit)
