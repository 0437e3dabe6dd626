"""Figures for the operator, over all projects, and the signs of life behind them."""

import math
from dataclasses import dataclass

from sqlalchemy import Connection, delete, func, select

from service.settings import Settings
from service.store.columns import Now
from service.store.database import Database, upsert
from service.store.records import ACTIVE_STATES, END_STATES
from service.store.tables import jobs, tallies, webhooks, workers

RUN_SECONDS_BOUNDS = (0.5, 1.0, 2.5, 5.0, 10.0, 30.0, 60.0, 300.0, 1800.0, 7200.0, math.inf)


@dataclass(frozen=True)
class Metrics:
    jobs: dict[str, int]
    """Stored jobs by state; `queued` is the queue's depth."""
    ended: dict[str, int]
    """Jobs that ever ended, by state. It never goes down."""
    run_seconds_buckets: dict[float, int]
    """Succeeded jobs that ran for at most so long: cumulative, and the last bound is infinity."""
    run_seconds_sum: float
    oldest_queued_seconds: float
    workers_alive: int
    webhooks_pending: int


class Monitor:
    def __init__(self, database: Database, settings: Settings) -> None:
        self._database = database
        self._alive = workers.c.seen_at > Now() - settings.lease_seconds

    def worker_seen(self, worker_id: str) -> None:
        with self._database.connect() as connection:
            connection.execute(
                upsert(connection, workers)
                .values(id=worker_id, seen_at=Now())
                .on_conflict_do_update(index_elements=["id"], set_={"seen_at": Now()})
            )

    def worker_left(self, worker_id: str) -> None:
        """Forget this worker, and those that died without a word."""
        with self._database.connect() as connection:
            connection.execute(delete(workers).where((workers.c.id == worker_id) | ~self._alive))

    def workers_alive(self) -> list[str]:
        with self._database.connect() as connection:
            return list(connection.scalars(select(workers.c.id).where(self._alive)))

    def metrics(self) -> Metrics:
        waited = select(Now() - func.min(jobs.c.created_at)).where(jobs.c.state == "queued")
        with self._database.connect() as connection:
            stored = connection.execute(select(jobs.c.state, func.count()).group_by("state")).all()
            ended = connection.execute(select(tallies)).all()
            oldest = connection.scalar(waited)
            pending = connection.execute(select(func.count()).select_from(webhooks)).scalar_one()
        succeeded = [row for row in ended if row.state == "succeeded"]
        return Metrics(
            jobs=dict.fromkeys(ACTIVE_STATES + END_STATES, 0) | {row[0]: row[1] for row in stored},
            ended={end: sum(row.jobs for row in ended if row.state == end) for end in END_STATES},
            run_seconds_buckets={
                bound: sum(row.jobs for row in succeeded if row.up_to_seconds <= bound)
                for bound in RUN_SECONDS_BOUNDS
            },
            run_seconds_sum=sum(row.seconds for row in succeeded),
            oldest_queued_seconds=oldest or 0.0,
            workers_alive=len(self.workers_alive()),
            webhooks_pending=pending,
        )


def tally(connection: Connection, state: str, seconds: float) -> None:
    """Count a job that has just ended."""
    bound = next(bound for bound in RUN_SECONDS_BOUNDS if seconds <= bound)
    connection.execute(
        upsert(connection, tallies)
        .values(state=state, up_to_seconds=bound, jobs=1, seconds=seconds)
        .on_conflict_do_update(
            index_elements=["state", "up_to_seconds"],
            set_={"jobs": tallies.c.jobs + 1, "seconds": tallies.c.seconds + seconds},
        )
    )
