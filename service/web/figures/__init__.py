"""The figures by name. Importing this package loads matplotlib."""

from collections.abc import Callable, Sequence

from matplotlib.figure import Figure

from sampler.notices import InputError
from service.web.figure_names import FigureName
from service.web.figures import checks, curves, estimates, style
from service.web.study import Signal, Study


def job_figure(
    study: Study,
    name: FigureName,
    image_format: str,
    groups: Sequence[str] = (),
    curve: str | None = None,
    other: Signal | None = None,
) -> bytes:
    """`curve` belongs to the figure of that name, and `other` to `applied`."""

    def draw_applied(figure: Figure) -> None:
        if other is None:
            raise InputError("Give `apply`: the id of the other signal's dataset.", field="apply")
        curves.draw_applied(figure, study, other, groups)

    drawings: dict[FigureName, Callable[[Figure], None]] = {
        "aligned": lambda figure: curves.draw_aligned(figure, study, groups),
        "templates": lambda figure: estimates.draw_templates(figure, study, groups),
        "warps": lambda figure: estimates.draw_warps(figure, study, groups),
        "contrasts": lambda figure: estimates.draw_contrasts(figure, study, groups),
        "scores": lambda figure: checks.draw_scores(figure, study, groups),
        "curve": lambda figure: curves.draw_curve(figure, study, curve),
        "traces": lambda figure: checks.draw_traces(figure, study),
        "acceptance": lambda figure: checks.draw_acceptance(figure, study),
        "applied": draw_applied,
    }
    return style.render(drawings[name], image_format)


def dataset_figure(signal: Signal, image_format: str, groups: Sequence[str] = ()) -> bytes:
    return style.render(lambda figure: curves.draw_dataset(figure, signal, groups), image_format)
