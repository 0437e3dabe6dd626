"""What the store hands out."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any, Generic, Literal, TypeVar

from sampler.notices import Notice
from sampler.spec import Spec
from service.derivation import Change
from service.reading.study.overview import SubjectCount

DEFAULT_PROJECT = "default"
JobState = Literal["queued", "running", "succeeded", "failed", "cancelled"]
ACTIVE_STATES = ("queued", "running")
END_STATES = ("succeeded", "failed", "cancelled")

Item = TypeVar("Item")


@dataclass(frozen=True)
class Page(Generic[Item]):
    items: list[Item]
    total: int


@dataclass(frozen=True)
class Idempotency:
    """A client's key, and any text that is equal for equal requests. Both are stored hashed."""

    key: str
    fingerprint: str


@dataclass(frozen=True)
class Dataset:
    id: str
    name: str | None
    time_unit: str | None
    value_unit: str | None
    metadata: dict[str, Any]
    curve_count: int
    sample_count: int
    groups: dict[str, int]
    """Curves per group, in order of first appearance."""
    warnings: list[Notice]
    reading: list[str]
    created_at: datetime
    signal_units: dict[str, str | None]
    """Every signal, in order of first appearance."""
    covariate_levels: dict[str, list[str] | None]
    """Every covariate: a factor's levels, or None for a number."""
    parent: str | None
    changes: list[Change]
    """Every derivation since the curves were first stored, oldest first."""
    cycles: list[SubjectCount]
    """If recordings were cut: what the import kept and left out, before any derivation."""

    @property
    def signals(self) -> list[str]:
        return [*self.signal_units]

    @property
    def covariates(self) -> list[str]:
        return [*self.covariate_levels]


@dataclass(frozen=True)
class JobProgress:
    phase: str
    fraction: float
    eta_seconds: float | None


@dataclass(frozen=True)
class Job:
    id: str
    project: str
    dataset_id: str
    reference_job_id: str | None
    spec: Spec
    callback_url: str | None
    metadata: dict[str, Any]
    warnings: list[Notice]
    state: JobState
    progress: JobProgress
    attempt: int
    error: Notice | None
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None

    @property
    def ended(self) -> bool:
        return self.state in END_STATES


@dataclass(frozen=True)
class Key:
    id: str
    project: str
    created_at: datetime
    revoked_at: datetime | None
