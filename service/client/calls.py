"""A method for each thing that a server does."""

import json
import math
import os
import time
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

from tqdm import tqdm

from sampler.posterior.summary import Summary
from service.client.analyses import Components, Effects, Findings, Peaks
from service.client.answers import (
    Aligned,
    Bands,
    Contrasts,
    Dataset,
    Job,
    Templates,
    Warps,
    by_column,
)
from service.client.connection import Connection, PhasewiseError
from service.local_files import named_files

_VALUES_PER_PAGE = 200_000

File = str | os.PathLike[str] | tuple[str, bytes]


class JobFailed(PhasewiseError):
    """The job failed or was cancelled."""


class Client(Connection):
    """Methods take a job or dataset, or its id. Their `query` is that of the route."""

    def upload(self, *files: File, **options: str | float | Sequence[str] | None) -> Dataset:
        """Import files, folders or (name, content) pairs. `options` are those of the route."""
        given = _with_commas(options, *options)
        fields = {name: str(value) for name, value in given.items() if value is not None}
        parts = [("files", file) for file in _contents(files, fields.get("path_pattern"))]
        response = self._request("POST", "datasets/import", files=parts, data=fields, creates=True)
        return Dataset.model_validate_json(response.content)

    def upload_curves(self, curves: Iterable[Mapping[str, Any]], **fields: Any) -> Dataset:
        """Curves as the API takes them, but with arrays allowed, and NaN for a missing sample."""
        body = {"curves": [dict(curve) for curve in curves], **fields}
        response = self._request("POST", "datasets", body=body, creates=True)
        return Dataset.model_validate_json(response.content)

    def derive(self, dataset: Dataset | str, **edits: Any) -> Dataset:
        """A changed copy. `edits` are such as `exclude`, `groups`, `group_by` and `signals`."""
        path = f"datasets/{quote(_id(dataset), safe='')}/derive"
        response = self._request("POST", path, body=edits, creates=True)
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
        return Aligned(**by_column(self._per_curve(job, "aligned", query), Aligned))

    def smoothed(self, job: Job | str, **query: Any) -> Bands:
        return Bands(**by_column(self._per_curve(job, "smoothed", query), Bands))

    def warps(self, job: Job | str, **query: Any) -> Warps:
        return Warps(**by_column(self._per_curve(job, "warps", query), Warps))

    def templates(self, job: Job | str, **query: Any) -> Templates:
        body = json.loads(self.download(job, "templates", **query))
        return Templates(**by_column(body, Templates))

    def contrasts(self, job: Job | str, **query: Any) -> Contrasts:
        return Contrasts.model_validate_json(self.download(job, "contrasts", **query))

    def findings(self, job: Job | str, **query: Any) -> Findings:
        return Findings.model_validate_json(self.download(job, "findings", **query))

    def effects(self, job: Job | str, **query: Any) -> Effects:
        """Here and in `peaks` and `components`, `signal` is a name or a list of names."""
        return Effects.model_validate_json(self.download(job, "effects", **query))

    def peaks(self, job: Job | str, **query: Any) -> Peaks:
        return Peaks.model_validate_json(self.download(job, "peaks", **query))

    def components(self, job: Job | str, **query: Any) -> Components:
        return Components.model_validate_json(self.download(job, "components", **query))

    def summary(self, job: Job | str, **query: Any) -> Summary:
        return Summary.model_validate_json(self.download(job, "summary", **query))

    def apply(self, job: Job | str, other: Dataset | str, **query: Any) -> Aligned:
        """Another signal of the same trials, under the job's warps."""
        body = self._per_curve(job, "apply", query, other)
        for warning in body["warnings"]:
            warnings.warn(warning["message"], stacklevel=2)
        return Aligned(**by_column(body, Aligned))

    def download(
        self, job: Job | str, name: str, other: Dataset | str | None = None, **query: Any
    ) -> bytes:
        """The bytes of "report", "draws.nc", "plots/warps.png" or any other route of the job.

        `other` is the dataset of another signal, for "apply", "report" and "plots/applied.png".
        """
        query = _with_commas(query, "terms")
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


def _contents(files: Sequence[File], pattern: str | None) -> list[tuple[str, bytes]]:
    """A file that is given by itself goes by its own name. Folders are named together."""
    contents, folders = [], []
    for file in files:
        if isinstance(file, tuple):
            contents.append(file)
        elif Path(file).is_dir():
            folders.append(Path(file))
        else:
            contents += _read([Path(file)], pattern)
    return contents + _read(folders, pattern) if folders else contents


def _read(paths: list[Path], pattern: str | None) -> list[tuple[str, bytes]]:
    return [(name, path.read_bytes()) for name, path in named_files(paths, pattern)]


def _with_commas(fields: Mapping[str, Any], *names: str) -> dict[str, Any]:
    """These fields list names with commas between them, and may be given as lists."""
    lists = [name for name in names if isinstance(fields.get(name), list | tuple)]
    return {**fields, **{name: ",".join(fields[name]) for name in lists}}


def _id(resource: Dataset | Job | str) -> str:
    return resource if isinstance(resource, str) else resource.id


def _path(job: Job | str, name: str = "") -> str:
    return f"jobs/{quote(_id(job), safe='')}/{name}".rstrip("/")
