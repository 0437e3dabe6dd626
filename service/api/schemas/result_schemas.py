"""The bodies of `service.results`, described for OpenAPI. The tests hold the two equal."""

from typing import Annotated, Literal

from pydantic import BaseModel, Field

from sampler.notices import Notice

Grid = Annotated[
    list[float], Field(description="Evenly spaced from 0 to 1.", examples=[[0.0, 0.5, 1.0]])
]
Series = Annotated[
    list[float | None],
    Field(description="One value for each point of `grid`.", examples=[[11.2, 58.4, 12.0]]),
]
Times = Annotated[
    list[float],
    Field(description="Template time at each point of `grid`.", examples=[[0.0, 0.47, 1.0]]),
]


class CurveResult(BaseModel):
    id: str = Field(examples=["s01-t1"])
    group: str = Field(examples=["control"])


class AlignedCurve(CurveResult):
    values: Series = Field(description="In template time; null inside a gap.")


class SmoothedCurve(CurveResult):
    mean: Series
    lower: Series
    upper: Series


class Warp(CurveResult):
    """Maps the curve's own time to template time, so that aligned(h(t)) = observed(t)."""

    start: float = Field(description="The curve's first time, in the data's unit.", examples=[0.0])
    end: float = Field(description="The curve's last time, in the data's unit.", examples=[0.55])
    mean: Times
    lower: Times
    upper: Times


class ResultPage(BaseModel):
    grid: Grid
    total: int = Field(description="Curves that pass the filters, on all pages.", examples=[1])


class Aligned(ResultPage):
    curves: list[AlignedCurve]


class Applied(Aligned):
    warnings: list[Notice]


class Smoothed(ResultPage):
    curves: list[SmoothedCurve]


class Warps(ResultPage):
    curves: list[Warp]


class Template(BaseModel):
    """`lower` and `upper` hold point by point; the simultaneous band holds for the whole curve."""

    name: str = Field(examples=["control"])
    mean: Series
    lower: Series
    upper: Series
    simultaneous_lower: Series
    simultaneous_upper: Series


class Templates(BaseModel):
    grid: Grid
    groups: list[Template]


class Region(BaseModel):
    """A stretch of template time in which the band excludes zero."""

    start: float = Field(examples=[0.42])
    end: float = Field(examples=[0.61])
    peak: float = Field(description="The extreme of `mean` in the region.", examples=[-9.1])
    peak_time: float | None = Field(description="For `timing`: `peak` in the data's time unit.")


class Contrast(BaseModel):
    """The second group minus the first. A positive `timing` means that the second is later."""

    groups: tuple[str, str] = Field(examples=[["control", "injured"]])
    kind: Literal["difference", "amplitude", "timing"]
    mean: Series
    lower: Series | None = Field(description="A simultaneous band; null with too few subjects.")
    upper: Series | None
    regions: list[Region]
    paired: bool = Field(description="Whether the groups share subjects.")
    subjects: tuple[int, int] = Field(examples=[[12, 14]])
    duration: float | None = Field(
        description="For `timing`: the mean duration. Times `mean`, it gives the data's time unit."
    )
    message: str = Field(description="The finding in words, or why there is no band.")


class Contrasts(BaseModel):
    grid: Grid
    contrasts: list[Contrast]
    warnings: list[Notice]
