"""Points: markers, and model outputs such as angles, which are stored as if they were markers."""

import re
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sampler.arrays import Floats
from service.reading.lab.c3d.frames import Frames
from service.reading.lab.c3d.parameters import Parameters

_KINDS = ("ANGLE", "FORCE", "MOMENT", "POWER", "SCALAR", "REACTION")
_NAMED_KIND = re.compile(r"(?:(?=[A-Z][a-z])|(?<![A-Za-z]))(?i:(angle|force|moment|power)s?)$")


class Points:
    def __init__(self, frames: Frames, parameters: Parameters) -> None:
        self._frames, self._parameters = frames, parameters
        labels = dict(enumerate(parameters.texts("POINT:LABELS")))
        self.names = [labels.get(i) or f"Point {i + 1}" for i in range(frames.points.shape[1])]

    def values(self, point: int, axis: int) -> Floats:
        words = self._parameters.processor.numbers(self._frames.points[:, point])
        position, residual = words[:, :3], words[:, 3]
        if self._frames.point_scale > 0:
            position *= self._frames.point_scale
        # A float residual stands for a word of 16 bits, in which 65535 is -1.
        position[(residual < 0) | ((residual >= 2**15) & (residual < 2**16))] = np.nan
        if self._kind(point) in (None, "ANGLE"):
            position[_lost_at_origin(position)] = np.nan
        return position[:, axis].copy()

    def unit(self, point: int) -> str:
        if (kind := self._kind(point)) is None:
            return self._parameters.text("POINT:UNITS")
        return self._parameters.text(f"POINT:{kind}_UNITS") or ("deg" if kind == "ANGLE" else "")

    def _kind(self, point: int) -> str | None:
        """None for a marker. Software that re-saves a file often drops the lists of kinds."""
        name = self.names[point]
        named = _NAMED_KIND.search(name)
        return self._listed.get(name) or (named[1].upper() if named else None)

    @cached_property
    def _listed(self) -> dict[str, str]:
        return {name: kind for kind in _KINDS for name in self._parameters.texts(f"POINT:{kind}S")}


def _lost_at_origin(position: Floats) -> NDArray[np.bool_]:
    """Frames at exactly (0, 0, 0), if the point is otherwise never within ten steps of there."""
    zero = (position == 0).all(axis=1)
    seen = position[~zero & np.isfinite(position).all(axis=1)]
    if not zero.any() or len(seen) < 2 or not seen.any(axis=0).all():
        return np.zeros_like(zero)
    step = np.median(np.linalg.norm(np.diff(seen, axis=0), axis=1))
    return zero & (np.linalg.norm(seen, axis=1).min() > 10 * step)
