"""Processes that die, pause or are told to stop, on both set-ups."""

import json
import time
from contextlib import closing

import psutil
import pytest
from standardwebhooks import Webhook

from service.messaging.queue import JobQueue
from tests.support.deployment import ENDLESS, TINY, dataset_body
from tests.support.processes import family, kill_family, wait_until, wait_until_gone
from tests.support.receiver import SECRET

# For faults that neither the database nor the broker has a part in, beyond what others prove.
on_one_set_up = pytest.mark.parametrize("new_addresses", ["embedded"], indirect=True)


def test_duplicate_messages_run_a_job_once(cluster):
    job_id = cluster.submit_job(TINY)
    with closing(JobQueue(cluster.settings)) as queue:
        for text in (job_id, job_id, "not an id \0", job_id):
            queue.publish(text)
        cluster.wait_for_log("Message ignored", 3, job_id=job_id)
    cluster.assert_unharmed(job_id)
    assert len(cluster.logged("Job started", job_id=job_id)) == 1


def test_a_job_whose_message_was_never_sent_runs(cluster):
    spec = cluster.store.jobs.get("default", cluster.submit_job(TINY)).spec
    job = cluster.store.jobs.create(
        "default", cluster.dataset_id, spec, callback_url=cluster.receiver.url
    )
    cluster.assert_unharmed(job.id)


def test_cancelling_or_deleting_a_running_job_frees_the_worker(cluster):
    cancelled, deleted, last = map(cluster.submit_job, (ENDLESS, ENDLESS, TINY))
    worker = cluster.wait_until_sampling(cancelled)
    assert cluster.http.post(f"/v1/jobs/{cancelled}/cancel").is_success
    assert cluster.wait_until_sampling(deleted) == worker
    assert cluster.http.delete(f"/v1/jobs/{deleted}").is_success
    cluster.assert_unharmed(last)
    assert cluster.finished(cancelled)["state"] == "cancelled"
    assert cluster.http.get(f"/v1/jobs/{deleted}").status_code == 404


def test_cancel_and_delete_racing_completion(cluster):
    job = cluster.store.jobs.get("default", cluster.finished(cluster.submit_job(TINY))["id"])
    seconds = (job.finished_at - job.created_at).total_seconds()
    for share in (0.4, 0.7, 0.9, 1.1):
        job_id = cluster.submit_job(TINY)
        time.sleep(share * seconds)
        if cluster.http.post(f"/v1/jobs/{job_id}/cancel").status_code == 409:
            cluster.assert_unharmed(job_id)
        else:
            assert cluster.finished(job_id)["state"] == "cancelled"
            assert cluster.http.get(f"/v1/jobs/{job_id}/warps").status_code == 409
        job_id = cluster.submit_job(TINY)
        time.sleep(share * seconds)
        assert cluster.http.delete(f"/v1/jobs/{job_id}").is_success
        assert cluster.http.get(f"/v1/jobs/{job_id}/warps").status_code == 404
    cluster.assert_unharmed(cluster.submit_job(TINY))
    assert '"level": "error"' not in cluster.output()


def test_a_worker_paused_past_its_lease_cannot_end_the_job_again(cluster):
    job_id = cluster.submit_job()
    paused = psutil.Process(cluster.wait_until_sampling(job_id))
    cluster.pause(paused)
    cluster.add_worker()
    cluster.wait_until_sampling(job_id, attempt=2)
    paused.resume()
    cluster.wait_for_log("Job dropped: it ended or changed hands", job_id=job_id, pid=paused.pid)
    cluster.assert_unharmed(job_id, attempt=2)


def test_after_kill_9_of_a_worker_another_takes_over(cluster):
    job_id = cluster.submit_job()
    psutil.Process(cluster.wait_until_sampling(job_id)).kill()
    cluster.add_worker(wait=False)
    cluster.assert_unharmed(job_id, attempt=2)


@on_one_set_up
def test_a_job_outlives_kill_9_of_the_api(cluster):
    job_id = cluster.submit_job()
    cluster.wait_until_sampling(job_id)
    kill_family(cluster.api)
    cluster.serve()
    cluster.assert_unharmed(job_id)


def test_sigterm_hands_the_job_back_without_using_an_attempt(cluster):
    (worker,) = cluster.workers
    job_id = cluster.submit_job()
    cluster.wait_until_sampling(job_id)
    worker.terminate()
    assert worker.wait(30) == 0
    job = cluster.get(f"/v1/jobs/{job_id}")
    assert (job["state"], job["attempt"]) == ("queued", 0)
    cluster.add_worker()
    cluster.assert_unharmed(job_id, attempt=1)


def test_jobs_and_webhooks_outlive_kill_9_of_everything(cluster, request):
    cluster.receiver.status = 503
    owed = cluster.submit_job(TINY)
    wait_until(lambda: cluster.receiver.about(owed), "a first try")
    running, waiting = cluster.submit_job(), cluster.submit_job(TINY)
    cluster.wait_until_sampling(running)

    cluster.kill_workers()
    kill_family(cluster.api)
    if cluster.settings.broker_url:
        with request.getfixturevalue("postgres").stopped():
            request.getfixturevalue("redis").stop()
        request.getfixturevalue("redis").start()
    cluster.receiver.status = 204
    cluster.add_worker(wait=False)
    cluster.serve()

    cluster.assert_unharmed(running, attempt=2)
    cluster.assert_unharmed(waiting)
    wait_until(lambda: cluster.receiver.about(owed)[-1].status == 204, "the owed webhook")
    delivered = cluster.receiver.about(owed)[-1]
    assert Webhook(SECRET).verify(delivered.body, delivered.headers)["data"]["id"] == owed


@on_one_set_up
def test_kill_9_of_a_chain_process_costs_one_attempt(cluster):
    cluster.kill_workers()
    worker = cluster.add_worker(worker_processes=2)
    two_chains = cluster.slow | {"chains": 2}
    cluster.run_undisturbed(two_chains)
    job_id = cluster.submit_job(two_chains)
    cluster.wait_until_sampling(job_id)
    max(family(worker.pid)[1:], key=lambda child: child.cpu_times().user).kill()
    cluster.assert_unharmed(job_id, attempt=2)


@on_one_set_up
def test_a_job_that_kills_its_worker_every_time_fails_and_leaves_no_chain_running(cluster):
    job_id = cluster.submit_job(ENDLESS | {"chains": 2})
    for attempt in (1, 2, 3):
        doomed = family(cluster.wait_until_sampling(job_id, attempt))
        doomed[0].kill()
        cluster.add_worker(wait=False)
        wait_until_gone(doomed)
    job = cluster.finished(job_id)
    assert (job["state"], job["attempt"]) == ("failed", 3)
    assert job["error"]["code"] == "attempts_exhausted"


def test_the_logs_are_json_with_job_ids_and_no_data(cluster):
    job_id = cluster.submit_job(TINY)
    cluster.wait_for_log("Job succeeded", job_id=job_id)
    output = cluster.output()
    for line in output.splitlines():
        assert line.startswith("Phasewise is at") or json.loads(line)["message"]
    values = [value for curve in dataset_body()["curves"] for value in curve["values"]]
    assert not [text for text in (SECRET, *(repr(v)[:9] for v in values)) if text in output]
