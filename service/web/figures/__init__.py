"""The figures by name. Importing this package loads matplotlib."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from matplotlib.figure import Figure

from sampler.notices import InputError
from service.reading.study.overview import Cuts
from service.web.figure_names import FigureName
from service.web.figures import checks, curves, cuts, effects, estimates, features, style
from service.web.source import Source
from service.web.study import Study


def job_figure(
    study: Study,
    name: FigureName,
    image_format: str,
    group: Sequence[str] = (),
    curve: str | None = None,
    other: Source | None = None,
    *,
    signal: Sequence[str] = (),
    label: Sequence[str] = (),
    unit: Sequence[str] = (),
    time_label: str | None = None,
    term: str | None = None,
    columns: int = 2,
) -> bytes:
    """The parameters are the route's. For `applied`, signals and their names are `other`'s."""
    naming = (signal, label, unit, time_label)
    if any(naming) and name != "applied":
        study = replace(study, source=study.source.showing(*naming))

    def draw_applied(figure: Figure) -> None:
        if other is None:
            raise InputError("Give `apply`: the id of the other signal's dataset.", field="apply")
        curves.draw_applied(figure, study, other.showing(*naming), group)

    drawings: dict[FigureName, Callable[[Figure], None]] = {
        "effects": lambda figure: effects.draw_effects(figure, study, group, term),
        "aligned": lambda figure: curves.draw_aligned(figure, study, group),
        "signals": lambda figure: features.draw_signals(figure, study, group),
        "peaks": lambda figure: features.draw_peaks(figure, study, group),
        "components": lambda figure: features.draw_components(figure, study),
        "templates": lambda figure: estimates.draw_templates(figure, study, group),
        "warps": lambda figure: estimates.draw_warps(figure, study, group),
        "contrasts": lambda figure: estimates.draw_contrasts(figure, study, group),
        "scores": lambda figure: checks.draw_scores(figure, study, group),
        "curve": lambda figure: curves.draw_curve(figure, study, curve),
        "traces": lambda figure: checks.draw_traces(figure, study),
        "acceptance": lambda figure: checks.draw_acceptance(figure, study),
        "applied": draw_applied,
    }
    return style.render(drawings[name], image_format, columns)


def dataset_figure(
    source: Source, image_format: str, group: Sequence[str] = (), columns: int = 2
) -> bytes:
    return style.render(lambda f: curves.draw_dataset(f, source, group), image_format, columns)


def cuts_figure(found: Cuts, image_format: str, time_unit: str | None = None) -> bytes:
    return style.render(lambda figure: cuts.draw_cuts(figure, found, time_unit), image_format)
