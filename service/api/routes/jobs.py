"""Routes for jobs."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator
from typing import Annotated

from anyio.to_thread import run_sync
from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.sse import EventSourceResponse, ServerSentEvent

from service.api import submission
from service.api.dependencies import (
    CallersProject,
    IdempotencyKey,
    JobId,
    ListLimit,
    Offset,
    ServiceParts,
)
from service.api.http.bodies import receive_small
from service.api.http.openapi import created, json_body
from service.api.http.problems import as_problem, problem_responses
from service.api.project import Project
from service.api.schemas.inputs import JobInput
from service.api.schemas.job_outputs import Job, JobList
from service.api.watching import Watch
from service.errors import ServiceError
from service.store import records
from service.store.records import JobState

log = logging.getLogger(__name__)
router = APIRouter(prefix="/v1/jobs", tags=["jobs"])

KEY_CHECK_SECONDS = 2

Wait = Annotated[
    float,
    Query(ge=0, le=3600, description="Answer when the job ends, or after this many seconds."),
]


def _shown(project: Project, job: records.Job) -> Job:
    return Job.of(job, project.settings.root_path)


@router.post(
    "",
    status_code=202,
    responses=created(202, Job) | problem_responses(404, 409, 429),
    openapi_extra=json_body(JobInput),
)
async def submit_job(
    request: Request,
    response: Response,
    project: CallersProject,
    parts: ServiceParts,
    key: IdempotencyKey = None,
) -> Job:
    """Queue the alignment of a dataset. Settings that cannot work are refused now, not later."""
    sent = await receive_small(request, JobInput, project.settings)
    if await run_sync(submission.is_quick, project, sent):
        job = await run_sync(submission.submit, project, sent, key)
    else:
        job = await parts.offload(submission.submit, project, sent, key)
    if job.state == "queued":
        parts.queue.publish(job.id)
        parts.expect_analyses()
    log.info("Job accepted", extra={"job_id": job.id, "project": project.name})
    response.headers["Location"] = f"{router.prefix}/{job.id}"
    return _shown(project, job)


@router.get("")
def list_jobs(
    project: CallersProject,
    state: Annotated[JobState | None, Query(description="Only jobs in this state.")] = None,
    dataset_id: Annotated[str | None, Query(description="Only this dataset's jobs.")] = None,
    limit: ListLimit = 100,
    offset: Offset = 0,
) -> JobList:
    """The project's jobs, newest first."""
    page = project.store.jobs.page(
        project.name, state=state, dataset_id=dataset_id, limit=limit, offset=offset
    )
    return JobList(items=[_shown(project, job) for job in page.items], total=page.total)


@router.get("/{job_id}", responses=problem_responses(404, 429))
async def get_job(
    job_id: JobId, request: Request, project: CallersProject, parts: ServiceParts, wait: Wait = 0
) -> Job:
    """A job's state and progress. After a `wait`, check `state`: the job may not have ended."""
    job = await run_sync(project.job, job_id)
    if job.ended or not wait:
        return _shown(project, job)
    with parts.watcher.watch(job) as watch:
        tasks = [asyncio.create_task(watch.end()), asyncio.create_task(_departure(request))]
        try:
            done, _ = await asyncio.wait(tasks, timeout=wait, return_when=asyncio.FIRST_COMPLETED)
        finally:
            for task in tasks:
                task.cancel()
        for task in done:
            task.result()
    # The key may have been revoked, or the database lost, in the meantime.
    await parts.access.project_of(request)
    return _shown(project, watch.job)


async def _departure(request: Request) -> None:
    while (await request.receive())["type"] != "http.disconnect":
        pass


async def _watch(
    job_id: JobId, project: CallersProject, parts: ServiceParts
) -> AsyncIterator[Watch]:
    """A dependency, so that a refusal comes before the stream starts."""
    with parts.watcher.watch(await run_sync(project.job, job_id)) as watch:
        yield watch


@router.get(
    "/{job_id}/events", response_class=EventSourceResponse, responses=problem_responses(404, 429)
)
async def follow_job(
    watch: Annotated[Watch, Depends(_watch)],
    request: Request,
    project: CallersProject,
    parts: ServiceParts,
) -> AsyncIterator[ServerSentEvent]:
    """Server-sent events whose data is the job: `progress` at each change, and last `end`.

    If the job is deleted or the key revoked, the last event is `error`, and its data a problem.
    After 15 s without an event comes a comment line, which keeps proxies from closing the stream.
    """
    checked = time.monotonic()
    try:
        while not watch.job.ended:
            yield ServerSentEvent(event="progress", data=_shown(project, watch.job))
            await watch.change()
            if time.monotonic() > checked + KEY_CHECK_SECONDS:
                await parts.access.project_of(request)
                checked = time.monotonic()
    except ServiceError as error:
        yield ServerSentEvent(event="error", data=as_problem(error).model_dump(exclude_none=True))
    else:
        yield ServerSentEvent(event="end", data=_shown(project, watch.job))


@router.post("/{job_id}/cancel", responses=problem_responses(404, 409))
def cancel_job(job_id: JobId, project: CallersProject) -> Job:
    """Stop a queued or running job. It is safe to repeat; a job that ended otherwise gives 409."""
    return _shown(project, project.store.jobs.cancel(project.name, job_id))


@router.delete(
    "/{job_id}", status_code=204, response_class=Response, responses=problem_responses(404, 409)
)
def delete_job(job_id: JobId, project: CallersProject) -> None:
    """Remove a job and its results for good, and stop it if it is running."""
    project.store.jobs.delete(project.name, job_id)
