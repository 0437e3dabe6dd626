"""Connections and transactions, and what their failures mean."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, Table, create_engine, event, exc, make_url
from sqlalchemy.dialects import postgresql, sqlite

from service.errors import StorageFull, Unavailable
from service.settings import Settings
from service.store.sqlite_file import BUSY_SECONDS, DISK_FULL, SqliteFile, configure, is_disk_full

SHORTEST_IDLE_SECONDS = 10
LOCK_WAIT_SECONDS = 5
LARGE_TABLES = ("results", "dataset_curves")
POSTGRESQL_DISK_FULL = "53100"
# Statement parameters hold curve values, so they stay out of exceptions.
_ENGINE_OPTIONS: dict[str, Any] = {
    "isolation_level": "AUTOCOMMIT",
    "hide_parameters": True,
    "pool_size": 5,
    "max_overflow": 15,
    "pool_timeout": 20,
}


class Database:
    def __init__(self, settings: Settings) -> None:
        self.is_sqlite = settings.uses_sqlite
        self.file: SqliteFile | None = None
        if path := sqlite_path(settings):
            self.engine, self.file, self.name = sqlite_engine(path), SqliteFile(path), str(path)
        else:
            self.engine = _postgresql_engine(settings.database_url or "")
            self.name = f"{self.engine.url.database} on {self.engine.url.host or 'localhost'}"
        self._idle_seconds = max(settings.lease_seconds, SHORTEST_IDLE_SECONDS)

    @contextmanager
    def connect(self) -> Iterator[Connection]:
        """Each statement commits by itself, so a process paused between two holds no lock."""
        try:
            with self.engine.connect() as connection:
                yield connection
        except (exc.DBAPIError, exc.TimeoutError, sqlite3.OperationalError) as error:
            if outage := _as_outage(error):
                raise outage from error
            raise

    @contextmanager
    def transaction(self) -> Iterator[Connection]:
        """All or nothing."""
        with self.connect() as connection:
            if self.file:
                with self.file.transaction(connection):
                    yield connection
            else:
                # A process paused in here must not keep its locks for good. LOCAL, because
                # behind a pooler the connection is ours only until the commit.
                limit = f"idle_in_transaction_session_timeout = {round(self._idle_seconds * 1000)}"
                connection.exec_driver_sql(f"BEGIN; SET LOCAL {limit}")
                yield connection
                connection.commit()

    def scrub(self) -> None:
        """After a delete, take what is left of the data out of SQLite's files."""
        if self.file:
            with suppress(Unavailable):
                self.shrink()

    def shrink(self) -> None:
        """Give unused space back to the disk. On PostgreSQL, readers of results wait meanwhile."""
        with self.connect() as connection:
            if self.file:
                return self.file.shrink(connection)
            # This needs no room, and makes the space reusable even if the rewrite fails.
            connection.exec_driver_sql(f"VACUUM {', '.join(LARGE_TABLES)}")
        for table in LARGE_TABLES:
            # VACUUM FULL does the same, but cannot be in a transaction that limits its wait.
            with self.transaction() as connection:
                connection.exec_driver_sql(f"SET LOCAL lock_timeout = '{LOCK_WAIT_SECONDS}s'")
                connection.exec_driver_sql(f"CLUSTER {table} USING pk_{table}")

    def size(self) -> int:
        """Bytes on disk."""
        if self.file:
            return self.file.size()
        with self.connect() as connection:
            query = "SELECT pg_database_size(current_database())"
            return connection.exec_driver_sql(query).scalar_one()

    def is_full(self) -> bool:
        """PostgreSQL does not say how much room it has."""
        return self.file is not None and self.file.is_full()


def sqlite_path(settings: Settings) -> Path | None:
    if not settings.uses_sqlite:
        return None
    given = settings.database_url and make_url(settings.database_url).database
    return Path(given or settings.data_dir / "phasewise.db").expanduser().resolve()


def upsert(connection: Connection, table: Table) -> postgresql.Insert | sqlite.Insert:
    """An insert that takes `on_conflict_...` clauses."""
    return (sqlite if connection.dialect.name == "sqlite" else postgresql).insert(table)


def sqlite_engine(path: Path, **options: Any) -> Engine:
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    # Never open a file that exists: closing it would drop this process's SQLite locks.
    with suppress(FileExistsError):
        path.touch(mode=0o600, exist_ok=False)
    engine = create_engine(
        URL.create("sqlite", database=str(path)),
        connect_args={"timeout": BUSY_SECONDS},
        **_ENGINE_OPTIONS | options,
    )
    event.listen(engine, "connect", configure)
    return engine


def _postgresql_engine(url: str) -> Engine:
    defaults = {"connect_timeout": "2", "keepalives_idle": "10", "tcp_user_timeout": "20000"}
    address = make_url(url)
    return create_engine(
        address.set(query={**defaults, **address.query}),
        # A prepared statement lives in one server connection, and a pooler hands out any.
        connect_args={"prepare_threshold": None},
        pool_pre_ping=True,
        **_ENGINE_OPTIONS,
    )


def _as_outage(error: Exception) -> Unavailable | None:
    cause = getattr(error, "orig", error)
    if is_disk_full(cause) or getattr(cause, "sqlstate", None) == POSTGRESQL_DISK_FULL:
        return StorageFull(DISK_FULL)
    kinds = (exc.OperationalError, exc.InterfaceError, exc.TimeoutError, sqlite3.OperationalError)
    if isinstance(error, kinds) or getattr(error, "connection_invalidated", False):
        return Unavailable("The database is not available. Try again shortly.")
    return None


def outage_cause(error: Unavailable) -> str:
    """The driver's first line, for the operator. The lines after it may quote a statement."""
    return str(getattr(error.__cause__, "orig", error.__cause__ or error)).partition("\n")[0]
