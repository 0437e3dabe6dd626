"""One worker process. `phasewise worker` calls `main`."""

import logging
import os
import secrets
import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn

from threadpoolctl import threadpool_limits

from sampler.kernel import library
from sampler.pool import ChainPool
from service.errors import Unavailable
from service.messaging.queue import TASK, JobQueue, celery_app
from service.processes import (
    hide_working_folder_from_children,
    ignore_stop_signals,
    interrupt_on_stop_signals,
    open_store,
    processes_per_worker,
)
from service.settings import Settings
from worker.deliveries import Deliveries
from worker.housekeeping import Housekeeping
from worker.parent import parent_has_let_go
from worker.runner import Runner

log = logging.getLogger("worker")

HAND_BACK_SECONDS = 3
WATCH_SECONDS = 0.2


def main(settings: Settings, supervised: bool) -> NoReturn:
    """The main thread only waits, so a stop is prompt whatever the broker or sampler is doing."""
    threadpool_limits(1)
    hide_working_folder_from_children()
    store = open_store(settings)
    worker_id = f"{socket.gethostname()}:{os.getpid()}:{secrets.token_hex(4)}"
    stopping = threading.Event()
    processes = processes_per_worker(settings)
    pool = ChainPool(processes)
    runner = Runner(settings, store, pool, stopping)
    housekeeping = Housekeeping(settings, store, JobQueue(settings), runner, worker_id)

    def on_ready(_consumer: object) -> None:
        housekeeping.is_consuming = True
        log.info("Worker ready", extra={"worker_id": worker_id, "processes": processes})
        if not library.compiled:
            log.warning("The sampler's compiled kernel is missing, so jobs will be slower")

    exit_code = 1
    interrupt_on_stop_signals()
    try:
        pool.start()
        _start(lambda: _consume(settings, runner, on_ready), stopping)
        _start(lambda: housekeeping.run(stopping), stopping)
        _start(lambda: Deliveries(settings, store).run(stopping), stopping)
        while not stopping.wait(WATCH_SECONDS):
            if supervised and parent_has_let_go():
                exit_code = 0
                break
        ignore_stop_signals()
    except KeyboardInterrupt:
        exit_code = 0
    stopping.set()
    if runner.wait_until_idle(HAND_BACK_SECONDS):
        pool.close()
    with suppress(Unavailable):
        store.monitor.worker_left(worker_id)
    log.info("Worker stopped", extra={"worker_id": worker_id})
    # An orderly exit would wait for Celery, which may be waiting for a broker that is down.
    os._exit(exit_code)


def _consume(settings: Settings, runner: Runner, on_ready: Callable[[object], None]) -> None:
    app = celery_app(settings)
    app.set_current()
    # Other threads would get Celery's default app, which imports ./celeryconfig.py.
    app.set_default()

    @app.task(name=TASK, shared=False)
    def run_job(job_id: str) -> None:
        runner.run(job_id)

    # The solo pool never forks, and unlike prefork it lets the task keep processes of its own.
    app.WorkController(
        pool_cls="solo",
        concurrency=1,
        ready_callback=on_ready,
        without_heartbeat=True,
        without_mingle=True,
        without_gossip=True,
    ).start()


def _start(duty: Callable[[], None], stopping: threading.Event) -> None:
    """When any duty ends the whole worker does, rather than live on without it."""

    def run() -> None:
        try:
            duty()
        except Exception:
            log.exception("A thread of the worker failed")
        finally:
            stopping.set()

    threading.Thread(target=run, daemon=True).start()
