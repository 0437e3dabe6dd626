"""Delete old work, over all projects."""

from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, Table, delete, exists, func, select

from service.store import owned
from service.store.columns import Now
from service.store.database import Database
from service.store.records import END_STATES
from service.store.tables import dataset_curves, datasets, jobs, results, webhooks

SECONDS_A_DAY = 86_400

_followers = jobs.alias()
_IS_NEEDED = jobs.c.id.in_(
    select(_followers.c.reference_job_id).where(_followers.c.reference_job_id.is_not(None))
) | exists().where(webhooks.c.job_id == jobs.c.id)
_HAS_JOBS = exists().where(jobs.c.dataset_id == datasets.c.id)


@dataclass(frozen=True)
class Pruned:
    jobs: int
    datasets: int
    content_bytes: int
    spared_jobs: int
    """Old enough, but another job's reference, or with a webhook still to be delivered."""


def prune(database: Database, days: float, *, dry_run: bool = False) -> Pruned:
    """Jobs that ended so long ago, and datasets as old that are then left without a job."""
    with database.connect() as connection:
        cutoff = connection.execute(select(Now())).scalar_one() - days * SECONDS_A_DAY
        is_old = jobs.c.state.in_(END_STATES) & (jobs.c.finished_at <= cutoff)
        spared = connection.execute(select(func.count()).where(is_old, _IS_NEEDED)).scalar_one()
        old_jobs = _sized(connection, jobs, results.c.job_id, is_old & ~_IS_NEEDED)
        is_unused = (datasets.c.created_at <= cutoff) & ~_HAS_JOBS.where(~is_old | _IS_NEEDED)
        old_datasets = _sized(connection, datasets, dataset_curves.c.dataset_id, is_unused)
    if not dry_run:
        old_jobs = [row for row in old_jobs if _delete(database, jobs, row, ~_IS_NEEDED)]
        old_datasets = [row for row in old_datasets if _delete(database, datasets, row, ~_HAS_JOBS)]
    content_bytes = sum(row.size or 0 for row in old_jobs + old_datasets)
    return Pruned(len(old_jobs), len(old_datasets), content_bytes, spared)


def _sized(
    connection: Connection, table: Table, owner: ColumnElement[str], which: ColumnElement[bool]
) -> list[Row[Any]]:
    size = select(func.sum(func.length(owner.table.c.content))).where(owner == table.c.id)
    query = select(table.c.id, table.c.project, size.scalar_subquery().label("size"))
    return list(connection.execute(query.where(which)))


def _delete(database: Database, table: Table, row: Row[Any], still: ColumnElement[bool]) -> bool:
    """One at a time, so that the service is not held up. A job may have come to need the row."""
    with database.transaction() as connection:
        owned.lock_project(connection, row.project)
        return connection.execute(delete(table).where(table.c.id == row.id, still)).rowcount > 0
