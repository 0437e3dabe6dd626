"""The embedded broker: kombu's SQLAlchemy transport on a SQLite file of its own."""

import sqlite3
from contextlib import closing, suppress
from pathlib import Path
from queue import Empty
from typing import Any

from kombu.transport import sqlalchemy as kombu_sql
from sqlalchemy import Engine, event, select

from service.settings import Settings
from service.store.database import sqlite_engine, upsert
from service.store.sqlite_file import empty_log

QUEUE = "phasewise"


def broker_path(settings: Settings) -> Path:
    return (settings.data_dir / "broker.db").expanduser().resolve()


def shrink_broker(settings: Settings) -> None:
    """The file itself stays small, but its write-ahead log grows to some megabytes."""
    path = broker_path(settings)
    if settings.broker_url is None and path.exists():
        with suppress(sqlite3.OperationalError), closing(sqlite3.connect(path)) as raw:
            empty_log(raw)


class Channel(kombu_sql.Channel):
    def _engine_from_config(self) -> Engine:
        path = Path(self.connection.client.transport_options["path"])
        engine = sqlite_engine(path, isolation_level="SERIALIZABLE")
        # A message lost in a power cut is published again, so none is worth waiting for the disk.
        event.listen(engine, "connect", lambda raw, _: raw.execute("PRAGMA synchronous = NORMAL"))
        # Left to kombu, processes that start together race to create these.
        with engine.begin() as connection:
            connection.exec_driver_sql("BEGIN IMMEDIATE")
            kombu_sql.metadata.create_all(connection)
            queue = upsert(connection, self.queue_cls.__table__).values(name=QUEUE)
            connection.execute(queue.on_conflict_do_nothing())
        return engine

    def _get(self, queue: str, timeout: float | None = None) -> Any:
        messages = self.message_cls.__table__
        try:
            # Look before locking, so that polling by idle workers delays nobody.
            if (
                self.session.scalar(select(messages.c.id).where(messages.c.visible).limit(1))
                is None
            ):
                raise Empty
            message = super()._get(queue)
            self.session.execute(messages.delete().where(~messages.c.visible))
            self.session.commit()
        finally:
            self.session.rollback()
        return message


class Transport(kombu_sql.Transport):
    Channel = Channel
    polling_interval = 0.05
