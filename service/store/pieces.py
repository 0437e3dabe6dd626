"""Results on their way to PostgreSQL, which may be at the end of a slow link.

They are sent in pieces, outside any transaction, and joined by the server. So the job's row is
never locked while data travels: heartbeats and a cancel get through, and a paused worker is in
nobody's way. The pieces are rows of `results`, which nobody reads before the job has succeeded.
"""

from collections.abc import Iterable, Mapping

from sqlalchemy import ColumnElement, Connection, delete, func, insert, literal, select
from sqlalchemy.dialects.postgresql import aggregate_order_by

from service.store.database import upsert
from service.store.tables import jobs, results

PIECE_BYTES = 2**18
PREFIX = "piece:"


def send(
    connection: Connection, held: ColumnElement[bool], claim: int, parts: Mapping[str, bytes]
) -> bool:
    """Stops, with False, as soon as the job no longer matches `held`. Safe to repeat."""
    for name, content in parts.items():
        for start in range(0, max(len(content), 1), PIECE_BYTES):
            piece = select(
                jobs.c.id,
                literal(f"{_prefix(claim, name)}{start:012}"),
                literal(content[start : start + PIECE_BYTES]),
            )
            statement = upsert(connection, results)
            statement = statement.from_select(
                list(results.c), piece.where(held).with_for_update(read=True, key_share=True)
            ).on_conflict_do_update(
                index_elements=["job_id", "name"], set_={"content": statement.excluded.content}
            )
            if not connection.execute(statement.returning(results.c.name)).first():
                return False
    return True


def join(connection: Connection, job_id: str, claim: int, names: Iterable[str]) -> None:
    whole = func.string_agg(results.c.content, aggregate_order_by(literal(b""), results.c.name))
    for name in names:
        row = select(literal(job_id), literal(name), whole).where(
            results.c.job_id == job_id,
            results.c.name.startswith(_prefix(claim, name), autoescape=True),
        )
        connection.execute(insert(results).from_select(list(results.c), row))


def discard(connection: Connection, job_id: str) -> None:
    """Those of every attempt."""
    if connection.dialect.name == "postgresql":
        connection.execute(
            delete(results).where(results.c.job_id == job_id, results.c.name.startswith(PREFIX))
        )


def _prefix(claim: int, name: str) -> str:
    # The length keeps one name's pieces apart from those of a name that starts with it.
    return f"{PREFIX}{claim}:{len(name)}:{name}:"
