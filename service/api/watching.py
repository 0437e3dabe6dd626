"""Waiting for jobs. One query serves every waiting client, who holds no thread or connection."""

import asyncio
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from service.api.http.offload import Questions
from service.errors import NotFound, QueueFull, Unavailable
from service.settings import Settings
from service.store import Store
from service.store.records import Job

POLL_SECONDS = 0.05
# However many jobs are watched, polling takes at most about a tenth of the time.
REST_PER_QUERY = 9


class TooManyWaiting(QueueFull):
    code = "too_many_waiting"
    retry_after = 5


class Watch:
    """One client's view of a job."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self._deleted = False
        self._changed = asyncio.Event()

    def update(self, job: Job | None) -> None:
        if job != self.job:
            self._deleted = job is None
            self.job = job or self.job
            self._changed.set()

    async def change(self) -> None:
        await self._changed.wait()
        self._changed.clear()
        if self._deleted:
            raise NotFound("The job has been deleted.")

    async def end(self) -> None:
        while not self.job.ended:
            await self.change()


class Watcher:
    def __init__(self, settings: Settings, store: Store, ask: Questions) -> None:
        self._limit = settings.max_waiting_clients
        self._store = store
        self._ask = ask
        self._watches: set[Watch] = set()
        self._per_project: Counter[str] = Counter()
        self._poller: asyncio.Task[None] | None = None

    @property
    def waiting(self) -> int:
        return len(self._watches)

    @contextmanager
    def watch(self, job: Job) -> Iterator[Watch]:
        if self._per_project[job.project] >= self._limit and not job.ended:
            raise TooManyWaiting(
                f"This project has {self._limit} clients waiting, which is the limit "
                "(PHASEWISE_MAX_WAITING_CLIENTS). Ask without `wait`, or try again shortly."
            )
        watch = Watch(job)
        self._watches.add(watch)
        self._per_project[job.project] += 1
        if self._poller is None or self._poller.done():
            self._poller = asyncio.create_task(self._poll())
        try:
            yield watch
        finally:
            self._watches.remove(watch)
            self._per_project[job.project] -= 1

    async def _poll(self) -> None:
        while watches := list(self._watches):
            began = time.perf_counter()
            # Clients wait through an outage: the job itself survives it.
            with suppress(Unavailable):
                ids = {watch.job.id for watch in watches}
                jobs = {job.id: job for job in await self._ask(self._store.jobs.get_many, ids)}
                for watch in watches:
                    watch.update(jobs.get(watch.job.id))
            rest = REST_PER_QUERY * (time.perf_counter() - began)
            await asyncio.sleep(min(max(rest, POLL_SECONDS), 1))
