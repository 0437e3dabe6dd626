"""The heartbeat of a running job."""

import logging
import os
import threading
import time
from collections.abc import Callable
from typing import Self, TypeVar

from sampler.notices import Notice
from service.errors import Unavailable
from service.settings import Settings
from service.store.lifecycle import Claim, Lifecycle
from service.store.records import JobProgress

log = logging.getLogger(__name__)

HEARTBEAT_SECONDS = 0.25
STUCK_LEASES = 4

Answer = TypeVar("Answer")


class LeaseEnded(Exception):
    """The job is not this worker's any more: cancelled, deleted, timed out or handed on."""


class Lease:
    """A thread that renews the lease and saves progress, and gives the job up when it must."""

    def __init__(
        self, settings: Settings, lifecycle: Lifecycle, claim: Claim, stopping: threading.Event
    ) -> None:
        self._settings = settings
        self._lifecycle = lifecycle
        self._claim = claim
        self._stopping = stopping
        self._progress = claim.job.progress
        self._deadline = time.monotonic() + settings.max_run_seconds
        self._ended = threading.Event()
        self._work_over = threading.Event()

    def __enter__(self) -> Self:
        threading.Thread(target=self._beat_until_over, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._work_over.set()

    def report(self, phase: str, fraction: float, eta_seconds: float | None = None) -> None:
        """Note progress for the next heartbeat. Raises LeaseEnded when the work should stop."""
        if self._ended.is_set():
            raise LeaseEnded
        self._progress = JobProgress(phase, fraction, eta_seconds)

    def outlast_outage(self, call: Callable[[], Answer]) -> Answer:
        """Repeat a call to the store for up to two leases, so that an outage wastes no work."""
        patience = None
        while True:
            try:
                return call()
            except Unavailable as error:
                # Counted from the first failure: on a slow link the call itself may take longer.
                patience = patience or time.monotonic() + 2 * self._settings.lease_seconds
                if time.monotonic() > patience:
                    raise
                fields = self._claim.log_fields | {"code": error.code}
                log.warning("Job waiting for the database", extra=fields)
                if self._ended.wait(self._settings.tick_seconds):
                    raise LeaseEnded from None

    def _beat_until_over(self) -> None:
        while not self._work_over.wait(HEARTBEAT_SECONDS):
            try:
                if not self._beat():
                    break
            except Unavailable:
                continue
        self._ended.set()
        if not self._work_over.wait(STUCK_LEASES * self._settings.lease_seconds):
            # A thread cannot be interrupted; only a new process frees the worker.
            log.error("The job did not stop, so the worker exits", extra=self._claim.log_fields)
            os._exit(1)

    def _beat(self) -> bool:
        """Whether the work should go on."""
        if self._stopping.is_set():
            if self._lifecycle.hand_back(self._claim):
                log.info("Job handed back", extra=self._claim.log_fields)
            return False
        if time.monotonic() > self._deadline:
            message = (
                f"The job ran past the limit of {self._settings.max_run_seconds:g} s. Ask for "
                "fewer draws or the laplace method, or have PHASEWISE_MAX_RUN_SECONDS raised."
            )
            if self._lifecycle.fail(self._claim, Notice(code="time_limit", message=message)):
                log.warning("Job failed", extra=self._claim.log_fields | {"code": "time_limit"})
            return False
        return self._lifecycle.heartbeat(self._claim, self._progress)
