"""The caller's project: all that a request may see of the store."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Any

from sampler.analysis.wording import UnitNames
from sampler.curves import Curve
from service.derivation import require_known
from service.errors import NotFound
from service.settings import Settings
from service.store import Store
from service.store.records import Dataset, Job

if TYPE_CHECKING:
    from sampler.posterior.posterior import Posterior


@dataclass(frozen=True)
class Fit:
    job: Job
    dataset: Dataset
    posterior: "Posterior"

    @property
    def units(self) -> UnitNames:
        return UnitNames(self.dataset.time_unit, self.dataset.signal_units)

    def signals(self, wanted: Sequence[str]) -> list[str]:
        """The wanted signals, once each. Raises InputError for one that the job lacks."""
        require_known(wanted, self.dataset.signals, "signal", "signal")
        return list(dict.fromkeys(wanted))


@dataclass(frozen=True)
class Project:
    """Calls block. Sent to a child process, it reads through that process's own connections."""

    name: str
    settings: Settings
    store: Store

    def dataset(self, dataset_id: str) -> Dataset:
        return self.store.datasets.get(self.name, dataset_id)

    def curves(self, dataset_id: str) -> list[Curve]:
        return self.store.datasets.curves(self.name, dataset_id)

    def job(self, job_id: str) -> Job:
        return self.store.jobs.get(self.name, job_id)

    def first_signal(self, job_id: str) -> str:
        return self.dataset(self.job(job_id).dataset_id).signals[0]

    def part(self, job_id: str, name: str) -> bytes:
        """One of the parts of `service.results.prepare`."""
        return _read_part(self.store, self.name, job_id, name)

    def part_reader(self, job_id: str) -> Callable[[str], bytes]:
        """For parts of bounded size. They never change, so only the job is looked up anew."""
        self.job(job_id)
        return partial(_recent_part, self.store, self.name, job_id)

    def fit(self, job_id: str) -> Fit:
        """Raises Conflict until the job has succeeded. The job is looked up every time."""
        # Imported late, so that a child process that only stores an upload starts without SciPy.
        from service.store.posteriors import recent_posterior

        job = self.job(job_id)
        posterior = recent_posterior(self.store, job)
        return Fit(job, self.dataset(job.dataset_id), posterior)

    def __reduce__(self) -> tuple[Any, ...]:
        return _reopen, (self.name, self.settings)


def _read_part(store: Store, project: str, job_id: str, name: str) -> bytes:
    if part := store.results.parts(project, job_id, [name]).get(name):
        return part
    raise NotFound("The job has just been deleted.")


_recent_part = lru_cache(maxsize=16)(_read_part)
_stores_of_this_process: dict[str, Store] = {}


def _reopen(name: str, settings: Settings) -> Project:
    key = settings.model_dump_json()
    if key not in _stores_of_this_process:
        _stores_of_this_process[key] = Store(settings)
    return Project(name, settings, _stores_of_this_process[key])
