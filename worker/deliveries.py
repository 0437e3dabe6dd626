"""Send the webhooks that are due."""

import asyncio
import logging
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx

from sampler.notices import InputError
from service.errors import Unavailable
from service.messaging.webhooks import check_callback_url, signed_message
from service.settings import Settings
from service.store import Store
from service.store.outbox import Delivery

log = logging.getLogger(__name__)

MAX_TRIES = 15
LONGEST_TRY_SECONDS = 10
AT_ONCE = 8


class Deliveries:
    def __init__(self, settings: Settings, store: Store) -> None:
        self._settings = settings
        self._outbox = store.outbox
        self._try_seconds = min(LONGEST_TRY_SECONDS, settings.lease_seconds)

    def run(self, stopping: threading.Event) -> None:
        """Sends several at once, so that one silent receiver does not hold up the others."""
        free = threading.Semaphore(AT_ONCE)
        with ThreadPoolExecutor(AT_ONCE) as senders:
            while not stopping.is_set():
                free.acquire()
                if delivery := self._take():
                    senders.submit(self.deliver, delivery).add_done_callback(
                        lambda _: free.release()
                    )
                else:
                    free.release()
                    stopping.wait(self._settings.tick_seconds)

    def deliver(self, delivery: Delivery) -> None:
        fields = {"job_id": delivery.job.id, "try": delivery.tries}
        fault = self._try(delivery)
        # If this cannot be written down, the webhook comes due again by itself.
        with suppress(Unavailable):
            if fault is None:
                log.info("Webhook delivered", extra=fields)
                self._outbox.remove(delivery)
            elif delivery.tries >= MAX_TRIES:
                log.error("Webhook given up", extra=fields | {"cause": fault})
                self._outbox.remove(delivery)
            else:
                log.warning("Webhook not delivered", extra=fields | {"cause": fault})
                wait = self._settings.webhook_retry_seconds * 2 ** (delivery.tries - 1)
                self._outbox.postpone(delivery, wait)

    def _take(self) -> Delivery | None:
        try:
            return self._outbox.take(hold_seconds=1.5 * self._try_seconds)
        except Unavailable:
            return None

    def _try(self, delivery: Delivery) -> str | None:
        """Why it failed, or None if the receiver took it."""
        secret = self._settings.webhook_secret
        if secret is None:
            return "this worker has no PHASEWISE_WEBHOOK_SECRET"
        try:
            # The list may have changed since the job was submitted.
            url = check_callback_url(delivery.job.callback_url or "", self._settings)
            body, headers = signed_message(delivery.job, secret.get_secret_value())
            # httpx times each read, which a receiver that trickles bytes would never exceed.
            status = asyncio.run(asyncio.wait_for(_post(url, body, headers), self._try_seconds))
        except InputError as error:
            return str(error)
        except Exception as error:
            return type(error).__name__
        return None if httpx.codes.is_success(status) else f"status {status}"


async def _post(url: httpx.URL, body: str, headers: dict[str, str]) -> int:
    """Goes through no proxy, follows no redirect, and reads none of the answer's body."""
    # A transport of our own keeps httpx from using proxies but lets it trust SSL_CERT_FILE.
    async with (
        httpx.AsyncClient(transport=httpx.AsyncHTTPTransport(), timeout=None) as client,
        client.stream("POST", url, content=body, headers=headers, follow_redirects=False) as answer,
    ):
        return answer.status_code
