"""Jobs as their owner sees them: submit, read, cancel, delete."""

from collections.abc import Collection, Sequence
from typing import Any

from sqlalchemy import Connection, Row, delete, func, insert, select

from sampler.notices import Notice
from sampler.spec import Spec
from service.errors import Conflict, NotFound, QueueFull
from service.settings import Settings
from service.store import owned
from service.store.columns import Now, check_servable, is_id, new_id
from service.store.database import Database
from service.store.ending import end_job, progress_at
from service.store.records import ACTIVE_STATES, Idempotency, Job, JobProgress, JobState, Page
from service.store.tables import datasets, jobs


class Jobs:
    def __init__(self, database: Database, settings: Settings) -> None:
        self._database = database
        self._settings = settings

    def create(
        self,
        project: str,
        dataset_id: str,
        spec: Spec,
        *,
        reference_job_id: str | None = None,
        callback_url: str | None = None,
        metadata: dict[str, Any] | None = None,
        warnings: Sequence[Notice] = (),
        idempotency: Idempotency | None = None,
    ) -> Job:
        """Commit a queued job; the caller then publishes its id. A repeat gets the first job."""
        request = {
            "spec": spec.model_dump(mode="json"),
            "callback_url": callback_url,
            "metadata": metadata or {},
            "warnings": [notice.model_dump() for notice in warnings],
        }
        check_servable(request)
        with self._database.transaction() as connection:
            owned.lock_project(connection, project)
            if repeat := owned.find_repeat(connection, jobs, project, idempotency):
                return as_job(repeat)
            owned.find(connection, datasets, project, dataset_id)
            if reference_job_id is not None:
                _check_reference(connection, project, reference_job_id)
            self._check_quota(connection, project)
            statement = insert(jobs).values(
                id=new_id(),
                project=project,
                dataset_id=dataset_id,
                reference_job_id=reference_job_id,
                state="queued",
                progress=progress_at("queued"),
                attempt=0,
                claims=0,
                republished=0,
                publish_at=Now() + self._settings.tick_seconds,
                created_at=Now(),
                **request,
                **owned.idempotency_columns(idempotency),
            )
            return as_job(connection.execute(statement.returning(jobs)).one())

    def find_repeat(self, project: str, idempotency: Idempotency | None) -> Job | None:
        with self._database.connect() as connection:
            row = owned.find_repeat(connection, jobs, project, idempotency)
        return as_job(row) if row else None

    def get(self, project: str, job_id: str) -> Job:
        with self._database.connect() as connection:
            return as_job(owned.find(connection, jobs, project, job_id))

    def get_many(self, job_ids: Collection[str]) -> list[Job]:
        """Those that still exist, of any project: pass only ids that `get` has answered for."""
        with self._database.connect() as connection:
            rows = connection.execute(select(jobs).where(jobs.c.id.in_(job_ids))).all()
        return [as_job(row) for row in rows]

    def page(
        self,
        project: str,
        *,
        state: JobState | None = None,
        dataset_id: str | None = None,
        limit: int = 100,
        offset: int = 0,
    ) -> Page[Job]:
        filters = [] if state is None else [jobs.c.state == state]
        if dataset_id is not None:
            filters.append(is_id(jobs.c.dataset_id, dataset_id))
        with self._database.connect() as connection:
            page = owned.newest_first(connection, jobs, project, filters, limit, offset)
        return Page([as_job(row) for row in page.items], page.total)

    def cancel(self, project: str, job_id: str) -> Job:
        """End the job now; its worker learns of it at the next heartbeat. Safe to repeat."""
        with self._database.transaction() as connection:
            owned.find(connection, jobs, project, job_id)
            active = (jobs.c.id == job_id) & jobs.c.state.in_(ACTIVE_STATES)
            end_job(connection, active, "cancelled")
            job = as_job(owned.find(connection, jobs, project, job_id))
        if job.state != "cancelled":
            raise Conflict(f"The job has already {job.state}, so it cannot be cancelled.")
        return job

    def delete(self, project: str, job_id: str) -> None:
        """Remove the job in any state, with its results and any webhook not yet delivered."""
        with self._database.transaction() as connection:
            owned.lock_project(connection, project)
            owned.find(connection, jobs, project, job_id)
            if user := connection.scalar(
                select(jobs.c.id)
                .where(jobs.c.reference_job_id == job_id, jobs.c.state.in_(ACTIVE_STATES))
                .limit(1)
            ):
                raise Conflict(
                    f"Job {user} uses this job as its reference. Wait for it to end, or cancel it."
                )
            connection.execute(delete(jobs).where(jobs.c.id == job_id))
        self._database.scrub()

    def _check_quota(self, connection: Connection, project: str) -> None:
        queued = select(func.count()).where(jobs.c.project == project, jobs.c.state == "queued")
        limit = self._settings.max_queued_jobs
        if connection.execute(queued).scalar_one() >= limit:
            raise QueueFull(
                f"This project has reached its limit of {limit} queued jobs "
                "(PHASEWISE_MAX_QUEUED_JOBS). Submit again when some have started."
            )


def _check_reference(connection: Connection, project: str, job_id: str) -> None:
    try:
        state = owned.find(connection, jobs, project, job_id).state
    except NotFound:
        raise NotFound(
            "There is no reference job with this id.", field="reference_job_id"
        ) from None
    if state != "succeeded":
        message = f"A reference job must have succeeded, and this one's state is {state}."
        raise Conflict(message, field="reference_job_id")


def as_job(row: Row[Any]) -> Job:
    return Job(
        id=row.id,
        project=row.project,
        dataset_id=row.dataset_id,
        reference_job_id=row.reference_job_id,
        spec=Spec.model_validate(row.spec),
        callback_url=row.callback_url,
        metadata=row.metadata,
        warnings=[Notice(**notice) for notice in row.warnings],
        state=row.state,
        progress=JobProgress(**row.progress),
        attempt=row.attempt,
        error=Notice(**row.error) if row.error else None,
        created_at=row.created_at,
        started_at=row.started_at,
        finished_at=row.finished_at,
    )
