"""The service's figures as matplotlib figures, which a user can show, change and save."""

from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

from matplotlib import pyplot
from matplotlib.backend_bases import register_backend
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

_FORMAT = "phasewise"
_kept: ContextVar[list[Figure]] = ContextVar("kept")


class _Keeper(FigureCanvasAgg):
    """Figures are drawn to be saved. Saving in this format keeps the figure itself."""

    def print_phasewise(self, *_: Any, **__: Any) -> None:
        self.draw()
        _kept.get().append(self.figure)


register_backend(_FORMAT, _Keeper)


def in_pyplot(save_as: Callable[[str], object]) -> Figure:
    kept: list[Figure] = []
    token = _kept.set(kept)
    try:
        save_as(_FORMAT)
    finally:
        _kept.reset(token)
    adopt: Any = lambda **_: kept[-1]  # noqa: E731
    return pyplot.figure(FigureClass=adopt)
