"""Requests to a server: the key, refusals, and riding out an outage."""

import ipaddress
import math
import os
import time
import uuid
from collections.abc import Mapping
from typing import Any, Self

import httpx
from pydantic_core import to_json

KEY_VARIABLE = "PHASEWISE_API_KEY"
_OUTAGE_STATUSES = (502, 503, 504)


class PhasewiseError(Exception):
    """`status` is None if no answer came. `problem` is the server's problem document."""

    def __init__(
        self, message: str, status: int | None = None, problem: dict[str, Any] | None = None
    ) -> None:
        super().__init__(message)
        self.status = status
        self.problem = problem or {}


class Connection:
    """`key` defaults to the environment's PHASEWISE_API_KEY.

    Once the server has answered, a request rides out an outage of up to `patience` seconds.
    """

    def __init__(
        self, url: str = "http://127.0.0.1:8000", key: str | None = None, *, patience: float = 60
    ) -> None:
        key = (os.environ.get(KEY_VARIABLE, "") if key is None else key).strip()
        if not (key.isascii() and key.isprintable()):
            raise PhasewiseError("The API key holds characters that no key has. Copy it again.")
        try:
            address = httpx.URL(url)
        except httpx.InvalidURL:
            address = httpx.URL()
        if address.scheme not in ("http", "https") or not address.host:
            raise PhasewiseError("The server's address must look like http://HOST:PORT.")
        self._http = httpx.Client(
            base_url=address,
            headers={"Authorization": f"Bearer {key}"} if key else {},
            timeout=httpx.Timeout(600, connect=10),
            # A proxy in the environment must not be sent what is meant for this machine.
            trust_env=not _is_loopback(address.host),
        )
        self.patience = patience
        self._has_answered = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def _request(
        self,
        method: str,
        path: str,
        query: Mapping[str, Any] | None = None,
        *,
        body: object = None,
        creates: bool = False,
        **form: Any,
    ) -> httpx.Response:
        # The key makes it safe to repeat a request whose answer was lost.
        headers = {"Idempotency-Key": uuid.uuid4().hex} if creates else {}
        if body is not None:
            headers["Content-Type"] = "application/json"
            form["content"] = _encode(body)
        params = {name: value for name, value in (query or {}).items() if value is not None}
        deadline = None
        while True:
            try:
                response = self._http.request(
                    method, f"v1/{path}", params=params, headers=headers, **form
                )
            except httpx.TransportError as error:
                place = self._http.base_url.netloc.decode()
                failure = PhasewiseError(f"No answer from {place}: {error}")
            else:
                if response.is_success:
                    self._has_answered = True
                    return response
                failure = _refusal(response)
            deadline = deadline or time.monotonic() + self.patience
            passing = failure.status is None or failure.status in _OUTAGE_STATUSES
            if not (passing and self._has_answered and time.monotonic() < deadline):
                raise failure
            time.sleep(0.5)


def _refusal(response: httpx.Response) -> PhasewiseError:
    status = response.status_code
    if not response.headers.get("content-type", "").startswith("application/problem+json"):
        message = f"{response.url.netloc.decode()} answered {status}, and not as Phasewise does."
        return PhasewiseError(message, status)
    problem = response.json()
    return PhasewiseError(problem.get("detail") or response.reason_phrase, status, problem)


def _encode(body: object) -> bytes:
    """NaN becomes null. Infinity does not, so that the server refuses it by name."""

    def plain(value: Any) -> Any:
        value = value.tolist() if hasattr(value, "tolist") else value
        if isinstance(value, Mapping):
            return {name: plain(each) for name, each in value.items()}
        if isinstance(value, list | tuple):
            return [plain(each) for each in value]
        return None if isinstance(value, float) and math.isnan(value) else value

    return to_json(plain(body), inf_nan_mode="constants")


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
