"""A Python client for a Phasewise server. docs/clients.md shows it in use."""

import ipaddress
import json
import math
import os
import time
import uuid
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from urllib.parse import quote

import httpx
import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, PlainValidator
from pydantic_core import to_json
from tqdm import tqdm

from sampler.notices import Notice
from sampler.posterior.summary import Summary

__all__ = [
    "Aligned",
    "Bands",
    "Client",
    "Contrast",
    "Contrasts",
    "Dataset",
    "Job",
    "JobFailed",
    "PhasewiseError",
    "Region",
    "Templates",
    "Warps",
]

KEY_VARIABLE = "PHASEWISE_API_KEY"
_VALUES_PER_PAGE = 200_000
_OUTAGE_STATUSES = (502, 503, 504)

Array = Annotated[NDArray[np.float64], PlainValidator(lambda values: np.array(values, dtype=float))]
File = str | os.PathLike[str] | tuple[str, bytes]


class PhasewiseError(Exception):
    """`status` is None if no answer came. `problem` is the server's problem document."""

    def __init__(
        self, message: str, status: int | None = None, problem: dict[str, Any] | None = None
    ) -> None:
        super().__init__(message)
        self.status = status
        self.problem = problem or {}


class JobFailed(PhasewiseError):
    """The job failed or was cancelled."""


class _Answer(BaseModel):
    model_config = ConfigDict(frozen=True)


class Dataset(_Answer):
    id: str
    name: str | None
    curve_count: int
    groups: list[str]
    time_unit: str | None
    value_unit: str | None
    reading: list[str]
    warnings: list[Notice]


class Progress(_Answer):
    phase: str
    fraction: float
    eta_seconds: float | None


class Job(_Answer):
    id: str
    dataset_id: str
    state: Literal["queued", "running", "succeeded", "failed", "cancelled"]
    progress: Progress
    error: Notice | None
    warnings: list[Notice]


class _PerCurve(_Answer):
    grid: Array
    ids: list[str]
    groups: list[str]


class Aligned(_PerCurve):
    """`values` is (curves, points), with NaN inside gaps."""

    values: Array


class Bands(_PerCurve):
    """Each array is (curves, points)."""

    mean: Array
    lower: Array
    upper: Array


class Warps(Bands):
    """`start` and `end` are each curve's first and last time, in the data's unit."""

    start: Array
    end: Array


class Templates(_Answer):
    """Each array but `grid` is (templates, points)."""

    grid: Array
    names: list[str]
    mean: Array
    lower: Array
    upper: Array
    simultaneous_lower: Array
    simultaneous_upper: Array


class Region(_Answer):
    start: float
    end: float
    peak: float
    peak_time: float | None


class Contrast(_Answer):
    """The second group minus the first. With too few subjects there is no band."""

    groups: tuple[str, str]
    kind: str
    mean: Array
    lower: Array | None
    upper: Array | None
    regions: list[Region]
    paired: bool
    subjects: tuple[int, int]
    duration: float | None
    message: str


class Contrasts(_Answer):
    grid: Array
    contrasts: list[Contrast]
    warnings: list[Notice]


class Client:
    """Methods take a job or dataset, or its id. Their `query` is that of the route.

    `key` defaults to the environment's PHASEWISE_API_KEY. Once the server has answered, a request
    rides out an outage of up to `patience` seconds.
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

    def upload(self, *files: File, **options: str | float | None) -> Dataset:
        """Import paths or (name, content) pairs. `options` are `name` and the reading options."""
        named = [
            file if isinstance(file, tuple) else (Path(file).name, Path(file).read_bytes())
            for file in files
        ]
        fields = {name: str(value) for name, value in options.items() if value is not None}
        parts = [("files", file) for file in named]
        response = self._request("POST", "datasets/import", files=parts, data=fields, creates=True)
        return Dataset.model_validate_json(response.content)

    def upload_curves(self, curves: Iterable[Mapping[str, Any]], **fields: Any) -> Dataset:
        """Curves as the API takes them, but with arrays allowed, and NaN for a missing sample."""
        body = {"curves": [dict(curve) for curve in curves], **fields}
        response = self._request("POST", "datasets", body=body, creates=True)
        return Dataset.model_validate_json(response.content)

    def submit(
        self, dataset: Dataset | str, *, reference: Job | str | None = None, **fields: Any
    ) -> Job:
        """`fields` are those of a job, such as `model` and `sampling`."""
        body = {"dataset_id": _id(dataset), **fields}
        if reference is not None:
            body["reference_job_id"] = _id(reference)
        return Job.model_validate_json(
            self._request("POST", "jobs", body=body, creates=True).content
        )

    def job(self, job: Job | str, wait: float = 0) -> Job:
        """The job as it is now, or as soon as it ends within `wait` seconds."""
        return Job.model_validate_json(self._request("GET", _path(job), {"wait": wait}).content)

    def cancel(self, job: Job | str) -> Job:
        return Job.model_validate_json(self._request("POST", _path(job, "cancel")).content)

    def wait(self, job: Job | str, *, progress: bool = True, timeout: float | None = None) -> Job:
        """The job once it has succeeded. Raises JobFailed, or TimeoutError and lets the job run."""
        deadline = math.inf if timeout is None else time.monotonic() + timeout
        layout = "{desc:<12} {percentage:3.0f}% |{bar:30}| {elapsed}{postfix}"
        with tqdm(total=1.0, desc="queued", bar_format=layout, disable=not progress) as bar:
            while True:
                now = self.job(
                    job, max(min(0.5 if progress else 30, deadline - time.monotonic()), 0)
                )
                bar.n, left = now.progress.fraction, now.progress.eta_seconds
                bar.set_postfix_str(f"about {left:.0f} s left" if left else "", refresh=False)
                bar.set_description_str(now.progress.phase)
                if now.state not in ("queued", "running"):
                    break
                if time.monotonic() >= deadline:
                    raise TimeoutError(f"Job {now.id} is still {now.state} after {timeout:g} s.")
        if now.state == "cancelled":
            raise JobFailed(f"Job {now.id} was cancelled.")
        if now.state == "failed":
            raise JobFailed(f"Job {now.id} failed. {now.error.message if now.error else ''}")
        return now

    def aligned(self, job: Job | str, **query: Any) -> Aligned:
        return Aligned(**_by_column(self._per_curve(job, "aligned", query), Aligned))

    def smoothed(self, job: Job | str, **query: Any) -> Bands:
        return Bands(**_by_column(self._per_curve(job, "smoothed", query), Bands))

    def warps(self, job: Job | str, **query: Any) -> Warps:
        return Warps(**_by_column(self._per_curve(job, "warps", query), Warps))

    def templates(self, job: Job | str, **query: Any) -> Templates:
        body = json.loads(self.download(job, "templates", **query))
        return Templates(**_by_column(body, Templates))

    def contrasts(self, job: Job | str, **query: Any) -> Contrasts:
        return Contrasts.model_validate_json(self.download(job, "contrasts", **query))

    def summary(self, job: Job | str) -> Summary:
        return Summary.model_validate_json(self.download(job, "summary"))

    def apply(self, job: Job | str, other: Dataset | str, **query: Any) -> Aligned:
        """Another signal of the same trials, under the job's warps."""
        body = self._per_curve(job, "apply", query, other)
        for warning in body["warnings"]:
            warnings.warn(warning["message"], stacklevel=2)
        return Aligned(**_by_column(body, Aligned))

    def download(
        self, job: Job | str, name: str, other: Dataset | str | None = None, **query: Any
    ) -> bytes:
        """The bytes of "report", "draws.nc", "plots/warps.png" or any other route of the job.

        `other` is the dataset of another signal, for "apply", "report" and "plots/applied.png".
        """
        if other is not None and name == "apply":
            body = {"dataset_id": _id(other)}
            return self._request("POST", _path(job, name), query, body=body).content
        if other is not None:
            query["apply"] = _id(other)
        return self._request("GET", _path(job, name), query).content

    def _per_curve(
        self, job: Job | str, name: str, query: dict[str, Any], other: Dataset | str | None = None
    ) -> dict[str, Any]:
        """Unless the query has a `limit`, all pages are joined."""

        def fetch(**paging: int) -> dict[str, Any]:
            return json.loads(self.download(job, name, other, **query | paging))

        if query.get("limit"):
            return fetch()
        limit = min(max(_VALUES_PER_PAGE // (query.get("points") or 101), 1), 1000)
        body = fetch(limit=limit)
        for offset in range((query.get("offset") or 0) + limit, body["total"], limit):
            body["curves"] += fetch(limit=limit, offset=offset)["curves"]
        return body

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


def _by_column(body: dict[str, Any], answer: type[_Answer]) -> dict[str, Any]:
    """Turn a list of curves or templates into a list for each field of the answer."""
    items = body["curves"] if "curves" in body else body["groups"]
    singular = {"ids": "id", "groups": "group", "names": "name"}
    fields = [field for field in answer.model_fields if field != "grid"]
    columns = {field: [item[singular.get(field, field)] for item in items] for field in fields}
    return {"grid": body["grid"], **columns}


def _id(resource: Dataset | Job | str) -> str:
    return resource if isinstance(resource, str) else resource.id


def _path(job: Job | str, name: str = "") -> str:
    return f"jobs/{quote(_id(job), safe='')}/{name}".rstrip("/")


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
