"""Analog channels in their real units, and the force plates that are wired to them."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from sampler.arrays import Floats
from service.reading.lab.c3d.frames import Frames
from service.reading.lab.c3d.parameters import Parameters
from service.reading.lab.c3d.processor import Damaged
from service.reading.signals import Channel

_SPELLINGS = {"nt": "N", "ntmm": "Nmm", "ntm": "Nm", "newton": "N", "newtons": "N"}
_VOLTS = ("v", "mv", "volt", "volts")
_OUTPUTS = ("Fx", "Fy", "Fz", "Mx", "My", "Mz")
_WIRES = {1: 6, 2: 6, 3: 8, 4: 6}
# A plate of type 3 gives each force in parts: two along X, two along Y and four along Z.
_PARTS = {"Fx": slice(0, 2), "Fy": slice(2, 4), "Fz": slice(4, 8)}


class _Sum(NamedTuple):
    """A channel as a weighted sum of stored ones."""

    channel: Channel
    unit: str
    weights: dict[int, float]
    remark: str = ""
    doubt: str = ""


class Analogs:
    def __init__(self, frames: Frames, parameters: Parameters) -> None:
        self._frames, self._parameters = frames, parameters
        labels = dict(enumerate(parameters.texts("ANALOG:LABELS")))
        units = dict(enumerate(parameters.texts("ANALOG:UNITS")))
        self.sums = [
            _Sum(Channel(labels.get(i) or f"Analog {i + 1}"), _unit(units.get(i, "")), {i: 1.0})
            for i in range(frames.analogs.shape[2])
        ]
        for plate, kind, wires in self._plates():
            if kind == 3:
                self._add_totals(plate, wires)
            elif kind == 4:
                self._calibrate(plate, wires)
            elif kind not in _WIRES:
                self._doubt(wires, f"Force plate {plate + 1} is of type {kind}")

    def values(self, position: int, doubt: Callable[[str], None]) -> Floats:
        weights = self.sums[position].weights
        return np.sum([weight * self._stored(i, doubt) for i, weight in weights.items()], axis=0)

    def _stored(self, channel: int, doubt: Callable[[str], None]) -> Floats:
        parameters = self._parameters
        scales, offsets = parameters.numbers("ANALOG:SCALE"), parameters.numbers("ANALOG:OFFSET")
        if channel >= min(len(scales), len(offsets)) and not parameters.whole:
            raise Damaged("the scales of its analog channels cannot be read")
        if channel >= len(scales) and self._frames.point_scale >= 0:
            doubt("An analog channel has no scale, so its values are the converter's counts.")
        scale = scales[channel] if channel < len(scales) else 1.0
        offset = offsets[channel] if channel < len(offsets) else 0.0
        # An offset is the reading at zero volts: near 0 with a sign, and near 32,768 without.
        stated = parameters.text("ANALOG:FORMAT").upper()
        unsigned = stated == "UNSIGNED" or (stated != "SIGNED" and abs(offset) > 2**14)
        if unsigned and offset < 0:
            offset += 2**16
        words = self._frames.analogs[:, :, channel].ravel()
        general = parameters.numbers("ANALOG:GEN_SCALE")[:1].prod()
        return (parameters.processor.numbers(words, signed=not unsigned) - offset) * scale * general

    def _plates(self) -> Iterator[tuple[int, int, list[int]]]:
        """Each plate's position and type, and the positions of its channels."""
        parameters, stored = self._parameters, range(self._frames.analogs.shape[2])
        kinds = parameters.numbers("FORCE_PLATFORM:TYPE")[:255]
        if len(used := parameters.numbers("FORCE_PLATFORM:USED")) and np.isfinite(used[0]):
            kinds = kinds[: int(used[0])]
        height = (parameters.shape("FORCE_PLATFORM:CHANNEL") or (0,))[0]
        numbers = parameters.numbers("FORCE_PLATFORM:CHANNEL")
        # A table too small for its plates has been filled in some other order.
        if any(_WIRES.get(kind, 0) > height for kind in kinds.tolist()):
            return
        for plate, kind in enumerate(kinds.tolist()):
            own = numbers[plate * height : (plate + 1) * height][: _WIRES.get(kind)]
            wires = [int(n) - 1 for n in own if np.isfinite(n) and int(n) - 1 in stored]
            if np.isfinite(kind):
                yield plate, int(kind), wires

    def _add_totals(self, plate: int, wires: list[int]) -> None:
        if len(wires) == _WIRES[3]:
            self.sums += [
                _Sum(
                    Channel(f"Plate{plate + 1}", name),
                    self.sums[wires[part][0]].unit,
                    dict.fromkeys(wires[part], 1.0),
                    f"The forces of plate {plate + 1} are the sums of its sensors.",
                )
                for name, part in _PARTS.items()
            ]

    def _calibrate(self, plate: int, wires: list[int]) -> None:
        """A plate of type 4 stores signals that its matrix turns into forces and moments."""
        rows, columns, *_ = *self._parameters.shape("FORCE_PLATFORM:CAL_MATRIX"), 0, 0
        if rows == 36:
            rows = columns = 6
        size = rows * columns
        entries = self._parameters.numbers("FORCE_PLATFORM:CAL_MATRIX")[plate * size :][:size]
        whole = min(rows, columns, len(set(wires))) >= 6 and len(entries) == size
        matrix = entries.reshape(columns, rows).T[:6, :6] if whole else np.zeros((6, 6))
        if not (np.isfinite(matrix).all() and matrix.any(axis=1).all()):
            self._doubt(wires, f"Force plate {plate + 1} lacks its calibration matrix")
            return
        remark = f"The calibration matrix of force plate {plate + 1} was applied."
        for row, (wire, output) in enumerate(zip(wires, _OUTPUTS, strict=True)):
            stored, usual = self.sums[wire], "N" if row < 3 else ""
            weights = {i: float(w) for i, w in zip(wires, matrix[row], strict=True) if w}
            if stored.unit.lower() not in _VOLTS:
                self.sums[wire] = _Sum(stored.channel, stored.unit or usual, weights, remark)
                continue
            # A channel stays in the unit that the file states.
            self.sums.append(_Sum(Channel(f"Plate{plate + 1}", output), usual, weights, remark))
            doubt = (
                f"{stored.channel.short!r} is in {stored.unit}, not in N. With the plate's "
                f"calibration matrix applied, it is {self.sums[-1].channel.short!r}."
            )
            self.sums[wire] = stored._replace(doubt=doubt)

    def _doubt(self, wires: list[int], cause: str) -> None:
        doubt = f"{cause}, so its channels are as stored, and may not be in N."
        for wire in wires:
            self.sums[wire] = self.sums[wire]._replace(unit="", doubt=doubt)


def _unit(text: str) -> str:
    return _SPELLINGS.get(text.lower(), text)
