import threading
from contextlib import closing

import pytest
from sqlalchemy import select, update
from standardwebhooks import Webhook, WebhookVerificationError

from sampler.notices import InputError
from sampler.simulate import hop
from sampler.spec import Spec
from service.messaging.webhooks import check_callback_url
from service.settings import Settings
from service.store.columns import Now
from service.store.schema import migrate
from service.store.tables import webhooks
from tests.support.processes import wait_until
from tests.support.receiver import SECRET, Receiver
from worker.deliveries import MAX_TRIES, Deliveries


@pytest.fixture
def receiver():
    with closing(Receiver()) as server:
        yield server


@pytest.fixture
def settings(tmp_path, receiver):
    return Settings(
        data_dir=tmp_path, webhook_hosts=receiver.host, webhook_secret=SECRET, lease_seconds=1
    )


@pytest.fixture
def end_a_job(store, receiver):
    migrate(store.database)
    dataset = store.datasets.create("default", hop(0, (2,), 10).curves)

    def end_a_job(url=receiver.url):
        job = store.jobs.create(
            "default", dataset.id, Spec(), callback_url=url, metadata={"visit": "Ü-1"}
        )
        return store.jobs.cancel("default", job.id)

    return end_a_job


def try_now(settings, store):
    """Make one try without waiting for it to be due; return the seconds until the next."""
    with store.database.connect() as connection:
        connection.execute(update(webhooks).values(due_at=0))
        Deliveries(settings, store).deliver(store.outbox.take(60))
        return connection.scalar(select(webhooks.c.due_at - Now()))


def test_a_webhook_is_signed_and_retried_with_back_off(settings, store, receiver, end_a_job):
    job = end_a_job()
    receiver.status = 500
    assert [try_now(settings, store) for _ in range(3)] == pytest.approx([5, 10, 20], abs=2)
    receiver.status = 204
    assert try_now(settings, store) is None

    assert len({(sent.headers["webhook-id"], sent.body) for sent in receiver.requests}) == 1
    last = receiver.requests[-1]
    message = Webhook(SECRET).verify(last.body, last.headers)
    assert message["type"] == "job.cancelled"
    assert message["data"].items() >= {"id": job.id, "metadata": {"visit": "Ü-1"}}.items()
    with pytest.raises(WebhookVerificationError):
        Webhook(SECRET).verify(last.body.replace(b"cancelled", b"succeeded"), last.headers)


def test_a_redirect_is_not_followed_and_tries_come_to_an_end(settings, store, receiver, end_a_job):
    end_a_job()
    receiver.status = 307
    while try_now(settings, store):
        pass
    assert [sent.path for sent in receiver.requests] == ["/hook"] * MAX_TRIES


def test_a_host_taken_off_the_list_gets_nothing(settings, store, receiver, end_a_job):
    end_a_job()
    assert try_now(settings.model_copy(update={"webhook_hosts": []}), store)
    assert receiver.requests == []


def test_a_silent_receiver_is_timed_out_and_holds_up_no_other(settings, store, receiver, end_a_job):
    with closing(Receiver()) as silent:
        silent.status = None
        changes = {"webhook_hosts": [silent.host, receiver.host], "webhook_retry_seconds": 0.01}
        end_a_job(silent.url)
        end_a_job()
        stopping = threading.Event()
        deliveries = Deliveries(settings.model_copy(update=changes), store)
        sender = threading.Thread(target=deliveries.run, args=(stopping,), daemon=True)
        sender.start()
        wait_until(lambda: len(silent.requests) > 1, "a second try")
        stopping.set()
    sender.join()
    assert len(receiver.requests) == 1


def test_only_listed_hosts_pass():
    """These addresses are parsed and never contacted."""
    listed = Settings(webhook_hosts="LIMS.test, eln.test:8443,[::1]:81", webhook_secret=SECRET)
    for url in (
        "https://lims.test/a",
        "http://Lims.Test:81",
        "https://eln.test:8443",
        "http://[::1]:81",
    ):
        assert check_callback_url(url, listed).scheme in ("http", "https")
        with pytest.raises(InputError, match="PHASEWISE_WEBHOOK_HOSTS"):
            check_callback_url(url, Settings())
    for url in (
        *("https://eln.test/", "https://lims.test.other.test/", "https://notlims.test/"),
        *("https://lims.test@other.test/", "https://other.test#@lims.test/", "//lims.test"),
        *("https://me:secret@lims.test/", "ftp://lims.test/", "https://lims.test:99999/"),
        *("", "http://", "https://lims.test/\0", "https://lims.test/\ud800", "http://[::1"),
    ):
        with pytest.raises(InputError) as refusal:
            check_callback_url(url, listed)
        assert refusal.value.field == "callback_url"
