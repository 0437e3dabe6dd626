"""The one entry point for reading files."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sampler.curves import DEFAULT_GROUP, Curve, check_curves
from sampler.notices import Notice
from service.formats.errors import ReadError, TooLarge
from service.formats.options import ReadLimits, ReadOptions

__all__ = ["ReadError", "ReadLimits", "ReadOptions", "Reading", "TooLarge", "read_files"]


@dataclass(frozen=True)
class Reading:
    """What was understood. `how` says, in plain sentences, how the files were read."""

    curves: list[Curve]
    time_unit: str | None
    value_unit: str | None
    warnings: list[Notice]
    how: list[str]


def read_files(
    files: Sequence[tuple[str, bytes]],
    options: ReadOptions | None = None,
    limits: ReadLimits | None = None,
) -> Reading:
    """Turn (name, content) pairs into checked curves, or raise ReadError."""
    options, limits = options or ReadOptions(), limits or ReadLimits()
    curves = []
    for name, content in files:
        rows: dict[str, list[dict[str, str]]] = {}
        try:
            for row in csv.DictReader(io.StringIO(content.decode("utf-8-sig"))):
                rows.setdefault(row["curve"], []).append(row)
            for key, own in rows.items():
                time = np.array([float(row["time"]) for row in own])
                values = np.array([float(row["value"] or "nan") for row in own])
                group = own[0].get("group", DEFAULT_GROUP)
                curves.append(Curve(key, time, values, group, own[0].get("subject")))
        except (KeyError, TypeError, ValueError, csv.Error):
            raise ReadError("Expected columns curve, group, time and value.", file=name) from None
    if len(curves) > limits.curves:
        raise TooLarge(f"There are more than {limits.curves} curves.")
    how = [f"{name}: a long table." for name, _ in files]
    return Reading(curves, options.time_unit, options.value_unit, check_curves(curves), how)
