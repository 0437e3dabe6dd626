"""How each way that a fit can end is recorded."""

import logging
import threading

import pytest

from sampler.fit import fit
from sampler.notices import InputError
from sampler.pool import ChainPool, ChainProcessDied
from sampler.simulate import hop
from sampler.spec import SamplingSpec, Spec
from service.errors import StorageFull
from service.logs import JsonFormatter
from service.settings import Settings
from service.store.posteriors import load_posterior
from service.store.schema import migrate
from tests.support.deployment import ENDLESS, TINY
from worker import lease
from worker import runner as runner_module
from worker.runner import Runner

CURVES = hop(0, group_sizes=(3, 3), points=30).curves


@pytest.fixture
def settings(tmp_path):
    return Settings(data_dir=tmp_path, lease_seconds=1)


@pytest.fixture
def run(settings, store):
    migrate(store.database)

    def run(sampling=TINY, curves=CURVES, reference_job_id=None, **changed_settings):
        dataset = store.datasets.create("default", curves)
        spec = Spec(sampling=SamplingSpec(**sampling))
        job = store.jobs.create("default", dataset.id, spec, reference_job_id=reference_job_id)
        with ChainPool(1) as pool:
            changed = settings.model_copy(update=changed_settings)
            runner = Runner(changed, store, pool, threading.Event())
            runner.run(job.id)
            if not store.jobs.get("default", job.id).ended:
                runner.run(job.id)
        return store.jobs.get("default", job.id)

    return run


def test_the_stored_result_is_the_samplers_and_serves_as_a_reference(run, store):
    first = run()
    direct = fit(CURVES, first.spec)
    draws = store.results.draws("default", first.id)
    assert load_posterior(store, first).summary == direct.summary

    newcomers = hop(1, group_sizes=(1, 1), points=30).curves
    second = run(curves=newcomers, reference_job_id=first.id)
    expected = fit(newcomers, second.spec, reference=load_posterior(store, first).as_reference())
    assert load_posterior(store, second).summary == expected.summary
    assert store.results.draws("default", first.id) == draws


@pytest.mark.parametrize(
    ("error", "code", "attempt"),
    [
        (InputError("Too few curves."), "invalid_input", 1),
        (MemoryError(), "out_of_memory", 1),
        (ValueError("cannot use 47.110815"), "internal_error", 1),
        (ChainProcessDied(), "attempts_exhausted", 3),
    ],
)
def test_a_failure_gets_a_reason_that_quotes_no_data(
    run, monkeypatch, caplog, error, code, attempt
):
    def broken_fit(*_, **__):
        raise error

    monkeypatch.setattr(runner_module, "fit", broken_fit)
    caplog.set_level(logging.INFO)
    caplog.handler.setFormatter(JsonFormatter())
    job = run()
    assert (job.state, job.error.code, job.attempt) == ("failed", code, attempt)
    assert job.id in caplog.text
    assert "47.110815" not in job.error.message + caplog.text


def test_a_job_past_the_time_limit_fails(run):
    job = run(ENDLESS, max_run_seconds=0.2)
    assert (job.state, job.error.code, job.attempt) == ("failed", "time_limit", 1)


def test_results_that_find_no_room_fail_the_job_with_that_reason(run, store, monkeypatch):
    def no_room(*_):
        raise StorageFull("The database's disk is full.")

    monkeypatch.setattr(store.lifecycle, "succeed", no_room)
    assert run(lease_seconds=0.1).error.code == "storage_full"


def test_a_worker_whose_job_will_not_stop_exits(run, store, monkeypatch):
    exited = threading.Event()

    def deaf_fit(*_, **__):
        store.jobs.cancel("default", store.jobs.page("default").items[0].id)
        exited.wait(30)

    monkeypatch.setattr(runner_module, "fit", deaf_fit)
    monkeypatch.setattr(lease, "STUCK_LEASES", 0.1)
    monkeypatch.setattr(lease.os, "_exit", lambda _: exited.set())
    assert run().state == "cancelled"
    assert exited.is_set()
