"""Jobs as clients see them."""

from datetime import datetime
from typing import Any, Self

from pydantic import BaseModel, Field

from sampler.notices import Notice
from sampler.spec import Spec
from service.api.schemas.inputs import EXAMPLE_DATASET_ID
from service.store import records

RESULTS = ("aligned", "smoothed", "warps", "templates", "summary", "contrasts", "report")
ANALYSES = ("effects", "peaks", "components")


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
    def of(cls, job: records.Job, root_path: str = "") -> Self:
        path = f"{root_path}/v1/jobs/{job.id}"
        links = {"self": path, "dataset": f"{root_path}/v1/datasets/{job.dataset_id}"}
        links |= {name: f"{path}/{name}" for name in ("events", "cancel", *RESULTS, *ANALYSES)}
        links["draws"] = f"{path}/draws.nc"
        return cls.model_validate(vars(job) | {"progress": vars(job.progress), "links": links})


class JobList(BaseModel):
    items: list[Job]
    total: int
