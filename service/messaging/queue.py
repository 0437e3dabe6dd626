"""Messages that wake workers. Each holds a job's id, and losing one only delays that job."""

import logging
import os
import queue
import ssl
import threading
from contextlib import suppress
from typing import Any

from celery import Celery
from celery.loaders.app import AppLoader
from kombu import Connection
from kombu.transport import TRANSPORT_ALIASES

from service.settings import Settings
from service.store.broker import QUEUE, broker_path

log = logging.getLogger(__name__)

TASK = "phasewise.run_job"
PUBLISH_TIMEOUT_SECONDS = 1
CONSUME_TIMEOUT_SECONDS = 5
MAX_UNSENT = 10_000

TRANSPORT_ALIASES["embedded"] = "service.store.broker:Transport"
TRANSPORT_ALIASES["redis"] = TRANSPORT_ALIASES["rediss"] = (
    "service.messaging.redis_broker:Transport"
)


def celery_app(settings: Settings, timeout: float = CONSUME_TIMEOUT_SECONDS) -> Celery:
    # These are meant for some other program, and Celery lets them overrule what it is told.
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        os.environ.pop(name, None)
    options: dict[str, Any]
    if settings.broker_url is None:
        path = broker_path(settings)
        # kombu keeps one engine per address, so the address must differ with the path.
        url, options = f"embedded+sqlite:///{bytes(path).hex()}", {"path": str(path)}
    else:
        url = settings.broker_url
        # Without the timeouts, a call to a frozen Redis never returns.
        options = {
            "socket_timeout": timeout,
            "socket_connect_timeout": timeout,
            "visibility_timeout": settings.visibility_timeout_seconds,
        }
    # To find a loader by name, Celery would put the working folder on the import path.
    app = Celery("phasewise", loader=AppLoader, set_as_current=False, fixups=[])
    app.conf.update(
        broker_url=url,
        # kombu's default is to accept any certificate.
        broker_use_ssl=url.startswith("rediss:") and {"ssl_cert_reqs": ssl.CERT_REQUIRED},
        broker_transport_options=options | {"max_retries": 0},
        broker_connection_max_retries=None,
        broker_connection_retry_on_startup=True,
        broker_channel_error_retry=True,
        accept_content=["json"],
        task_serializer="json",
        task_default_queue=QUEUE,
        task_ignore_result=True,
        task_publish_retry=False,
        task_acks_late=True,
        worker_prefetch_multiplier=1,
        worker_enable_remote_control=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
    )
    return app


class JobQueue:
    """Publishes from a thread of its own, so that a broken broker holds up no request."""

    def __init__(self, settings: Settings) -> None:
        self._app = celery_app(settings, PUBLISH_TIMEOUT_SECONDS)
        self._unsent: queue.Queue[str | None] = queue.Queue(MAX_UNSENT)
        self._sender = threading.Thread(target=self._send_until_closed, daemon=True)
        self._sender.start()

    def publish(self, job_id: str) -> None:
        """Returns at once and never raises."""
        with suppress(queue.Full):
            self._unsent.put_nowait(job_id)

    def reachable(self) -> bool:
        """Whether the broker answers, within about a second."""
        try:
            with self._app.connection_for_write() as connection:
                connection.default_channel.queue_declare(QUEUE)
        except Exception:
            return False
        return True

    def close(self) -> None:
        """Give the messages in hand a moment to leave."""
        with suppress(queue.Full):
            self._unsent.put_nowait(None)
        self._sender.join(PUBLISH_TIMEOUT_SECONDS)

    def _send_until_closed(self) -> None:
        connection = self._app.connection_for_write()
        while (job_id := self._unsent.get()) is not None:
            try:
                self._app.send_task(TASK, args=[job_id], connection=connection)
            except Exception as error:
                log.warning(
                    "The broker took no message; an idle worker will publish the job again",
                    extra={"job_id": job_id, "cause": type(error).__name__},
                )
                _discard(connection)
                connection = self._app.connection_for_write()
        _discard(connection)


def _discard(connection: Connection) -> None:
    with suppress(Exception):
        connection.release()
