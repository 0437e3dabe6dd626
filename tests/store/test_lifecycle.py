import math
import random
import time
from collections import Counter
from contextlib import suppress
from functools import partial

import pytest
from sqlalchemy import event, select, update

from sampler.notices import Notice
from service.errors import Conflict
from service.settings import Settings
from service.store import pieces, tables
from service.store.columns import Now
from service.store.records import JobProgress
from tests.support.racing import race

HALF_WAY = JobProgress("sampling", 0.5, 3.0)
FAULT = Notice(code="internal_error", message="It broke.")


def let_pass(store, column, seconds=3600):
    """Move a deadline into the past, in place of waiting for it."""
    with store.database.connect() as connection:
        connection.execute(update(column.table).values({column: column - seconds}))


def expire_leases(store):
    let_pass(store, tables.jobs.c.lease_until)


def test_of_many_workers_one_claims_a_job(store, submit):
    claims = race(*[partial(store.lifecycle.claim, submit().id)] * 8)
    assert [claim.job.attempt for claim in claims if claim] == [1]


def test_a_heartbeat_saves_progress_and_keeps_the_reaper_away(store, submit):
    claim = store.lifecycle.claim(submit().id)
    expire_leases(store)
    assert store.lifecycle.heartbeat(claim, HALF_WAY)
    assert store.lifecycle.reap() == []
    assert store.jobs.get("default", claim.job.id).progress == HALF_WAY


@pytest.mark.parametrize("loss", ["reaped", "handed back"])
def test_an_old_claim_can_write_nothing(store, submit, loss):
    lifecycle, job = store.lifecycle, submit()
    old = lifecycle.claim(job.id)
    if loss == "reaped":
        expire_leases(store)
        lifecycle.reap()
    else:
        lifecycle.hand_back(old)
    new = lifecycle.claim(job.id)

    assert new.job.attempt == (2 if loss == "reaped" else 1)
    assert not lifecycle.heartbeat(old, HALF_WAY)
    assert not lifecycle.succeed(old, b"old", {})
    assert not lifecycle.fail(old, FAULT)
    assert not lifecycle.retry(old, "cause")
    assert not lifecycle.hand_back(old)
    assert store.jobs.get("default", job.id) == new.job


def test_racing_reapers_fail_a_job_after_its_third_attempt(store, submit):
    job = submit()
    for state in ("queued", "queued", "failed"):
        store.lifecycle.claim(job.id)
        expire_leases(store)
        reaped = race(*[store.lifecycle.reap] * 4)
        assert [ids for ids in reaped if ids] == [[job.id]]
        job = store.jobs.get("default", job.id)
        assert job.state == state
    assert (job.attempt, job.error.code) == (3, "attempts_exhausted")


def test_results_and_the_final_state_commit_together(store, submit):
    claim = store.lifecycle.claim(submit(callback_url="http://localhost/hook").id)

    @event.listens_for(store.database.engine, "before_cursor_execute")
    def fail_at_the_last_write(_connection, _cursor, statement, *_):
        if statement.startswith("INSERT INTO tallies"):
            raise MemoryError

    with pytest.raises(MemoryError):
        store.lifecycle.succeed(claim, b"draws", {"part": b"part"})
    assert store.jobs.get("default", claim.job.id).state == "running"
    assert store.outbox.take(1) is None
    with store.database.connect() as connection:
        names = connection.scalars(select(tables.results.c.name))
        assert [name for name in names if not name.startswith(pieces.PREFIX)] == []


def test_cancel_or_delete_racing_completion_has_one_winner(store, submit):
    lifecycle = store.lifecycle
    for _ in range(15):
        claim = lifecycle.claim(submit().id)
        stored, cancelled = race(
            partial(lifecycle.succeed, claim, b"draws", {}),
            partial(store.jobs.cancel, "default", claim.job.id),
        )
        assert stored == (cancelled is Conflict)
        state = store.jobs.get("default", claim.job.id).state
        assert state == ("succeeded" if stored else "cancelled")

        claim = lifecycle.claim(submit().id)
        race(
            partial(lifecycle.succeed, claim, b"draws", {}),
            partial(store.jobs.delete, "default", claim.job.id),
        )
    with store.database.connect() as connection:
        with_results = set(connection.scalars(select(tables.results.c.job_id)))
    assert with_results == {job.id for job in store.jobs.page("default", state="succeeded").items}


def test_any_order_of_events_ends_each_job_exactly_once(store, submit):
    rng, lifecycle = random.Random(3), store.lifecycle
    ids = [submit(callback_url="http://localhost/hook").id for _ in range(12)]
    claims, endings = [], {}
    writes = [
        lambda claim: lifecycle.succeed(claim, b"draws", {}),
        lambda claim: lifecycle.fail(claim, FAULT),
        *[lambda claim: lifecycle.retry(claim, "cause"), lifecycle.hand_back] * 2,
    ]
    while len(endings) < len(ids):
        job_id, chance = rng.choice(ids), rng.random()
        if chance < 0.5 or not claims:
            claims += filter(None, [lifecycle.claim(job_id)])
        elif chance < 0.9:
            rng.choice(writes)(rng.choice(claims[-6:]))
        elif chance < 0.97:
            expire_leases(store)
            lifecycle.reap()
        else:
            with suppress(Conflict):
                store.jobs.cancel("default", job_id)
        for job in store.jobs.get_many(ids):
            assert job.attempt <= 3
            if job.ended or job.id in endings:
                assert endings.setdefault(job.id, job) == job

    metrics = store.monitor.metrics()
    assert metrics.ended == Counter(job.state for job in endings.values())
    assert min(metrics.ended.values()) > 0
    assert metrics.webhooks_pending == len(ids)


def test_a_queued_job_is_published_again_with_back_off(store, submit):
    job, waits = submit(), []
    for _ in range(5):
        let_pass(store, tables.jobs.c.publish_at)
        assert store.lifecycle.take_overdue() == [job.id]
        assert store.lifecycle.take_overdue() == []
        with store.database.connect() as connection:
            waits.append(math.ceil(connection.scalar(select(tables.jobs.c.publish_at - Now())) / 2))
    assert waits == [1, 2, 4, 8, 8]


def test_interrupted_and_overtaken_jobs_go_first(store, submit):
    early = submit()
    let_pass(store, tables.jobs.c.created_at)
    late = submit()
    assert store.lifecycle.ahead_of(late.id) == early.id
    claim = store.lifecycle.claim(late.id)
    assert store.lifecycle.ahead_of(early.id) is None
    store.lifecycle.hand_back(claim)
    assert store.lifecycle.ahead_of(early.id) == late.id


def test_the_default_lease_restarts_a_dead_workers_job_within_30_seconds():
    settings = Settings()
    # One tick to reap, one to count as idle, one to publish; and time for a new worker to start.
    assert settings.lease_seconds + 3 * settings.tick_seconds + 10 <= 30


def test_one_worker_at_a_time_holds_a_webhook(store, submit):
    store.jobs.cancel("default", submit(callback_url="http://localhost/hook").id)
    (delivery,) = filter(None, race(*[partial(store.outbox.take, 60)] * 6))
    let_pass(store, tables.webhooks.c.due_at)
    assert (delivery.tries, store.outbox.take(60).tries) == (1, 2)


def test_metrics_count_workers_and_outlive_deleted_jobs(store, submit):
    claim = store.lifecycle.claim(submit().id)
    let_pass(store, tables.jobs.c.started_at, 31)
    store.lifecycle.succeed(claim, b"draws", {})
    store.jobs.delete("default", claim.job.id)
    queued = submit()
    let_pass(store, tables.jobs.c.created_at, 100)
    store.monitor.worker_seen("dead")
    let_pass(store, tables.workers.c.seen_at)
    store.monitor.worker_seen("alive")

    metrics = store.monitor.metrics()
    assert abs(queued.created_at.timestamp() - time.time()) < 30
    assert (metrics.jobs["queued"], metrics.jobs["succeeded"], metrics.workers_alive) == (1, 0, 1)
    assert [metrics.run_seconds_buckets[bound] for bound in (30, 60, math.inf)] == [0, 1, 1]
    assert 31 <= metrics.run_seconds_sum < 60
    assert 100 <= metrics.oldest_queued_seconds < 130
