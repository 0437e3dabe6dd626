"""Bring a database up to date, and tell whether it is."""

from functools import cache

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, func, select

from service.errors import SetupError
from service.store.database import Database

MIGRATION_LOCK = 0x70686173


def migrate(database: Database) -> None:
    """Apply what is missing in one transaction. Several processes may do so at once."""
    with database.transaction() as connection:
        if not database.is_sqlite:
            connection.execute(select(func.pg_advisory_xact_lock(MIGRATION_LOCK)))
        if not _is_current(connection):
            config = _config()
            config.attributes["connection"] = connection
            command.upgrade(config, "head")


def check_current(database: Database) -> None:
    """Raises Unavailable if the database is down, and SetupError if its schema is not ours."""
    with database.connect() as connection:
        if not _is_current(connection):
            raise SetupError("The database is not up to date. Run `phasewise migrate`.")


def _is_current(connection: Connection) -> bool:
    revision = MigrationContext.configure(connection).get_current_revision()
    if revision is not None and revision not in _revisions():
        raise SetupError("A newer version of Phasewise wrote this database. Upgrade to open it.")
    return revision == _revisions()[0]


@cache
def _revisions() -> list[str]:
    """Newest first."""
    return [script.revision for script in ScriptDirectory.from_config(_config()).walk_revisions()]


def _config() -> Config:
    config = Config()
    config.set_main_option("script_location", "service.store:migrations")
    return config
