"""Connections and transactions, and what their failures mean."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, Table, create_engine, event, exc, make_url
from sqlalchemy.dialects import postgresql, sqlite

from service.errors import StorageFull, Unavailable
from service.settings import Settings

SQLITE_BUSY_SECONDS = 20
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
        if settings.database_url is None:
            self.engine = sqlite_engine(settings.data_dir / "phasewise.db")
        elif settings.uses_sqlite:
            self.engine = sqlite_engine(Path(make_url(settings.database_url).database or ""))
        else:
            self.engine = _postgresql_engine(settings.database_url, settings.lease_seconds)
        self.is_sqlite = settings.uses_sqlite
        url = self.engine.url
        self.name = (
            url.database if self.is_sqlite else f"{url.database} on {url.host or 'localhost'}"
        )

    @contextmanager
    def connect(self) -> Iterator[Connection]:
        """Each statement commits by itself, so a process paused between two holds no lock."""
        try:
            with self.engine.connect() as connection:
                yield connection
        except (exc.DBAPIError, exc.TimeoutError) as error:
            if outage := _as_outage(error):
                raise outage from error
            raise

    @contextmanager
    def transaction(self) -> Iterator[Connection]:
        """All or nothing. SQLite takes its one write lock at the start, where it can wait."""
        with self.connect() as connection:
            connection.exec_driver_sql("BEGIN IMMEDIATE" if self.is_sqlite else "BEGIN")
            yield connection
            connection.commit()

    def scrub(self) -> None:
        """After a delete, empty SQLite's write-ahead log, which still holds the old pages."""
        if self.is_sqlite:
            with suppress(Unavailable), self.connect() as connection:
                # Writers wait while this waits for readers, so it gives up early on a long one.
                connection.exec_driver_sql("PRAGMA busy_timeout = 2000")
                try:
                    connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)").all()
                finally:
                    connection.exec_driver_sql(f"PRAGMA busy_timeout = {SQLITE_BUSY_SECONDS}000")


def upsert(connection: Connection, table: Table) -> postgresql.Insert | sqlite.Insert:
    """An insert that takes `on_conflict_...` clauses."""
    return (sqlite if connection.dialect.name == "sqlite" else postgresql).insert(table)


def sqlite_engine(path: Path, **options: Any) -> Engine:
    path = path.expanduser().resolve()
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    # Never open a file that exists: closing it would drop this process's SQLite locks.
    with suppress(FileExistsError):
        path.touch(mode=0o600, exist_ok=False)
    engine = create_engine(
        URL.create("sqlite", database=str(path)),
        connect_args={"timeout": SQLITE_BUSY_SECONDS},
        **_ENGINE_OPTIONS | options,
    )
    event.listen(engine, "connect", _configure_sqlite)
    return engine


def _configure_sqlite(connection: sqlite3.Connection, _: object) -> None:
    # Switching a new file to WAL does not wait for other processes, as other statements do.
    for tries_left in reversed(range(50)):
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            break
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or not tries_left:
                raise
            time.sleep(0.02)
    for pragma in ("foreign_keys = ON", "synchronous = FULL", "secure_delete = ON"):
        connection.execute(f"PRAGMA {pragma}")
    connection.execute(f"PRAGMA journal_size_limit = {2**26}")


def _postgresql_engine(url: str, lease_seconds: float) -> Engine:
    defaults = {"connect_timeout": "2", "keepalives_idle": "10", "tcp_user_timeout": "20000"}
    address = make_url(url)
    engine = create_engine(
        address.set(query={**defaults, **address.query}), pool_pre_ping=True, **_ENGINE_OPTIONS
    )

    @event.listens_for(engine, "connect")
    def configure(connection: Any, _: object) -> None:
        # A process paused inside a transaction must not keep its locks for good.
        milliseconds = round(max(lease_seconds, 10) * 1000)
        connection.execute(f"SET idle_in_transaction_session_timeout = {milliseconds}")
        connection.commit()

    return engine


def _as_outage(error: exc.DBAPIError | exc.TimeoutError) -> Unavailable | None:
    cause = getattr(error, "orig", None)
    code = getattr(cause, "sqlstate", None) or getattr(cause, "sqlite_errorname", None)
    if code in (POSTGRESQL_DISK_FULL, "SQLITE_FULL"):
        return StorageFull("The database's disk is full. Ask the operator to free some space.")
    if isinstance(error, exc.OperationalError | exc.InterfaceError | exc.TimeoutError) or getattr(
        error, "connection_invalidated", False
    ):
        return Unavailable("The database is not available. Try again shortly.")
    return None


def outage_cause(error: Unavailable) -> str:
    """The driver's first line, for the operator. The lines after it may quote a statement."""
    return str(getattr(error.__cause__, "orig", error)).partition("\n")[0]
