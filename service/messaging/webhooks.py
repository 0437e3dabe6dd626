"""Where a webhook may go, and what it says. The worker sends it."""

import json
from datetime import UTC, datetime

import httpx
from standardwebhooks import Webhook

from sampler.notices import InputError
from service.settings import Settings
from service.store.records import Job

DEFAULT_PORTS = {"http": 80, "https": 443}


def check_callback_url(text: str, settings: Settings) -> httpx.URL:
    """Raise InputError unless the operator listed the URL's `host`, or its `host:port`."""
    try:
        # The parser that checks the address is the one that connects to it.
        url = httpx.URL(text)
        host = url.raw_host.decode("ascii")
    except (httpx.InvalidURL, ValueError):
        raise _refusal("is not a valid URL") from None
    if url.scheme not in DEFAULT_PORTS or not host:
        raise _refusal("must start with http:// or https:// and name a host")
    if url.userinfo:
        raise _refusal("must not hold a user name or password; check the signature instead")
    port = DEFAULT_PORTS[url.scheme] if url.port is None else url.port
    if not 0 < port < 2**16:
        raise _refusal("has a port that is out of range")
    name = f"[{host}]" if ":" in host else host
    if {name, f"{name}:{port}"}.isdisjoint(settings.webhook_hosts):
        raise _refusal("names a host that the operator has not listed in PHASEWISE_WEBHOOK_HOSTS")
    return url


def signed_message(job: Job, secret: str) -> tuple[str, dict[str, str]]:
    """Body and headers in the Standard Webhooks scheme. Every try has the same id and body."""
    body = json.dumps(
        {
            "type": f"job.{job.state}",
            "timestamp": (job.finished_at or job.created_at).isoformat().replace("+00:00", "Z"),
            "data": {
                "id": job.id,
                "dataset_id": job.dataset_id,
                "state": job.state,
                "error": job.error.model_dump() if job.error else None,
                "metadata": job.metadata,
            },
        }
    )
    message_id, now = f"msg_{job.id}", datetime.now(UTC)
    return body, {
        "content-type": "application/json",
        "webhook-id": message_id,
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": Webhook(secret).sign(message_id, now, body),
    }


def _refusal(reason: str) -> InputError:
    return InputError(f"callback_url {reason}.", field="callback_url")
