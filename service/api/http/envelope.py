"""Around every request: protective headers, one log line, and a problem for whatever escapes."""

import asyncio
import logging
import re
import time
from collections import Counter
from typing import Any

from starlette.datastructures import MutableHeaders
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.api.http.offload import ChildFailed
from service.api.http.problems import problem_response
from service.errors import ServiceError, Unavailable

log = logging.getLogger("service.api")

CLIENT_LEFT = 499
POLLED_ROUTES = ("/healthz", "/readyz", "/metrics")
PROTECTIVE_HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "SAMEORIGIN",
}


class EnvelopeMiddleware:
    def __init__(self, app: ASGIApp, answers: Counter[int]) -> None:
        self._app = app
        self._answers = answers

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        began = time.perf_counter()
        status: int | None = None

        async def send_protected(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                headers = MutableHeaders(scope=message)
                for name, value in PROTECTIVE_HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        async def refuse(error: Exception) -> None:
            if status is None:
                await problem_response(error)(scope, receive, send_protected)

        try:
            await self._app(scope, receive, send_protected)
        except ClientDisconnect:
            pass
        except asyncio.CancelledError:
            # The server cancels the requests that outlast its shutdown.
            await refuse(Unavailable("The service is stopping. Try again shortly."))
        except ServiceError as error:
            await refuse(error)
        except ChildFailed as error:
            place = {"exception": str(error), "frames": error.frames}
            log.error("A request failed", extra=_about(scope) | place)
            await refuse(error)
        except Exception as error:
            log.exception("A request failed", extra=_about(scope))
            await refuse(error)
        self._record(scope, status or CLIENT_LEFT, time.perf_counter() - began)

    def _record(self, scope: Scope, status: int, seconds: float) -> None:
        self._answers[status] += 1
        fields = _about(scope) | {"status": status, "milliseconds": round(1000 * seconds, 1)}
        routine = status == 200 and fields["route"] in POLLED_ROUTES
        log.log(logging.DEBUG if routine else logging.INFO, "Request", extra=fields)


def _about(scope: Scope) -> dict[str, Any]:
    """The route's pattern stands for the address, which may hold a key or a patient's name."""
    route = getattr(scope.get("route"), "path_format", None)
    fields = {"method": scope["method"], "route": route}
    if project := scope.get("state", {}).get("project"):
        fields["project"] = project.name
    for name in ("job_id", "dataset_id"):
        if re.fullmatch("[0-9a-f]{32}", value := scope.get("path_params", {}).get(name, "")):
            fields[name] = value
    return fields
