"""The API and workers as real processes, started by the `phasewise` command."""

import json
import subprocess
import sys

import httpx

from sampler.simulate import hop
from service.settings import Settings
from service.store import Store
from service.store.schema import migrate
from tests.support.processes import clean_environment, free_port, kill_family, wait_until

PHASEWISE = [sys.executable, "-P", "-m", "phasewise.commands.main"]
TINY = {"chains": 1, "warmup": 20, "draws": 20, "seed": 1}
ENDLESS = TINY | {"draws": 400_000}


def patched(module, **constants):
    """The `phasewise` command with other values for a module's constants, to shorten a wait."""
    lines = [f"import {module} as module", "from phasewise.commands.main import main"]
    lines += [f"module.{name}; module.{name} = {value!r}" for name, value in constants.items()]
    return [sys.executable, "-P", "-c", "\n".join([*lines, "raise SystemExit(main())"])]


def dataset_body(seed=0):
    """Six simulated curves of 30 points, in two groups."""
    return {
        "curves": [
            {"id": c.id, "group": c.group, "time": c.time.tolist(), "values": c.values.tolist()}
            for c in hop(seed, group_sizes=(3, 3), points=30).curves
        ]
    }


class Deployment:
    """A database with nothing running yet. Keywords are settings; None is the default."""

    def __init__(self, folder, migrated=True, **settings):
        folder.mkdir(parents=True, exist_ok=True)
        self._given = {"data_dir": folder / "data", "worker_processes": 1} | settings
        self.settings = Settings(**{key: item for key, item in self._given.items() if item != ""})
        self.store = Store(self.settings)
        if migrated:
            migrate(self.store.database)
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.http = httpx.Client(base_url=self.url, timeout=90, trust_env=False)
        self.api = None
        self._folder = folder
        self._log = folder / "output.log"
        self._log.touch()
        self._started = []

    def start(self, *words, program=PHASEWISE, **settings):
        """Start a `phasewise` command; what it prints goes to `output`."""
        with self._log.open("ab") as log:
            process = subprocess.Popen(
                [*program, *words],
                env=clean_environment(**self._given | settings),
                cwd=self._folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        self._started.append(process)
        return process

    def serve(self, workers=0, **settings):
        """Start the API, and return its process once it answers."""
        words = ["serve", "--port", str(self.port), "--workers", str(workers)]
        self.api = self.start(*words, **settings)
        self.wait_for_api(self.api)
        return self.api

    def wait_for_api(self, process):
        def answers():
            assert process.poll() is None, self.output()
            try:
                return self.http.get("/healthz").is_success
            except httpx.TransportError:
                return False

        wait_until(answers, "the API to start")

    def ready_workers(self):
        """The process ids of the workers that have said they are ready, oldest first."""
        return [line["pid"] for line in self.logged("Worker ready")]

    def output(self):
        return self._log.read_text()

    def logged(self, message, **fields):
        whole_lines = self.output().split("\n")[:-1]
        lines = [json.loads(line) for line in whole_lines if line.startswith("{")]
        return [line for line in lines if line.items() >= (fields | {"message": message}).items()]

    def upload(self, body=None):
        answer = self.http.post("/v1/datasets", json=body or dataset_body())
        assert answer.status_code == 201, answer.text
        return answer.json()["id"]

    def submit(self, dataset_id, sampling=TINY, **fields):
        body = {"dataset_id": dataset_id, "sampling": sampling, **fields}
        answer = self.http.post("/v1/jobs", json=body)
        assert answer.status_code == 202, answer.text
        return answer.json()["id"]

    def get(self, path, **query):
        answer = self.http.get(path, params=query or None)
        assert answer.status_code == 200, answer.text
        return answer.json()

    def finished(self, job_id):
        """The job, once it has ended."""
        job = self.get(f"/v1/jobs/{job_id}", wait=60)
        assert job["state"] not in ("queued", "running"), self.output()[-3000:]
        return job

    def close(self):
        for process in self._started:
            kill_family(process)
        self.http.close()
        self.store.close()
