"""Routes for results. Prepared JSON is served as stored; the rest is made in a child process."""

from typing import Annotated, Any

from anyio.to_thread import run_sync
from fastapi import APIRouter, Query, Request, Response
from pydantic_core import from_json

from sampler.posterior.summary import Summary
from service import results
from service.api.dependencies import CallersProject, JobId, Offload
from service.api.http.bodies import JSON, receive_small
from service.api.http.offload import Children
from service.api.http.openapi import json_body
from service.api.http.problems import problem_responses
from service.api.project import Project
from service.api.schemas import result_schemas
from service.api.schemas.inputs import ApplyInput
from service.api.schemas.queries import CurvesOnGrid, CurvesWithBands, Format, WithBands, check_grid
from service.api.submission import blaming
from service.exports import csv_writer
from service.results import CurveResult

_CSV: dict[int | str, dict[str, Any]] = {
    200: {"content": {"text/csv": {"schema": {"type": "string"}}}}
}
router = APIRouter(
    prefix="/v1/jobs/{job_id}", tags=["results"], responses=_CSV | problem_responses(404, 409)
)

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
    if query == WithBands():
        return _answer(await run_sync(project.part, job_id, "templates"), "templates", query)
    return _answer(await offload(_templates, project, job_id, query), "templates", query)


@router.get("/summary", response_model=Summary)
async def get_summary(
    job_id: JobId, query: Annotated[Format, Query()], project: CallersProject, offload: Offload
) -> Response:
    """Settings, diagnostics, scores and warnings. As CSV: the scores, a row for each curve."""
    content = await run_sync(project.part, job_id, "summary")
    if query.format == "csv":
        content = await offload(_scores_table, content)
    return _answer(content, "summary", query)


@router.get("/contrasts", response_model=result_schemas.Contrasts)
async def get_contrasts(
    job_id: JobId, query: Grouped, project: CallersProject, offload: Offload
) -> Response:
    """Where each pair of groups differs. A `shared` job tells timing from amplitude."""
    return _answer(await offload(_contrasts, project, job_id, query), "contrasts", query)


@router.post("/apply", response_model=result_schemas.Applied, openapi_extra=json_body(ApplyInput))
async def apply_warps(
    job_id: JobId, query: Plain, request: Request, project: CallersProject, offload: Offload
) -> Response:
    """Align another signal of the same trials, at any sampling rate, with this job's warps."""
    await run_sync(project.job, job_id)  # A missing job is 404, whatever the body holds.
    sent = await receive_small(request, ApplyInput, project.settings)
    content = await offload(_applied, project, job_id, sent.dataset_id, query)
    return _answer(content, "applied", query)


def _answer(content: bytes, name: str, query: Format) -> Response:
    if query.format == "json":
        return Response(content, media_type=JSON)
    headers = {"Content-Disposition": f'attachment; filename="{name}.csv"'}
    return Response(content, headers=headers, media_type=csv_writer.MEDIA_TYPE)


async def _curve_result(
    result: CurveResult, project: Project, job_id: str, query: CurvesWithBands, offload: Children
) -> Response:
    if query.format == "json" and results.is_prepared(result, query.points, query.level):
        content = await run_sync(_curves_page, result, project, job_id, query)
    else:
        content = await offload(_curves_page, result, project, job_id, query)
    return _answer(content, result, query)


def _curves_page(
    result: CurveResult, project: Project, job_id: str, query: CurvesWithBands
) -> bytes:
    read = project.part_reader(job_id)
    rows, total = query.select(results.prepared_index(read))
    check_grid(len(rows), query.points, project.settings)
    if results.is_prepared(result, query.points, query.level):
        content = results.prepared_page(read, result, rows, total)
        return content if query.format == "json" else _write(from_json(content), query)
    posterior = project.fit(job_id).posterior
    items = results.curve_items(posterior, result, query.points, query.level, rows)
    return _write(results.page(items, query.points, total), query)


def _templates(project: Project, job_id: str, query: WithBands) -> bytes:
    fit = project.fit(job_id)
    count = 1 if fit.job.spec.model.templates == "shared" else len(fit.dataset.groups)
    check_grid(count, query.points, project.settings)
    return _write(results.templates(fit.posterior, query.points, query.level), query)


def _contrasts(project: Project, job_id: str, query: WithBands) -> bytes:
    fit = project.fit(job_id)
    groups, kinds = len(fit.dataset.groups), 3 if fit.job.spec.model.templates == "shared" else 1
    check_grid(kinds * groups * (groups - 1) // 2, query.points, project.settings)
    return _write(results.contrasts(fit.posterior, query.points, query.level), query)


def _applied(project: Project, job_id: str, dataset_id: str, query: CurvesOnGrid) -> bytes:
    posterior = project.fit(job_id).posterior
    with blaming("dataset_id"):
        curves = project.curves(dataset_id)
    curves = results.in_job_groups(posterior, curves)
    rows, total = query.select(results.index_of(curves))
    check_grid(len(rows), query.points, project.settings)
    items = results.applied_items(posterior, [curves[row] for row in rows], query.points)
    warnings = results.applied_warnings(posterior, curves)
    return _write(results.page(items, query.points, total) | {"warnings": warnings}, query)


def _scores_table(summary: bytes) -> bytes:
    return csv_writer.write_scores(from_json(summary))


def _write(body: results.Body, query: Format) -> bytes:
    return results.encode(body) if query.format == "json" else csv_writer.write_result(body)
