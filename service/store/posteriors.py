"""A succeeded job's posterior, put together from its draws and its dataset."""

from sampler.posterior.posterior import Posterior
from service.store import Store
from service.store.records import Job


def load_posterior(store: Store, job: Job) -> Posterior:
    draws = store.results.draws(job.project, job.id)
    return Posterior.from_bytes(draws, store.datasets.curves(job.project, job.dataset_id))
