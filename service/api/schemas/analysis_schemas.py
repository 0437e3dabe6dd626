"""The bodies of `service.results.analyses`, described for OpenAPI. Tests hold the two equal."""

from typing import Annotated, Literal

from pydantic import BaseModel, Field

from sampler.analysis.design import Varies
from sampler.notices import Notice
from service.api.schemas.result_schemas import CurveResult, Grid, Series

Kind = Literal["amplitude", "timing", "duration"]
Signal = Annotated[
    str | None, Field(description="`null` for timing and duration.", examples=["knee"])
]
Size = Annotated[
    Series | float | None, Field(description="A series; for a duration, a single number.")
]


class EffectName(BaseModel):
    term: str = Field(examples=["group"])
    levels: tuple[str, str] | None = Field(
        description="`[a, b]`, for b minus a, or `null` for a slope.",
        examples=[["control", "injured"]],
    )
    by: list[tuple[str, str]] = Field(description="In an interaction, each further factor's pair.")
    signal: Signal
    kind: Kind


class EffectRegion(BaseModel):
    """A stretch of template time in which the band excludes zero."""

    start: float = Field(examples=[0.61])
    end: float = Field(examples=[0.74])
    largest: float = Field(description="The extreme of `mean` in the region.", examples=[-8.2])
    largest_at: float = Field(examples=[0.68])


class Effect(EffectName):
    """Amplitude is in the signal's unit, and duration in the data's time unit.

    Timing is a share of the movement, and positive is later. The band is simultaneous. With too
    few subjects there is neither a band nor a p-value.
    """

    p_value: float | None = Field(examples=[0.003])
    mean: Size
    lower: Size
    upper: Size
    regions: list[EffectRegion]
    message: str = Field(description="The result in words, or why there is no test.")
    per: list[str] = Field(description="The covariates that this is a slope in.")
    varies: Varies = Field(description="Whether the term varies between or within subjects.")
    subjects: int = Field(examples=[26])
    found: bool = Field(description="Whether the band leaves zero.")
    could_miss: float | None = Field(description="The largest size that the band allows.")


class OverallTest(BaseModel):
    """Whether a term of several comparisons has any effect of this kind."""

    term: str
    signal: Signal
    kind: Kind
    p_value: float
    message: str


class Effects(BaseModel):
    """A design that cannot be estimated has no effects, and a warning that names the cause."""

    grid: Grid
    effects: list[Effect]
    overall: list[OverallTest]
    error_rate: str = Field(description="What holds over all these tests, in words.")
    warnings: list[Notice]


class Findings(BaseModel):
    caveats: list[str] = Field(description="What puts the findings in doubt. Mostly empty.")
    sentences: list[str]
    shown: list[EffectName] = Field(description="The effects stated, the clearest first.")


class CurvePeak(CurveResult):
    """The numbers are `null` where the curve lacks the signal, or was not seen."""

    subject: str | None = Field(examples=["s01"])
    value: float | None = Field(examples=[61.3])
    time: float | None = Field(description="From the curve's start, in the data's unit.")
    share: float | None = Field(description="Of the curve's own span.", examples=[0.71])


class Peak(BaseModel):
    signal: str = Field(examples=["knee"])
    kind: Literal["maximum", "minimum"]
    position: float = Field(description="In template time.", examples=[0.72])
    value: float = Field(description="The template's.", examples=[60.1])
    prominence: float = Field(description="How far it stands out, in the signal's unit.")
    curves: list[CurvePeak]


class Peaks(BaseModel):
    peaks: list[Peak]


class Component(BaseModel):
    """`mean`, `plus` and `minus` are curves to draw: the mean, and two SDs to either side."""

    kind: Literal["amplitude", "timing"]
    signal: Signal
    number: int = Field(description="From 1, within its kind and signal.")
    share: float = Field(description="Of the variance of its kind and signal.", examples=[0.64])
    shape: Series = Field(description="One SD: in the signal's unit, or a share of the movement.")
    scores: list[float | None] = Field(description="One for each of `ids`, with SD 1.")
    mean: Series
    plus: Series
    minus: Series


class Components(BaseModel):
    grid: Grid
    components: list[Component]
    ids: list[str]
    clusters: list[int | None] | None = Field(
        default=None, description="If asked for: each curve's cluster, from 1, the largest first."
    )
