"""The one way that a job ends, whoever ends it."""

from typing import Any

from sqlalchemy import ColumnElement, Connection, insert, select, update

from sampler.notices import Notice
from service.store import pieces
from service.store.columns import Now
from service.store.monitor import tally
from service.store.records import JobState
from service.store.tables import jobs, webhooks


def progress_at(phase: str, fraction: float = 0.0) -> dict[str, Any]:
    return {"phase": phase, "fraction": fraction, "eta_seconds": None}


def end_job(
    connection: Connection,
    which: ColumnElement[bool],
    state: JobState,
    error: Notice | None = None,
) -> bool:
    """Inside a transaction: end the job that still matches, count it and queue its webhook."""
    before = connection.execute(select(jobs).where(which).with_for_update()).first()
    if before is None:
        return False
    fraction = 1.0 if state == "succeeded" else before.progress["fraction"]
    finished_at = connection.execute(
        update(jobs)
        .where(jobs.c.id == before.id)
        .values(
            state=state,
            progress=progress_at(state, fraction),
            error=error.model_dump() if error else None,
            lease_until=None,
            finished_at=Now(),
        )
        .returning(jobs.c.finished_at)
    ).scalar_one()
    pieces.discard(connection, before.id)
    if before.callback_url is not None:
        connection.execute(insert(webhooks).values(job_id=before.id, tries=0, due_at=Now()))
    tally(connection, state, (finished_at - (before.started_at or finished_at)).total_seconds())
    return True
