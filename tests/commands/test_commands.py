"""The short commands, and what they say about a wrong set-up."""

import re
import socket

import pytest

from sampler.simulate import hop
from service.settings import Settings
from tests.support.processes import REPOSITORY, free_port


def test_keys_are_created_listed_and_revoked(phasewise, settings, store):
    def keys(*words):
        code, printed, told = phasewise("keys", *words, database_url=settings.database_url)
        assert code == 0
        return printed, told

    store.datasets.create("default", hop(0, (2,), 10).curves)
    printed, told = keys("create", "gait lab")
    (secret,) = printed.split()
    assert store.keys.project_of(secret) == "gait lab"
    assert "phasewise keys create default" in told
    listed, _ = keys("list")
    assert secret not in listed + told
    keys("revoke", listed.split()[0])
    assert store.keys.project_of(secret) is None
    assert keys("list")[0] == listed.replace("active ", "revoked")


def test_data_dir_goes_before_or_after_the_action(phasewise, tmp_path):
    phasewise("keys", "--data-dir", "a b%?;", "create", "lab")
    assert "lab" in phasewise("keys", "list", "--data-dir", "a b%?;")[1]
    assert [path.name for path in tmp_path.iterdir()] == ["a b%?;"]


def test_postgresql_is_migrated_only_on_request(phasewise, postgres):
    url = postgres.new_database()
    code, _, told = phasewise("serve", database_url=url)
    assert (code, "phasewise migrate" in told) == (1, True)
    for words in (["migrate"], ["migrate"], ["keys", "list"]):
        assert phasewise(*words, database_url=url)[0] == 0
    code, _, told = phasewise("migrate", database_url=postgres.url("absent"))
    assert (code, '"absent" does not exist' in told) == (1, True)


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "0"])
def test_without_a_key_serve_refuses_every_address_but_loopback(phasewise, monkeypatch, host):
    monkeypatch.setattr(socket, "create_server", lambda *_, **__: pytest.fail("it would listen"))
    code, _, told = phasewise("serve", "--host", host)
    assert (code, "keys create" in told) == (1, True)


def test_a_port_in_use_is_named(phasewise):
    port = free_port()
    with socket.create_server(("127.0.0.1", port)):
        code, _, told = phasewise("serve", "--port", str(port))
    assert (code, f"Cannot listen on 127.0.0.1:{port}" in told) == (1, True)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("max_curves", "many"),
        ("database_url", "mysql://lab:hunter2@db.test/x"),
        ("database_url", "postgresql://lab:hunter2@db.test:port/x"),
        ("database_url", "sqlite:///:memory:"),
        ("broker_url", "amqp://lab:hunter2@mq.test"),
        ("root_path", "phasewise"),
        ("root_path", "//hunter2.test"),
        ("root_path", "/a/../b"),
        ("root_path", "/v1"),
        ("webhook_secret", "hunter2"),
        ("webhook_hosts", "lims.test"),
        ("webhook_hosts", "https://lims.test/hook"),
    ],
)
def test_a_wrong_setting_is_named_but_not_quoted(phasewise, name, value):
    code, _, told = phasewise("migrate", **{name: value})
    assert (code, f"PHASEWISE_{name.upper()}" in told, "hunter2" in told) == (1, True, False)


def test_the_manual_lists_exactly_the_settings():
    manual = (REPOSITORY / "docs" / "operations.md").read_text()
    listed = re.findall(r"^\| `PHASEWISE_(\w+)`", manual, flags=re.MULTILINE)
    assert sorted(listed) == sorted(name.upper() for name in Settings.model_fields)
