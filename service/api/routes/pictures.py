"""Routes for figures, the report and the draws.

They are made in child processes, which alone import matplotlib and HDF5.
"""

from typing import TYPE_CHECKING, Annotated, Any

from fastapi import APIRouter, Path, Query, Request, Response
from pydantic import BaseModel, Field

from service.api.dependencies import CallersProject, DatasetId, JobId, Offload
from service.api.http.problems import problem_responses
from service.api.project import Project
from service.api.schemas.queries import Level
from service.api.submission import blaming
from service.web.figure_names import MOST_GROUPS, FigureName
from service.web.policy import FIGURE_POLICY, REPORT_POLICY

if TYPE_CHECKING:
    from service.web.study import Signal, Study

PNG, SVG, HTML, NETCDF = "image/png", "image/svg+xml", "text/html", "application/x-netcdf"

router = APIRouter(prefix="/v1", tags=["pictures"], default_response_class=Response)


class Groups(BaseModel):
    group: list[str] = Field(
        [],
        max_length=MOST_GROUPS,
        description=f"Repeat it for several. Default: the first {MOST_GROUPS} groups.",
    )


class ReportQuery(Level):
    apply: str | None = Field(
        None,
        min_length=1,
        max_length=64,
        description="The dataset of another signal, to show under this job's warps.",
    )


class FigureQuery(Groups, ReportQuery):
    curve: str | None = Field(None, description="For the figure `curve`. Default: a typical one.")


def _answers(media_type: str, *problems: int) -> dict[int | str, dict[str, Any]]:
    content = {media_type: {"schema": {"type": "string", "format": "binary"}}}
    return {200: {"content": content}, **problem_responses(*problems)}


@router.get("/jobs/{job_id}/report", responses=_answers(HTML, 404, 409))
async def get_report(
    job_id: JobId, query: Annotated[ReportQuery, Query()], project: CallersProject, offload: Offload
) -> Response:
    """One self-contained page: the verdict, the figures, and a methods paragraph."""
    content = await offload(_report, project, job_id, query)
    return Response(content, headers={"Content-Security-Policy": REPORT_POLICY}, media_type=HTML)


@router.get("/jobs/{job_id}/plots/{name}.png", name="get_png", responses=_answers(PNG, 404, 409))
@router.get("/jobs/{job_id}/plots/{name}.svg", name="get_svg", responses=_answers(SVG, 404, 409))
async def get_plot(
    job_id: JobId,
    name: Annotated[FigureName, Path(description="The figure.", examples=["aligned"])],
    query: Annotated[FigureQuery, Query()],
    request: Request,
    project: CallersProject,
    offload: Offload,
) -> Response:
    """One figure of the report, sized for a journal's page."""
    image_format = _format_of(request)
    return _image(await offload(_plot, project, job_id, name, image_format, query), image_format)


@router.get("/datasets/{dataset_id}/plot.png", name="get_dataset_png", responses=_answers(PNG, 404))
@router.get("/datasets/{dataset_id}/plot.svg", name="get_dataset_svg", responses=_answers(SVG, 404))
async def get_dataset_plot(
    dataset_id: DatasetId,
    query: Annotated[Groups, Query()],
    request: Request,
    project: CallersProject,
    offload: Offload,
) -> Response:
    """The curves as they were understood, in their own time."""
    image_format = _format_of(request)
    return _image(await offload(_preview, project, dataset_id, image_format, query), image_format)


@router.get("/jobs/{job_id}/draws.nc", responses=_answers(NETCDF, 404, 409))
async def get_draws(job_id: JobId, project: CallersProject, offload: Offload) -> Response:
    """The stored posterior draws, as netCDF with named dimensions, for ArviZ."""
    headers = {"Content-Disposition": 'attachment; filename="draws.nc"'}
    return Response(await offload(_draws, project, job_id), headers=headers, media_type=NETCDF)


def _format_of(request: Request) -> str:
    return request.scope["route"].path.rpartition(".")[2]


def _image(content: bytes, image_format: str) -> Response:
    headers = {"Content-Security-Policy": FIGURE_POLICY}
    return Response(content, headers=headers, media_type=PNG if image_format == "png" else SVG)


def _report(project: Project, job_id: str, query: ReportQuery) -> bytes:
    from service.web.report import write_report

    return write_report(*_study(project, job_id, query))


def _plot(
    project: Project, job_id: str, name: FigureName, image_format: str, query: FigureQuery
) -> bytes:
    from service.web.figures import job_figure

    study, other = _study(project, job_id, query)
    return job_figure(study, name, image_format, query.group, query.curve, other)


def _preview(project: Project, dataset_id: str, image_format: str, query: Groups) -> bytes:
    from service.web.figures import dataset_figure

    return dataset_figure(_signal(project, dataset_id), image_format, query.group)


def _draws(project: Project, job_id: str) -> bytes:
    from service.exports.netcdf_writer import write_draws

    fit = project.fit(job_id)
    attributes = {
        "inference_library": "phasewise",
        "inference_library_version": fit.posterior.summary.version,
        "job_id": fit.job.id,
        "spec": fit.posterior.summary.spec.model_dump_json(),
        "value_unit": fit.dataset.value_unit or "",
    }
    return write_draws(*fit.posterior.named_draws(), attributes)


def _study(project: Project, job_id: str, query: ReportQuery) -> tuple["Study", "Signal | None"]:
    from service.web.study import Signal, Study

    fit = project.fit(job_id)
    data = fit.dataset
    signal = Signal(fit.posterior.curves, data.name, data.time_unit, data.value_unit)
    study = Study(fit.posterior, signal, fit.job.id, fit.job.reference_job_id, query.level)
    with blaming("apply"):
        return study, _signal(project, query.apply) if query.apply else None


def _signal(project: Project, dataset_id: str) -> "Signal":
    from service.web.study import Signal

    data = project.dataset(dataset_id)
    return Signal(project.curves(dataset_id), data.name, data.time_unit, data.value_unit)
