from contextlib import closing
from functools import partial

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import inspect, text

from service.errors import SetupError
from service.store import Store, tables
from service.store.schema import migrate
from tests.support.racing import race


def differences(store):
    with store.database.connect() as connection:
        context = MigrationContext.configure(connection, opts={"compare_server_default": True})
        return compare_metadata(context, tables.metadata)


def test_the_migrations_equal_the_tables(store):
    assert differences(store) == []
    with store.database.connect() as connection:
        # Alembic does not compare primary keys.
        for name, table in tables.metadata.tables.items():
            key = inspect(connection).get_pk_constraint(name)["constrained_columns"]
            assert key == table.primary_key.columns.keys()
        connection.execute(text("DROP INDEX ix_jobs_dataset_id"))
    assert len(differences(store)) == 1


def test_several_processes_may_migrate_at_once(empty_settings):
    with closing(Store(empty_settings)) as store:
        with pytest.raises(SetupError, match="phasewise migrate"):
            store.ping()
        race(*[partial(migrate, store.database)] * 4)
        store.ping()
        assert differences(store) == []


def test_a_database_from_a_newer_version_is_left_alone(store):
    with store.database.connect() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    for call in (store.ping, partial(migrate, store.database)):
        with pytest.raises(SetupError, match="newer version"):
            call()
