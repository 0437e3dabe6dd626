"""Jobs as workers see them. The database decides who runs a job; messages only wake workers."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from sqlalchemy import ColumnElement, case, insert, select, update

from sampler.notices import Notice
from service.settings import Settings
from service.store import pieces
from service.store.columns import Now, is_id
from service.store.database import Database
from service.store.ending import end_job, progress_at
from service.store.jobs import as_job
from service.store.records import Job, JobProgress
from service.store.results import DRAWS
from service.store.tables import jobs, results

REPUBLISH_BATCH = 100
MAX_REPUBLISH_TICKS = 16
STORING = JobProgress("storing", 1.0, None)


@dataclass(frozen=True)
class Claim:
    """The right to write to a job, until it is cancelled, deleted or given to another worker."""

    job: Job
    number: int

    @property
    def log_fields(self) -> dict[str, Any]:
        return {"job_id": self.job.id, "attempt": self.job.attempt}


class Lifecycle:
    """A method that takes a claim returns False, and changes nothing, once the claim is void."""

    def __init__(self, database: Database, settings: Settings) -> None:
        self._database = database
        self._settings = settings

    def claim(self, job_id: str) -> Claim | None:
        """None means that the message was a duplicate, or that the job is gone."""
        statement = (
            update(jobs)
            .where(is_id(jobs.c.id, job_id), jobs.c.state == "queued")
            .values(
                state="running",
                attempt=jobs.c.attempt + 1,
                claims=jobs.c.claims + 1,
                progress=progress_at("starting"),
                lease_until=Now() + self._settings.lease_seconds,
                started_at=Now(),
            )
        )
        with self._database.connect() as connection:
            rows = connection.execute(statement.returning(jobs)).all()
        return Claim(as_job(rows[0]), rows[0].claims) if rows else None

    def heartbeat(self, claim: Claim, progress: JobProgress) -> bool:
        lease_until = Now() + self._settings.lease_seconds
        return self._update(_held(claim), progress=asdict(progress), lease_until=lease_until)

    def succeed(self, claim: Claim, draws: bytes, parts: Mapping[str, bytes]) -> bool:
        """Commit the results and the final state together."""
        parts = {**parts, DRAWS: draws}
        is_remote = not self._database.is_sqlite
        if is_remote and not self._send_ahead(claim, parts):
            return False
        held = select(jobs.c.id).where(_held(claim)).with_for_update()
        with self._database.transaction() as connection:
            if connection.scalar(held) is None:
                return False
            if is_remote:
                pieces.join(connection, claim.job.id, claim.number, parts)
            else:
                for name, content in parts.items():
                    row = {"job_id": claim.job.id, "name": name, "content": content}
                    connection.execute(insert(results).values(row))
            return end_job(connection, _held(claim), "succeeded")

    def fail(self, claim: Claim, error: Notice) -> bool:
        with self._database.transaction() as connection:
            return end_job(connection, _held(claim), "failed", error)

    def hand_back(self, claim: Claim) -> bool:
        """Queue the job again without using up an attempt."""
        return self._requeue(_held(claim), attempt=jobs.c.attempt - 1)

    def retry(self, claim: Claim, cause: str) -> bool:
        """Queue the job again, or fail it if this was its last attempt."""
        return self._retry(_held(claim), claim.job.attempt, cause)

    def reap(self) -> list[str]:
        """Retry the jobs whose lease has expired. Any number of workers may do so at once."""
        expired = (jobs.c.state == "running") & (jobs.c.lease_until < Now())
        query = select(jobs.c.id, jobs.c.claims, jobs.c.attempt, jobs.c.progress).where(expired)
        with self._database.connect() as connection:
            # A locked row is one whose results are being stored.
            rows = connection.execute(query.with_for_update(skip_locked=True)).all()
        return [
            job_id
            for job_id, claims, attempt, progress in rows
            if self._retry(
                expired & (jobs.c.id == job_id) & (jobs.c.claims == claims),
                attempt,
                _cause_of_silence(progress["phase"]),
            )
        ]

    def ahead_of(self, job_id: str) -> str | None:
        """A queued job to run before this one: it was interrupted, or its message is missing."""
        this = jobs.alias()
        submitted = select(this.c.created_at).where(is_id(this.c.id, job_id)).scalar_subquery()
        overtaken = jobs.c.created_at < submitted - self._settings.tick_seconds
        query = select(jobs.c.id).where(jobs.c.state == "queued", (jobs.c.claims > 0) | overtaken)
        with self._database.connect() as connection:
            return connection.scalar(query.order_by(jobs.c.created_at).limit(1))

    def take_overdue(self) -> list[str]:
        """Queued jobs to publish again. Each waits twice as long before it is next returned."""
        due = (jobs.c.state == "queued") & (jobs.c.publish_at <= Now())
        query = select(jobs.c.id).where(due).order_by(jobs.c.created_at).limit(REPUBLISH_BATCH)
        with self._database.connect() as connection:
            overdue = connection.scalars(query).all()
        ticks = case({0: 2, 1: 4, 2: 8}, value=jobs.c.republished, else_=MAX_REPUBLISH_TICKS)
        later = {
            "publish_at": Now() + self._settings.tick_seconds * ticks,
            "republished": jobs.c.republished + 1,
        }
        return [job_id for job_id in overdue if self._update(due & (jobs.c.id == job_id), **later)]

    def _send_ahead(self, claim: Claim, parts: Mapping[str, bytes]) -> bool:
        if not self.heartbeat(claim, STORING):
            return False
        with self._database.connect() as connection:
            return pieces.send(connection, _held(claim), claim.number, parts)

    def _retry(self, which: ColumnElement[bool], attempt: int, cause: str) -> bool:
        if attempt < self._settings.max_attempts:
            return self._requeue(which)
        message = f"The job was given up after attempt {attempt}: {cause}."
        error = Notice(code="attempts_exhausted", message=message)
        with self._database.transaction() as connection:
            return end_job(connection, which, "failed", error)

    def _requeue(self, which: ColumnElement[bool], **values: Any) -> bool:
        return self._update(
            which,
            state="queued",
            progress=progress_at("queued"),
            lease_until=None,
            started_at=None,
            publish_at=Now(),
            republished=0,
            **values,
        )

    def _update(self, which: ColumnElement[bool], **values: Any) -> bool:
        with self._database.connect() as connection:
            return connection.execute(update(jobs).where(which).values(values)).rowcount > 0


def _cause_of_silence(phase: str) -> str:
    if phase == STORING.phase:
        return "its worker stopped answering while it sent the result to the database"
    return (
        "its worker stopped answering. It may have been cut off from the database, paused, "
        "or killed, as by a system that is short of memory"
    )


def _held(claim: Claim) -> ColumnElement[bool]:
    same_claim = (jobs.c.id == claim.job.id) & (jobs.c.claims == claim.number)
    return same_claim & (jobs.c.state == "running")
