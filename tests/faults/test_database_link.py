"""PostgreSQL behind PgBouncer, and at the end of a slow link."""

import random
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import psutil
import psycopg
import pytest
from sqlalchemy import func, select

from sampler.simulate import hop
from sampler.spec import Spec
from service.errors import Unavailable
from service.settings import Settings
from service.store import Store, database, pieces, pruning, tables
from service.store.schema import migrate
from tests.support.cluster import LEASE_SECONDS
from tests.support.deployment import Deployment, patched
from tests.support.processes import wait_until
from tests.support.proxies import SlowLink, pgbouncer

FAST = 10**9


@pytest.fixture(scope="module")
def pooled_url(postgres):
    with pgbouncer(postgres) as port:
        yield lambda: postgres.new_database().replace(f":{postgres.port}/", f":{port}/")


@pytest.fixture
def store(pooled_url, monkeypatch):
    monkeypatch.setattr(database, "SHORTEST_IDLE_SECONDS", 1)
    with closing(Store(Settings(database_url=pooled_url(), lease_seconds=1))) as store:
        migrate(store.database)
        yield store


def new_claim(store):
    dataset = store.datasets.create("default", hop(0, (2,), 10).curves)
    return store.lifecycle.claim(store.jobs.create("default", dataset.id, Spec()).id)


def stored_rows(store, job_id):
    with store.database.connect() as connection:
        return connection.scalar(select(func.count()).where(tables.results.c.job_id == job_id))


def test_the_service_works_behind_pgbouncer_and_leaves_nothing_in_its_sessions(
    pooled_url, tmp_path
):
    url = pooled_url()
    with closing(Deployment(tmp_path, database_url=url)) as stack, ThreadPoolExecutor(6) as threads:
        stack.serve(workers=1)
        job_id = stack.submit(stack.upload())
        paths = [f"/v1/jobs/{job_id}", "/v1/datasets", "/readyz"] * 30
        assert {answer.status_code for answer in threads.map(stack.http.get, paths)} == {200}
        job = stack.finished(job_id)
        assert (job["state"], job["attempt"]) == ("succeeded", 1)
        assert stack.get(f"/v1/jobs/{job_id}/warps")["total"] == 6
        assert pruning.prune(stack.store.database, 0).jobs == 1
        stack.store.database.shrink()

        left = """SELECT current_setting('idle_in_transaction_session_timeout'),
            current_setting('lock_timeout'), (SELECT count(*) FROM pg_prepared_statements)"""
        with psycopg.connect(url, autocommit=True, prepare_threshold=None) as neighbour:
            assert {neighbour.execute(left).fetchone() for _ in range(9)} == {("0", "0", 0)}


def test_a_process_that_falls_silent_in_a_transaction_loses_its_locks(store):
    job = new_claim(store).job
    threads = ThreadPoolExecutor()
    with threads, pytest.raises(Unavailable), store.database.transaction() as silent:
        silent.execute(select(tables.jobs).with_for_update())
        assert threads.submit(store.jobs.cancel, "default", job.id).result(30).state == "cancelled"


def test_pieces_join_to_the_very_bytes_whatever_an_earlier_try_left(store, monkeypatch):
    monkeypatch.setattr(pieces, "PIECE_BYTES", 7)
    rng = random.Random(1)
    sizes = {"a": 0, "a:": 1, "a:0": 7, "a%": 8, "a_": 14, "ab": 100}
    parts = {name: rng.randbytes(size) for name, size in sizes.items()}

    def cut_short(claim, parts):
        with monkeypatch.context() as patch, suppress(ZeroDivisionError):
            patch.setattr(pieces, "join", lambda *_: 1 / 0)
            store.lifecycle.succeed(claim, b"the draws", parts)

    first = new_claim(store)
    cut_short(first, dict.fromkeys(parts, bytes(200)))
    store.lifecycle.hand_back(first)
    second = store.lifecycle.claim(first.job.id)
    cut_short(second, parts)
    assert store.lifecycle.succeed(second, b"the draws", parts)
    assert store.results.parts("default", first.job.id, parts) == parts
    assert store.results.draws("default", first.job.id) == b"the draws"
    assert stored_rows(store, first.job.id) == len(parts) + 1


def test_a_slow_link_is_only_slow_and_a_worker_paused_on_it_is_in_nobodys_way(postgres, tmp_path):
    url = postgres.new_database()
    settings = {"database_url": url, "lease_seconds": LEASE_SECONDS, "max_attempts": 1}
    with (
        closing(Deployment(tmp_path, **settings)) as stack,
        closing(SlowLink(postgres.port, FAST)) as link,
    ):
        store = stack.store
        scaled = patched("service.store.database", SHORTEST_IDLE_SECONDS=LEASE_SECONDS)
        slow_url = url.replace(f":{postgres.port}/", f":{link.port}/")
        worker = stack.start("worker", program=scaled, database_url=slow_url)
        dataset = store.datasets.create("default", hop(0, (10, 10), 30).curves)
        sampling = {"method": "laplace", "chains": 1, "draws": 400, "seed": 1}
        spec = Spec.model_validate({"sampling": sampling})

        def submit():
            return store.jobs.create("default", dataset.id, spec).id

        def ended(job_id):
            wait_until(lambda: store.jobs.get("default", job_id).ended, "the job to end")
            return store.jobs.get("default", job_id)

        def draws(job_id):
            assert ended(job_id).state == "succeeded", stack.output()
            return store.results.draws("default", job_id)

        size = len(draws(submit()))
        # The draws alone take longer than a lease, and than a transaction may be idle.
        link.bytes_a_second = size / (1.5 * LEASE_SECONDS)
        assert len(draws(submit())) == pytest.approx(size, rel=0.01)

        job_id = submit()
        wait_until(lambda: stored_rows(store, job_id), "the result to be on its way")
        psutil.Process(worker.pid).suspend()
        wait_until(store.lifecycle.reap, "the paused worker's lease to end")
        error = ended(job_id).error
        assert "sent the result to the database" in error.message
        assert "memory" not in error.message
        store.database.shrink()

        link.bytes_a_second = FAST
        psutil.Process(worker.pid).resume()
        wait_until(lambda: stack.logged("Job dropped: it ended or changed hands"), "it to let go")
        assert stored_rows(store, job_id) == 0
