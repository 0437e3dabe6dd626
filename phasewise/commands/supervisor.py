"""The local workers of `phasewise serve`: started, restarted when they die, and stopped."""

import logging
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from typing import Any, Self

log = logging.getLogger(__name__)

COMMAND = (sys.executable, "-P", "-m", "phasewise.commands.main", "worker", "--supervised")
STOP_SECONDS = 8
HEALTHY_SECONDS = 10
LONGEST_PAUSE_SECONDS = 5
# In a group of its own, Ctrl-C does not reach a worker's chain processes and cost an attempt.
if sys.platform == "win32":
    OWN_GROUP: dict[str, Any] = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
else:
    OWN_GROUP: dict[str, Any] = {"start_new_session": True}


class Supervisor:
    """A worker stops when its standard input closes, which even kill -9 of this process does."""

    def __init__(self, workers: int, processes_each: int) -> None:
        self._environment = os.environ | {"PHASEWISE_WORKER_PROCESSES": str(processes_each)}
        self._stopping = threading.Event()
        self._keepers = [threading.Thread(target=self._keep_one_alive) for _ in range(workers)]

    def __enter__(self) -> Self:
        for keeper in self._keepers:
            keeper.daemon = True
            keeper.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        for keeper in self._keepers:
            keeper.join()

    def _keep_one_alive(self) -> None:
        pause = 0.0
        while not self._stopping.wait(pause):
            started = time.monotonic()
            try:
                self._run_one()
            except OSError:
                log.exception("A worker could not be started")
            died_young = time.monotonic() - started < HEALTHY_SECONDS
            pause = min(2 * pause + 0.1, LONGEST_PAUSE_SECONDS) if died_young else 0.0

    def _run_one(self) -> None:
        with subprocess.Popen(
            COMMAND, stdin=subprocess.PIPE, env=self._environment, **OWN_GROUP
        ) as worker:
            while worker.poll() is None and not self._stopping.wait(0.1):
                pass
            if self._stopping.is_set():
                _ask_to_stop(worker)
                with suppress(subprocess.TimeoutExpired):
                    worker.wait(STOP_SECONDS)
            else:
                log.warning(
                    "A worker ended, and another is being started",
                    extra={"worker_pid": worker.pid, "exit_code": worker.returncode},
                )
            worker.kill()
            if sys.platform != "win32":
                with suppress(ProcessLookupError, PermissionError):
                    os.killpg(worker.pid, signal.SIGKILL)


def _ask_to_stop(worker: "subprocess.Popen[bytes]") -> None:
    if sys.platform == "win32":
        # There `terminate` kills at once, and the job would not be handed back.
        assert worker.stdin
        worker.stdin.close()
    else:
        worker.terminate()
