"""Datasets as clients see them."""

from datetime import datetime
from typing import Any, Self

from pydantic import BaseModel, Field

from sampler.notices import Notice
from service.api.schemas.inputs import EXAMPLE_DATASET_ID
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
    warnings: list[Notice]
    reading: list[str] = Field(description="For an import: how the files were read.")
    created_at: datetime

    @classmethod
    def of(cls, dataset: records.Dataset) -> Self:
        groups = {"groups": [*dataset.groups], "group_sizes": dataset.groups}
        return cls.model_validate(vars(dataset) | groups)


class DatasetList(BaseModel):
    items: list[Dataset]
    total: int


class Curve(BaseModel):
    id: str = Field(examples=["s01-t1"])
    group: str = Field(examples=["control"])
    subject: str | None = Field(examples=["s01"])
    time: list[float] = Field(examples=[[0.0, 0.004, 0.008]])
    values: list[float | None] = Field(examples=[[11.2, None, 12.0]])
    landmarks: dict[str, float] = Field(examples=[{"takeoff": 0.004}])


class Curves(BaseModel):
    curves: list[Curve]
    total: int = Field(description="Curves that pass the filters, on all pages.")
