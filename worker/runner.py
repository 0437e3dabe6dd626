"""Claim a job, fit it, store the result."""

import logging
import threading
import time
from functools import partial

from sampler.fit import fit
from sampler.notices import InputError, Notice
from sampler.pool import ChainPool, ChainProcessDied
from service.errors import ServiceError, StorageFull, Unavailable
from service.results import prepare
from service.settings import Settings
from service.store import Store
from service.store.lifecycle import STORING, Claim
from service.store.posteriors import load_posterior
from worker.lease import Lease, LeaseEnded

log = logging.getLogger(__name__)

SIGNAL_SPREAD_SECONDS = 0.3


class Runner:
    def __init__(
        self, settings: Settings, store: Store, pool: ChainPool, stopping: threading.Event
    ) -> None:
        self._settings = settings
        self._store = store
        self._pool = pool
        self._stopping = stopping
        self._idle = threading.Event()
        self._idle.set()
        self._idle_since = time.monotonic()

    @property
    def idle_seconds(self) -> float:
        return time.monotonic() - self._idle_since if self._idle.is_set() else 0.0

    def wait_until_idle(self, seconds: float) -> bool:
        return self._idle.wait(seconds)

    def run(self, job_id: str) -> None:
        """Answer one message. Whatever goes wrong here, the reaper brings the job back."""
        self._idle.clear()
        try:
            self._run_jobs_ahead_of(job_id)
            self._run_one(job_id)
            if not self._stopping.is_set():
                # Cancelling a job kills its chain processes; the next should not wait for new ones.
                self._pool.start()
        except Unavailable:
            log.warning("The database is down; the job will be taken up later", extra=_id(job_id))
        except Exception:
            # Left to Celery, the exception's text would reach the log.
            log.exception("The job could not be handled", extra=_id(job_id))
        finally:
            self._idle_since = time.monotonic()
            self._idle.set()

    def _run_jobs_ahead_of(self, job_id: str) -> None:
        """Only an idle worker publishes them again, and in a busy lab none may ever be idle."""
        while not self._stopping.is_set() and (ahead := self._store.lifecycle.ahead_of(job_id)):
            self._run_one(ahead)

    def _run_one(self, job_id: str) -> None:
        if self._stopping.is_set() or not (claim := self._store.lifecycle.claim(job_id)):
            log.debug("Message ignored", extra=_id(job_id))
            return
        log.info("Job started", extra=claim.log_fields)
        started = time.monotonic()
        with Lease(self._settings, self._store.lifecycle, claim, self._stopping) as lease:
            try:
                self._fit_and_store(claim, lease)
            except LeaseEnded:
                log.info("Job dropped: it ended or changed hands", extra=claim.log_fields)
            except Exception as error:
                self._give_up(claim, error)
            else:
                seconds = round(time.monotonic() - started, 3)
                log.info("Job succeeded", extra=claim.log_fields | {"seconds": seconds})

    def _fit_and_store(self, claim: Claim, lease: Lease) -> None:
        job, store = claim.job, self._store
        curves = lease.outlast_outage(partial(store.datasets.curves, job.project, job.dataset_id))
        reference = None
        if reference_id := job.reference_job_id:
            reference = lease.outlast_outage(
                lambda: load_posterior(store, store.jobs.get(job.project, reference_id))
            ).as_reference()
        posterior = fit(
            curves,
            job.spec,
            reference=reference,
            pool=self._pool,
            on_progress=lambda now: lease.report(now.phase, now.fraction, now.eta_seconds),
        )
        draws, parts = posterior.to_bytes(), prepare(posterior)
        lease.report(STORING.phase, STORING.fraction)
        if not lease.outlast_outage(partial(store.lifecycle.succeed, claim, draws, parts)):
            raise LeaseEnded

    def _give_up(self, claim: Claim, error: Exception) -> None:
        """Retry what may pass another time. An error in the model would only come again."""
        lifecycle = self._store.lifecycle
        cause = _passing_cause(error)
        if cause is None:
            reason = _reason(error)
            if lifecycle.fail(claim, reason):
                fields = claim.log_fields | {"code": reason.code}
                log.error("Job failed", extra=fields, exc_info=error)
        # A service manager signals the chain processes together with the worker.
        elif self._stopping.wait(SIGNAL_SPREAD_SECONDS):
            lifecycle.hand_back(claim)
        elif lifecycle.retry(claim, cause):
            log.warning("Job interrupted", extra=claim.log_fields | {"cause": cause})


def _passing_cause(error: Exception) -> str | None:
    if isinstance(error, ChainProcessDied):
        return "a sampling process died, perhaps for lack of memory"
    if isinstance(error, Unavailable) and not isinstance(error, StorageFull):
        return "the database could not be read or written"
    return None


def _reason(error: Exception) -> Notice:
    if isinstance(error, InputError):
        return Notice(code="invalid_input", message=str(error))
    if isinstance(error, ServiceError):
        return Notice(code=error.code, message=str(error))
    if isinstance(error, MemoryError):
        message = "The worker ran out of memory. Use fewer curves, chains or draws."
        return Notice(code="out_of_memory", message=message)
    message = "The fit met an unexpected error. The worker's log has it under this job's id."
    return Notice(code="internal_error", message=message)


def _id(job_id: str) -> dict[str, str]:
    return {"job_id": job_id}
