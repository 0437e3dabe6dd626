"""Datasets as clients see them."""

from datetime import datetime
from typing import Any, Self

from pydantic import BaseModel, Field

from sampler.curves import Incomplete
from sampler.notices import Notice
from service.api.http.problems import Problem
from service.api.schemas.inputs import EXAMPLE_DATASET_ID, OwnClock
from service.derivation import Change
from service.reading.study.overview import CutRecording, SubjectCount
from service.store import records


class Dataset(BaseModel):
    id: str = Field(examples=[EXAMPLE_DATASET_ID])
    name: str | None = Field(examples=["simulated hops"])
    time_unit: str | None = Field(examples=["s"])
    value_unit: str | None = Field(examples=["deg"])
    metadata: dict[str, Any] = Field(examples=[{"study": "K-12"}])
    curve_count: int = Field(examples=[4])
    sample_count: int = Field(examples=[48])
    groups: list[str] = Field(
        description="In order of first appearance.", examples=[["control", "injured"]]
    )
    group_sizes: dict[str, int] = Field(examples=[{"control": 2, "injured": 2}])
    signals: list[str] = Field(
        description="Curves sent as `values` have one, called `value`.", examples=[["value"]]
    )
    signal_units: dict[str, str | None] = Field(examples=[{"value": "deg"}])
    covariates: list[str] = Field(examples=[["speed", "visit"]])
    covariate_levels: dict[str, list[str] | None] = Field(
        description="A factor's levels, or `null` for a number.",
        examples=[{"speed": None, "visit": ["pre", "post"]}],
    )
    parent: str | None = Field(description="The dataset that this one was derived from.")
    changes: list[Change] = Field(description="Each derivation since the upload, oldest first.")
    warnings: list[Notice]
    reading: list[str] = Field(description="For an import: how the files were read.")
    cycles: list[SubjectCount] = Field(
        description="If the import cut recordings: the cycles that it kept and left out."
    )
    created_at: datetime

    @classmethod
    def of(cls, dataset: records.Dataset) -> Self:
        groups = {"groups": [*dataset.groups], "group_sizes": dataset.groups}
        names = {"signals": dataset.signals, "covariates": dataset.covariates}
        return cls.model_validate(vars(dataset) | groups | names)


class Preview(BaseModel):
    """What an import would store. The last two lists are empty unless recordings are cut."""

    curve_count: int
    group_sizes: dict[str, int]
    signal_units: dict[str, str | None]
    covariate_levels: dict[str, list[str] | None]
    time_unit: str | None
    warnings: list[Notice]
    reading: list[str]
    path_pattern: str | None = Field(description="A guess, if none was sent and paths suggest one.")
    recordings: list[CutRecording]
    cycles: list[SubjectCount]


class Question(BaseModel):
    """With `ask=true`: the refusal, whose `choices` for its `field` may let the files be read."""

    question: Problem


class DatasetList(BaseModel):
    items: list[Dataset]
    total: int


class Curve(BaseModel):
    """It has `values` or `signals`, and the last two fields only where they say something."""

    id: str = Field(examples=["s01-t1"])
    group: str = Field(examples=["control"])
    subject: str | None = Field(examples=["s01"])
    time: list[float] = Field(examples=[[0.0, 0.004, 0.008]])
    values: list[float | None] | None = Field(None, examples=[[11.2, None, 12.0]])
    signals: dict[str, list[float | None] | OwnClock] | None = None
    landmarks: dict[str, float] = Field(examples=[{"takeoff": 0.004}])
    covariates: dict[str, float | str] | None = None
    incomplete: Incomplete | None = None


class Curves(BaseModel):
    curves: list[Curve]
    total: int = Field(description="Curves that pass the filters, on all pages.")
    files: dict[str, str] | None = Field(
        None, description="For an import: the file that each curve of the page came from."
    )
