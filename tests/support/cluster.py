"""A deployment to break on purpose, and the proof that a job came through unharmed."""

from contextlib import suppress
from typing import ClassVar

import psutil

from service.errors import Unavailable
from tests.support.deployment import TINY, Deployment
from tests.support.processes import kill_family, wait_until
from tests.support.receiver import SECRET, Receiver

LEASE_SECONDS = 2
# A test sees the sampling, and a worker acts on a signal, up to 0.7 s after it began.
SLOW_JOB_CPU_SECONDS = 2.0


class Cluster(Deployment):
    """The API and workers as separate processes, with short leases and a webhook receiver."""

    # Found once and shared: a seed gives the same numbers on every set-up.
    slow = None
    _undisturbed: ClassVar = {}

    def __init__(self, folder, **settings):
        self.receiver = Receiver()
        quick = {"lease_seconds": LEASE_SECONDS, "webhook_retry_seconds": 0.2, "log_level": "debug"}
        hooks = {"webhook_hosts": self.receiver.host, "webhook_secret": SECRET}
        super().__init__(folder, **quick | hooks | settings)
        self._workers = []
        self.dataset_id = None

    def add_worker(self, wait=True, **settings):
        worker = self.start("worker", **settings)
        self._workers.append(worker)
        if wait:
            wait_until(lambda: worker.pid in self.ready_workers(), "a worker to start")
        return worker

    @property
    def workers(self):
        return [worker for worker in self._workers if worker.poll() is None]

    def kill_workers(self):
        for worker in self.workers:
            kill_family(worker)

    def pause(self, worker):
        """SIGSTOP it between two writes: inside one it would hold SQLite's only write lock."""
        with self.store.database.transaction():
            worker.suspend()
            wait_until(lambda: worker.status() == psutil.STATUS_STOPPED, "the worker to pause")

    def restore(self):
        """Back to an API and one idle worker, whatever the last test left."""
        for job in self.store.jobs.page("default").items:
            if not job.ended:
                self.store.jobs.delete("default", job.id)
        for worker in self.workers[:-1]:
            kill_family(worker)
        worker = self.workers[0] if self.workers else self.add_worker(wait=False)
        if self.api is None or self.api.poll() is not None:
            self.serve()
        wait_until(lambda: worker.pid in self.ready_workers(), "a worker to start")
        if self.dataset_id is None:
            self.dataset_id = self.upload()
        if Cluster.slow is None:
            self._find_slow_job(psutil.Process(worker.pid))

    def submit_job(self, sampling=None):
        """By default, one that lasts long enough to be disturbed."""
        return self.submit(self.dataset_id, sampling or self.slow, callback_url=self.receiver.url)

    def wait_until_sampling(self, job_id, attempt=1):
        """The process id of the worker that has the job."""

        def is_sampling():
            with suppress(Unavailable):
                job = self.store.jobs.get("default", job_id)
                assert not job.ended, job
                has_begun = job.progress.phase not in ("queued", "starting")
                return job.attempt == attempt and has_begun

        wait_until(is_sampling, "the job to start")
        return self.logged("Job started", job_id=job_id)[-1]["pid"]

    def wait_for_log(self, message, count=1, **fields):
        wait_until(lambda: len(self.logged(message, **fields)) >= count, f"the line {message!r}")

    def assert_unharmed(self, job_id, attempt=1):
        """The job succeeded once, with the very numbers of an undisturbed run."""
        job = self.finished(job_id)
        assert (job["state"], job["attempt"]) == ("succeeded", attempt), job
        sampling = self.store.jobs.get("default", job_id).spec.sampling
        assert self._warps(job_id) == self._undisturbed[sampling.chains, sampling.draws]
        assert len(self.logged("Job succeeded", job_id=job_id)) <= 1
        wait_until(lambda: self.receiver.about(job_id), "the webhook")
        assert len({request.body for request in self.receiver.about(job_id)}) == 1

    def run_undisturbed(self, sampling):
        job_id = self.submit(self.dataset_id, sampling)
        assert self.finished(job_id)["state"] == "succeeded", self.output()
        self._undisturbed[sampling["chains"], sampling["draws"]] = self._warps(job_id)

    def close(self):
        super().close()
        self.receiver.close()

    def _warps(self, job_id):
        return self.get(f"/v1/jobs/{job_id}/warps")

    def _find_slow_job(self, worker):
        """Sized by processor time, so it suits any load and any speed of the sampler."""
        self.run_undisturbed(TINY)
        draws, seconds = 100, None
        while seconds is None or seconds < 0.8 * SLOW_JOB_CPU_SECONDS:
            if seconds is not None:
                draws = round(draws * 1.2 * SLOW_JOB_CPU_SECONDS / max(seconds, 0.05))
            slow = TINY | {"draws": draws}
            before = worker.cpu_times().user
            self.run_undisturbed(slow)
            seconds = worker.cpu_times().user - before
        Cluster.slow = slow
