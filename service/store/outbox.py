"""Webhooks that are owed. Each was queued by the transaction that ended its job."""

from dataclasses import dataclass

from sqlalchemy import delete, select, update

from service.store.columns import Now
from service.store.database import Database
from service.store.jobs import as_job
from service.store.records import Job
from service.store.tables import jobs, webhooks


@dataclass(frozen=True)
class Delivery:
    job: Job
    tries: int
    """Counts the try that is about to be made."""


class Outbox:
    def __init__(self, database: Database) -> None:
        self._database = database

    def take(self, hold_seconds: float) -> Delivery | None:
        """The webhook longest due, hidden from other workers for `hold_seconds`."""
        due = webhooks.c.due_at <= Now()
        query = select(jobs, webhooks.c.tries).join(webhooks).where(due)
        with self._database.connect() as connection:
            while row := connection.execute(query.order_by(webhooks.c.due_at).limit(1)).first():
                if connection.execute(
                    update(webhooks)
                    .where(due, webhooks.c.job_id == row.id, webhooks.c.tries == row.tries)
                    .values(tries=row.tries + 1, due_at=Now() + hold_seconds)
                ).rowcount:
                    return Delivery(as_job(row), row.tries + 1)
        return None

    def postpone(self, delivery: Delivery, seconds: float) -> None:
        with self._database.connect() as connection:
            connection.execute(
                update(webhooks)
                .where(webhooks.c.job_id == delivery.job.id, webhooks.c.tries == delivery.tries)
                .values(due_at=Now() + seconds)
            )

    def remove(self, delivery: Delivery) -> None:
        with self._database.connect() as connection:
            connection.execute(delete(webhooks).where(webhooks.c.job_id == delivery.job.id))
