"""Routes for results that hold curves. Prepared JSON is served as stored, the rest by a child."""

from typing import Annotated, TypeVar

from anyio.to_thread import run_sync
from fastapi import APIRouter, Query, Request, Response
from pydantic_core import from_json

from sampler.posterior.summary import Summary
from service import results
from service.api.dependencies import CallersProject, JobId, Offload
from service.api.http.bodies import receive_small
from service.api.http.offload import Children
from service.api.http.openapi import json_body
from service.api.project import Project
from service.api.routes.results.formats import PREFIX, TABLES, answer, write_tables
from service.api.schemas import result_schemas
from service.api.schemas.inputs import ApplyInput
from service.api.schemas.queries import (
    CurvesOnGrid,
    CurvesWithBands,
    Format,
    OfSignal,
    Scores,
    WithBands,
    check_grid,
)
from service.api.submission import blaming
from service.exports import tables
from service.results import CurveResult

router = APIRouter(prefix=PREFIX, responses=TABLES)

Asked = TypeVar("Asked", bound=OfSignal)
Plain = Annotated[CurvesOnGrid, Query()]
Banded = Annotated[CurvesWithBands, Query()]
Grouped = Annotated[WithBands, Query()]


@router.get("/aligned", response_model=result_schemas.Aligned)
async def get_aligned(
    job_id: JobId, query: Banded, project: CallersProject, offload: Offload
) -> Response:
    """Each observed curve under the inverse of its mean warp. `level` has no effect here."""
    return await _curve_result("aligned", project, job_id, query, offload)


@router.get("/smoothed", response_model=result_schemas.Smoothed)
async def get_smoothed(
    job_id: JobId, query: Banded, project: CallersProject, offload: Offload
) -> Response:
    """The model's curve for each recording, in template time, with a pointwise band."""
    return await _curve_result("smoothed", project, job_id, query, offload)


@router.get("/warps", response_model=result_schemas.Warps)
async def get_warps(
    job_id: JobId, query: Banded, project: CallersProject, offload: Offload
) -> Response:
    """For each curve, the map from its own time to template time, with a pointwise band."""
    return await _curve_result("warps", project, job_id, query, offload)


@router.get("/templates", response_model=result_schemas.Templates)
async def get_templates(
    job_id: JobId, query: Grouped, project: CallersProject, offload: Offload
) -> Response:
    """Each group's typical curve in its own average timing. A `shared` job has one, `all`."""
    query = await _first_signal_unnamed(project, job_id, query)
    if query == WithBands():
        return answer(await run_sync(project.part, job_id, "templates"), "templates", query)
    return answer(await offload(_templates, project, job_id, query), "templates", query)


@router.get("/summary", response_model=Summary)
async def get_summary(
    job_id: JobId, query: Annotated[Scores, Query()], project: CallersProject, offload: Offload
) -> Response:
    """Settings, diagnostics, scores and warnings. As a table: the scores, a row for each curve."""
    query = await _first_signal_unnamed(project, job_id, query)
    if query == Scores():
        return answer(await run_sync(project.part, job_id, "summary"), "summary", query)
    return answer(await offload(_summary, project, job_id, query), "summary", query)


@router.post("/apply", response_model=result_schemas.Applied, openapi_extra=json_body(ApplyInput))
async def apply_warps(
    job_id: JobId, query: Plain, request: Request, project: CallersProject, offload: Offload
) -> Response:
    """Align another signal of the same trials, at any sampling rate, with this job's warps.

    `signal` is one of that dataset's.
    """
    await run_sync(project.job, job_id)  # A missing job is 404, whatever the body holds.
    sent = await receive_small(request, ApplyInput, project.settings)
    content = await offload(_applied, project, job_id, sent.dataset_id, query)
    return answer(content, "applied", query)


async def _first_signal_unnamed(project: Project, job_id: str, query: Asked) -> Asked:
    """The first signal is the prepared one, whether or not it is asked for by name."""
    if query.signal is None or query.signal != await run_sync(project.first_signal, job_id):
        return query
    return query.model_copy(update={"signal": None})


async def _curve_result(
    result: CurveResult, project: Project, job_id: str, query: CurvesWithBands, offload: Children
) -> Response:
    query = await _first_signal_unnamed(project, job_id, query)
    if query.format == "json" and _is_prepared(result, query):
        content = await run_sync(_curves_page, result, project, job_id, query)
    else:
        content = await offload(_curves_page, result, project, job_id, query)
    return answer(content, result, query)


def _is_prepared(result: CurveResult, query: CurvesWithBands) -> bool:
    return query.signal is None and results.is_prepared(result, query.points, query.level)


def _curves_page(
    result: CurveResult, project: Project, job_id: str, query: CurvesWithBands
) -> bytes:
    read = project.part_reader(job_id)
    rows, total = query.select(results.prepared_index(read))
    check_grid(len(rows), query.points, project.settings)
    if _is_prepared(result, query):
        content = results.prepared_page(read, result, rows, total)
        if query.format == "json":
            return content
        body = from_json(content)
    else:
        posterior = project.fit(job_id).posterior
        items = results.curve_items(
            posterior, result, query.points, query.level, rows, query.signal
        )
        body = results.page(items, query.points, total)
    return _write_curves(body, result, project, job_id, query)


def _templates(project: Project, job_id: str, query: WithBands) -> bytes:
    fit = project.fit(job_id)
    count = 1 if fit.job.spec.model.templates == "shared" else len(fit.dataset.groups)
    check_grid(count, query.points, project.settings)
    body = results.templates(fit.posterior, query.points, query.level, query.signal)
    if query.format == "json":
        return results.encode(body)
    table = tables.wide_series(body) if query.layout == "wide" else tables.long_series(body)
    return write_tables({"templates": table}, query)


def _summary(project: Project, job_id: str, query: Scores) -> bytes:
    if query.signal is None:
        content = project.part(job_id, "summary")
    else:
        content = results.encode(project.fit(job_id).posterior.of_signal(query.signal).summary)
    if query.format == "json":
        return content
    return write_tables({"scores": tables.scores(from_json(content))}, query)


def _applied(project: Project, job_id: str, dataset_id: str, query: CurvesOnGrid) -> bytes:
    posterior = project.fit(job_id).posterior
    with blaming("dataset_id"):
        curves = project.curves(dataset_id)
    curves = results.in_job_groups(posterior, results.of_signal(curves, query.signal))
    rows, total = query.select(results.index_of(curves))
    check_grid(len(rows), query.points, project.settings)
    items = results.applied_items(posterior, [curves[row] for row in rows], query.points)
    warnings = results.applied_warnings(posterior, curves)
    body = results.page(items, query.points, total) | {"warnings": warnings}
    return _write_curves(body, "applied", project, job_id, query)


def _write_curves(
    body: results.Body, name: str, project: Project, job_id: str, query: Format
) -> bytes:
    if query.format == "json":
        return results.encode(body)
    if query.layout == "long":
        return write_tables({name: tables.long_series(body)}, query)
    labels = tables.Labels(project.curves(project.job(job_id).dataset_id))
    return write_tables({name: tables.wide_series(body, labels)}, query)
