"""Datasets and jobs as clients see them."""

from datetime import datetime
from typing import Any, Self

from pydantic import BaseModel, Field

from sampler.notices import Notice
from sampler.spec import Spec
from service.api.schemas.inputs import EXAMPLE_DATASET_ID
from service.store import records

RESULTS = ("aligned", "smoothed", "warps", "templates", "summary", "contrasts", "report")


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


class Progress(BaseModel):
    phase: str = Field(description="A word to show; the set may change.", examples=["sampling"])
    fraction: float = Field(description="From 0 to 1.", examples=[0.4])
    eta_seconds: float | None = Field(examples=[2.5])


class Job(BaseModel):
    id: str = Field(examples=["b3f86a1d27c04e59a0d17c52e9b8f364"])
    dataset_id: str = Field(examples=[EXAMPLE_DATASET_ID])
    state: records.JobState
    progress: Progress
    attempt: int = Field(description="0 until a worker takes the job.", examples=[1])
    error: Notice | None = Field(description="Why the job failed.")
    warnings: list[Notice] = Field(description="Found at submission. `summary` has the fit's.")
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    spec: Spec = Field(description="As submitted, with a seed. `summary` fills in every default.")
    reference_job_id: str | None
    callback_url: str | None
    metadata: dict[str, Any]
    links: dict[str, str] = Field(description="Paths of the job, its dataset and its results.")

    @classmethod
    def of(cls, job: records.Job) -> Self:
        path = f"/v1/jobs/{job.id}"
        links = {"self": path, "dataset": f"/v1/datasets/{job.dataset_id}"}
        links |= {name: f"{path}/{name}" for name in ("events", "cancel", *RESULTS)}
        links["draws"] = f"{path}/draws.nc"
        return cls.model_validate(vars(job) | {"progress": vars(job.progress), "links": links})


class JobList(BaseModel):
    items: list[Job]
    total: int
