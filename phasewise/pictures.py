"""The service's report and figures, for a fit in memory. Drawing is imported late: it is slow."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, cast

from phasewise.inputs.data import Data
from sampler.analysis.design import DEFAULT_TERMS
from service.results import DEFAULT_LEVEL
from service.web.figure_names import FigureName

if TYPE_CHECKING:
    from phasewise.outputs import Fit
    from service.web.source import Source
    from service.web.study import Study


def report(
    fit: "Fit", other: Data | None = None, signal: Sequence[str] = (), **design: Any
) -> bytes:
    from service.web.report import write_report

    return write_report(
        _study(fit, **design).of_signals(*signal), _source(other) if other else None
    )


def figure(
    fit: "Fit", name: str, image_format: str, other: Data | None = None, **query: Any
) -> bytes:
    """`query` is the route's, with a list for whatever may be repeated there."""
    from service.web.figures import job_figure

    design = {key: query.pop(key) for key in ("level", "terms", "control") if key in query}
    study, shown = _study(fit, **design), _source(other) if other else None
    return job_figure(study, cast(FigureName, name), image_format, other=shown, **query)


def cuts(data: Data) -> bytes | None:
    """A PNG of the recordings with their cuts, if any were cut."""
    if not data.cuts:
        return None
    from service.web.figures import cuts_figure

    return cuts_figure(data.cuts, "png", data.time_unit)


def _study(
    fit: "Fit", level: float = DEFAULT_LEVEL, terms: str = DEFAULT_TERMS, control: str | None = None
) -> "Study":
    from service.web.study import Study

    reference = (fit.reference.id or "(not saved)") if fit.reference else None
    return Study(fit.posterior, _source(fit.data), fit.id, reference, level, terms, control)


def _source(data: Data) -> "Source":
    from service.web.source import Source

    units = (data.time_unit, data.value_unit, data.signal_units)
    return Source(data.curves, data.name, *units, data.how, data.cycles, warnings=data.warnings)
