"""A succeeded job's posterior, put together from its draws and its dataset."""

from sampler.posterior.posterior import Posterior
from service.settings import MEGABYTE
from service.store import Store
from service.store.records import Job

RECENT_JOBS = 4
RECENT_BYTES = 200 * MEGABYTE

# By job id, the least recently used first, each with about the bytes that it holds.
_recent: dict[str, tuple[Posterior, int]] = {}


def load_posterior(store: Store, job: Job) -> Posterior:
    return _load(store, job)[0]


def recent_posterior(store: Store, job: Job) -> Posterior:
    """For a process that serves one request at a time, and has just read `job` from the store.

    A posterior never changes, and keeps what was slow to work out, such as a second fit.
    """
    found = _recent.pop(job.id) if job.id in _recent else _load(store, job)
    _recent[job.id] = found
    while len(_recent) > RECENT_JOBS or sum(size for _, size in _recent.values()) > RECENT_BYTES:
        del _recent[next(iter(_recent))]
    return found[0]


def _load(store: Store, job: Job) -> tuple[Posterior, int]:
    draws = store.results.draws(job.project, job.id)
    curves = store.datasets.curves(job.project, job.dataset_id)
    size = len(draws) + 16 * sum(curve.sample_count for curve in curves)
    return Posterior.from_bytes(draws, curves), size
