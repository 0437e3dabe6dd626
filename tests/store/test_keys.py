import pytest
from sqlalchemy import select

from service.errors import BadRequest, NotFound
from service.store import tables


def test_a_key_names_its_project_until_revoked_and_is_not_stored(store):
    assert not store.keys.any_created()
    key, secret = store.keys.create("Gait lab")
    assert store.keys.project_of(secret) == "Gait lab"
    assert store.keys.project_of(secret[:-1]) is None
    with store.database.connect() as connection:
        assert secret[-16:] not in str(connection.execute(select(tables.api_keys)).all())

    store.keys.revoke(key.id)
    assert store.keys.project_of(secret) is None
    assert store.keys.any_created()
    with pytest.raises(NotFound):
        store.keys.revoke("0" * 12)


def test_a_project_needs_a_plain_name(store):
    for name in ("", " lab", "lab\n", "a\0b", "\ud800", "x" * 101):
        with pytest.raises(BadRequest):
            store.keys.create(name)
    assert store.keys.all() == []
