"""What routes ask for: the caller's project, the service's shared parts, and common parameters."""

import os
from collections import Counter
from typing import Annotated, get_origin

import anyio
from fastapi import Depends, Header, Path, Query, Request
from fastapi.dependencies.models import Dependant
from pydantic import BaseModel

from sampler.notices import InputError
from service.api.http.access import Access
from service.api.http.offload import Children, Questions
from service.api.project import Project
from service.api.schemas.inputs import EXAMPLE_DATASET_ID
from service.api.watching import Watcher
from service.messaging.queue import JobQueue
from service.settings import Settings
from service.store import Store

# What a comparison of groups imports, which takes longer than the comparison itself.
# The steps are small, since a request that comes meanwhile waits for the one under way.
ANALYSIS_MODULES = (
    "scipy.special",
    "scipy.optimize",
    "sampler.fit",
    "service.store.posteriors",
    "service.api.routes.results",
    "sampler.analysis.effects",
    "sampler.analysis.findings",
)


class Parts:
    """One of each for the life of the application."""

    def __init__(self, settings: Settings) -> None:
        self.store = Store(settings)
        self.queue = JobQueue(settings)
        self.ask = Questions()
        self.access = Access(settings, self.store, self.ask)
        self.watcher = Watcher(settings, self.store, self.ask)
        self.offload = Children(min(max(os.cpu_count() or 1, 2), 4), settings.max_request_seconds)
        # Large uploads queue apart from all else, one at a time, which also bounds their memory.
        self.offload_large_upload = Children(1, settings.max_request_seconds)
        self.broker_checks = anyio.CapacityLimiter(4)
        self.answers: Counter[int] = Counter()

    def expect_analyses(self) -> None:
        self.offload.warm(ANALYSIS_MODULES)

    def close(self) -> None:
        self.queue.close()
        self.store.close()


# These are coroutines because FastAPI would give a plain function a thread.


async def _parts(request: Request) -> Parts:
    return request.app.state.parts


async def _offload(request: Request) -> Children:
    return request.app.state.parts.offload


async def _project(request: Request) -> Project:
    return request.state.project


ServiceParts = Annotated[Parts, Depends(_parts)]
Offload = Annotated[Children, Depends(_offload)]
CallersProject = Annotated[Project, Depends(_project)]

DatasetId = Annotated[str, Path(description="The dataset's `id`.", examples=[EXAMPLE_DATASET_ID])]
JobId = Annotated[
    str, Path(description="The job's `id`.", examples=["b3f86a1d27c04e59a0d17c52e9b8f364"])
]
ListLimit = Annotated[int, Query(ge=1, le=1000, description="Items on a page, newest first.")]
Offset = Annotated[int, Query(ge=0, le=2**31, description="Items to skip.")]
IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        min_length=1,
        max_length=255,
        description="Repeat a request with the same key, and you get what the first one created.",
    ),
]


async def refuse_unknown_parameters(request: Request) -> None:
    """A misspelt or doubled parameter would otherwise be dropped without a word."""
    if not request.query_params or not hasattr(request.state, "project"):
        return
    may_repeat = _query_parameters(request.scope["route"].dependant)
    for name, count in Counter(name for name, _ in request.query_params.multi_items()).items():
        if name not in may_repeat:
            known = ", ".join(may_repeat) or "none"
            message = f"There is no parameter {name[:200]!r}. This route takes: {known}."
            raise InputError(message, field=name[:200])
        if count > 1 and not may_repeat[name]:
            raise InputError(f"The parameter {name} is given more than once.", field=name)


def _query_parameters(dependant: Dependant) -> dict[str, bool]:
    """Each parameter's name, and whether it takes a list."""
    found: dict[str, bool] = {}
    for parameter in dependant.query_params:
        kind = parameter.field_info.annotation
        is_model = isinstance(kind, type) and issubclass(kind, BaseModel)
        fields = kind.model_fields if kind and is_model else {parameter.alias: parameter.field_info}
        found |= {name: get_origin(field.annotation) is list for name, field in fields.items()}
    for inner in dependant.dependencies:
        found |= _query_parameters(inner)
    return found
