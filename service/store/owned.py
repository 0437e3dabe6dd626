"""Queries shared by the tables whose rows belong to a project: datasets and jobs."""

from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, Table, func, select

from service.errors import IdempotencyMismatch, NotFound
from service.store.columns import digest, is_id
from service.store.records import Idempotency, Page
from service.store.tables import projects

LARGEST_OFFSET = 2**62


def find(connection: Connection, table: Table, project: str, row_id: str) -> Row[Any]:
    """Another project's row is as absent as one that never was."""
    query = select(table).where(table.c.project == project, is_id(table.c.id, row_id))
    if row := connection.execute(query).first():
        return row
    raise NotFound(f"There is no {table.name.removesuffix('s')} with this id.")


def newest_first(
    connection: Connection,
    table: Table,
    project: str,
    filters: list[ColumnElement[bool]],
    limit: int,
    offset: int,
) -> Page[Row[Any]]:
    where = [table.c.project == project, *filters]
    rows = connection.execute(
        select(table)
        .where(*where)
        .order_by(table.c.created_at.desc(), table.c.id)
        .limit(limit)
        .offset(min(offset, LARGEST_OFFSET))
    ).all()
    total = connection.execute(select(func.count()).select_from(table).where(*where)).scalar_one()
    return Page(list(rows), total)


def lock_project(connection: Connection, project: str) -> None:
    """Make a project's submissions and deletes take turns, so that their checks hold."""
    query = select(projects).where(projects.c.name == project)
    connection.execute(query.with_for_update(key_share=True))


def idempotency_columns(idempotency: Idempotency | None) -> dict[str, str]:
    if idempotency is None:
        return {}
    return {
        "idempotency_key": digest(idempotency.key),
        "fingerprint": digest(idempotency.fingerprint),
    }


def find_repeat(
    connection: Connection, table: Table, project: str, idempotency: Idempotency | None
) -> Row[Any] | None:
    """The row that an earlier request with this key created."""
    if idempotency is None:
        return None
    same_key = table.c.idempotency_key == digest(idempotency.key)
    row = connection.execute(select(table).where(table.c.project == project, same_key)).first()
    if row and row.fingerprint != digest(idempotency.fingerprint):
        raise IdempotencyMismatch(
            "This Idempotency-Key was used for a different request. Send a new key.",
            field="Idempotency-Key",
        )
    return row
