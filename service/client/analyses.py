"""The answers of `findings`, `effects`, `peaks` and `components`, with NumPy arrays."""

from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import PlainValidator, model_validator

from sampler.notices import Notice
from service.client.answers import Array, _Answer

Kind = Literal["amplitude", "timing", "duration"]
ArrayOrNumber = Annotated[
    NDArray[np.float64] | float, PlainValidator(lambda values: np.array(values, dtype=float)[()])
]


class EffectName(_Answer):
    """`levels` is (a, b), for b minus a, or None for a slope. `by` has an interaction's others."""

    term: str
    levels: tuple[str, str] | None
    by: list[tuple[str, str]]
    signal: str | None
    kind: Kind


class EffectRegion(_Answer):
    start: float
    end: float
    largest: float
    largest_at: float


class Effect(EffectName):
    """A duration's `mean`, `lower` and `upper` are numbers. Too few subjects leave `mean` alone."""

    p_value: float | None
    mean: ArrayOrNumber
    lower: ArrayOrNumber | None
    upper: ArrayOrNumber | None
    regions: list[EffectRegion]
    message: str
    per: list[str]
    varies: str
    subjects: int
    found: bool
    could_miss: float | None


class Overall(_Answer):
    term: str
    signal: str | None
    kind: Kind
    p_value: float
    message: str


class Effects(_Answer):
    grid: Array
    effects: list[Effect]
    overall: list[Overall]
    error_rate: str
    warnings: list[Notice]


class Findings(_Answer):
    """Printing it gives the sentences, after any caveats."""

    caveats: list[str]
    sentences: list[str]
    shown: list[EffectName]

    def __str__(self) -> str:
        return "\n".join([*self.caveats, *self.sentences])


class Peak(_Answer):
    """`value` is the template's. Arrays have an entry for each curve, NaN if it was not seen."""

    signal: str
    kind: Literal["maximum", "minimum"]
    position: float
    value: float
    prominence: float
    ids: list[str]
    groups: list[str]
    subjects: list[str | None]
    values: Array
    times: Array
    shares: Array

    @model_validator(mode="before")
    @classmethod
    def _by_column(cls, peak: dict[str, Any]) -> dict[str, Any]:
        if "curves" not in peak:
            return peak
        fields = ("id", "group", "subject", "value", "time", "share")
        return peak | {f"{name}s": [curve[name] for curve in peak["curves"]] for name in fields}


class Peaks(_Answer):
    peaks: list[Peak]


class Component(_Answer):
    """`scores` has an entry for each curve. `plus` and `minus` lie two SDs from `mean`."""

    kind: Literal["amplitude", "timing"]
    signal: str | None
    number: int
    share: float
    shape: Array
    scores: Array
    mean: Array
    plus: Array
    minus: Array


class Components(_Answer):
    grid: Array
    ids: list[str]
    components: list[Component]
    clusters: list[int | None] | None = None
