"""The reaper. Every worker runs one, and it finds what dead workers and lost messages left."""

import logging
import threading
import time

from service.errors import Unavailable
from service.messaging.queue import JobQueue
from service.settings import Settings
from service.store import Store
from service.store.database import outage_cause
from worker.runner import Runner

log = logging.getLogger(__name__)


class Housekeeping:
    def __init__(
        self, settings: Settings, store: Store, queue: JobQueue, runner: Runner, worker_id: str
    ) -> None:
        self.is_consuming = False
        self._settings = settings
        self._store = store
        self._queue = queue
        self._runner = runner
        self._worker_id = worker_id
        self._next_sign_of_life = 0.0
        self._reap_from = 0.0
        self._last_tick = time.time()

    def run(self, stopping: threading.Event) -> None:
        database_was_up = True
        while not stopping.wait(self._settings.tick_seconds):
            try:
                self._tick()
            except Unavailable as error:
                self._last_tick = 0.0
                if database_was_up:
                    log.warning("The database is down", extra={"cause": outage_cause(error)})
                database_was_up = False
            else:
                if not database_was_up:
                    log.warning("The database is back")
                database_was_up = True

    def _tick(self) -> None:
        now = time.monotonic()
        if self.is_consuming and now >= self._next_sign_of_life:
            self._store.monitor.worker_seen(self._worker_id)
            self._next_sign_of_life = now + self._settings.lease_seconds / 4
        # After an outage, or a laptop's sleep, live workers need a moment to renew their leases.
        if time.time() - self._last_tick > self._settings.lease_seconds / 2:
            self._reap_from = now + self._settings.lease_seconds / 2
        if now >= self._reap_from:
            for job_id in self._store.lifecycle.reap():
                log.warning("The job's lease expired", extra={"job_id": job_id})
        # A job that stays queued beside an idle worker has lost its message.
        if self.is_consuming and self._runner.idle_seconds >= self._settings.tick_seconds:
            for job_id in self._store.lifecycle.take_overdue():
                log.info("Job published again", extra={"job_id": job_id})
                self._queue.publish(job_id)
        self._last_tick = time.time()
