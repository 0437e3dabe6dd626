"""The server's answers, with series as NumPy arrays."""

from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, PlainValidator

from sampler.curves import DEFAULT_SIGNAL
from sampler.notices import Notice
from service.derivation import Change
from service.reading.study.overview import SubjectCount

Array = Annotated[NDArray[np.float64], PlainValidator(lambda values: np.array(values, dtype=float))]


class _Answer(BaseModel):
    model_config = ConfigDict(frozen=True)


class Dataset(_Answer):
    id: str
    name: str | None
    curve_count: int
    groups: list[str]
    time_unit: str | None
    value_unit: str | None
    reading: list[str]
    warnings: list[Notice]
    # A server of the first release sends none of these.
    signals: list[str] = [DEFAULT_SIGNAL]
    signal_units: dict[str, str | None] = {}
    covariates: list[str] = []
    covariate_levels: dict[str, list[str] | None] = {}
    cycles: list[SubjectCount] = []
    parent: str | None = None
    changes: list[Change] = []


class Progress(_Answer):
    phase: str
    fraction: float
    eta_seconds: float | None


class Job(_Answer):
    id: str
    dataset_id: str
    state: Literal["queued", "running", "succeeded", "failed", "cancelled"]
    progress: Progress
    error: Notice | None
    warnings: list[Notice]


class _PerCurve(_Answer):
    grid: Array
    ids: list[str]
    groups: list[str]


class Aligned(_PerCurve):
    """`values` is (curves, points), with NaN inside gaps."""

    values: Array


class Bands(_PerCurve):
    """Each array is (curves, points)."""

    mean: Array
    lower: Array
    upper: Array


class Warps(Bands):
    """`start` and `end` are each curve's first and last time, in the data's unit."""

    start: Array
    end: Array


class Templates(_Answer):
    """Each array but `grid` is (templates, points)."""

    grid: Array
    names: list[str]
    mean: Array
    lower: Array
    upper: Array
    simultaneous_lower: Array
    simultaneous_upper: Array


class Region(_Answer):
    start: float
    end: float
    peak: float
    peak_time: float | None


class Contrast(_Answer):
    """The second group minus the first. With too few subjects there is no band."""

    groups: tuple[str, str]
    kind: str
    mean: Array
    lower: Array | None
    upper: Array | None
    regions: list[Region]
    paired: bool
    subjects: tuple[int, int]
    duration: float | None
    message: str


class Contrasts(_Answer):
    grid: Array
    contrasts: list[Contrast]
    warnings: list[Notice]


def by_column(body: dict[str, Any], answer: type[_Answer]) -> dict[str, Any]:
    """Turn a list of curves or templates into a list for each field of the answer."""
    items = body["curves"] if "curves" in body else body["groups"]
    singular = {"ids": "id", "groups": "group", "names": "name"}
    fields = [field for field in answer.model_fields if field != "grid"]
    columns = {field: [item[singular.get(field, field)] for item in items] for field in fields}
    return {"grid": body["grid"], **columns}
