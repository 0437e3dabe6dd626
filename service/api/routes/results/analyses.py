"""Routes for results that compare curves. All are made in a child process."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from service import results
from service.api.dependencies import CallersProject, JobId, Offload
from service.api.project import Project
from service.api.routes.results.formats import TABLES, answer, write_tables
from service.api.schemas import result_schemas
from service.api.schemas.queries import WithBands, check_grid
from service.exports import tables

router = APIRouter(responses=TABLES)


@router.get("/contrasts", response_model=result_schemas.Contrasts)
async def get_contrasts(
    job_id: JobId, query: Annotated[WithBands, Query()], project: CallersProject, offload: Offload
) -> Response:
    """Where each pair of groups differs. A `shared` job tells timing from amplitude."""
    return answer(await offload(_contrasts, project, job_id, query), "contrasts", query)


def _contrasts(project: Project, job_id: str, query: WithBands) -> bytes:
    fit = project.fit(job_id)
    groups, kinds = len(fit.dataset.groups), 3 if fit.job.spec.model.templates == "shared" else 1
    check_grid(kinds * groups * (groups - 1) // 2, query.points, project.settings)
    body = results.contrasts(fit.posterior, query.points, query.level, query.signal)
    if query.format == "json":
        return results.encode(body)
    sheets = {"contrasts": tables.contrasts(body, query.layout), "regions": tables.regions(body)}
    return write_tables(sheets, query)
