"""Routes for figures, the report and the draws.

They are made in child processes, which alone import matplotlib and HDF5.
"""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Annotated, Any

from fastapi import APIRouter, Path, Query, Request, Response
from pydantic import BaseModel, Field

from sampler.curves import Curve
from service.api.dependencies import CallersProject, DatasetId, JobId, Offload, Parts, ServiceParts
from service.api.http.problems import problem_responses
from service.api.project import Project
from service.api.schemas.queries import Design, OfSignal
from service.api.submission import blaming
from service.derivation import Label
from service.errors import NotFound
from service.reading.options import LONGEST_LABEL
from service.store.records import Dataset
from service.web.figure_names import MOST_GROUPS, FigureName
from service.web.policy import FIGURE_POLICY, REPORT_POLICY
from service.web.recent import Recent

if TYPE_CHECKING:
    from service.web.source import Source
    from service.web.study import Study

PNG, SVG, PDF = "image/png", "image/svg+xml", "application/pdf"
HTML, NETCDF = "text/html", "application/x-netcdf"
Words = Annotated[str, Field(max_length=LONGEST_LABEL)]

_recent = Recent(most_bytes=64_000_000, most_items=256)
router = APIRouter(prefix="/v1", tags=["pictures"], default_response_class=Response)


class Signals(BaseModel):
    signal: list[Label] = Field(
        [], description="Repeat it for several. Default: all, or the first where one is shown."
    )


class Look(Signals):
    group: list[str] = Field(
        [],
        max_length=MOST_GROUPS,
        description=f"Repeat it for several, in order. Default: the first {MOST_GROUPS} groups.",
    )
    label: list[Words] = Field([], description="The axis name of each signal shown, in order.")
    unit: list[Words] = Field([], description="The unit of each, in order. Nothing is converted.")
    time_label: Label | None = Field(None, description="The name of the time axis.")
    columns: int = Field(2, ge=1, le=2, description="The width, in columns of a journal.")


class ReportQuery(Signals, Design):
    apply: str | None = Field(
        None,
        min_length=1,
        max_length=64,
        description="The dataset of another signal, to show under this job's warps.",
    )


class FigureQuery(Look, ReportQuery):
    curve: str | None = Field(None, description="For the figure `curve`. Default: a typical one.")
    term: str | None = Field(
        None, description="For `effects`: which of `terms`. Default: that of the clearest finding."
    )


def _answers(media_type: str, *problems: int) -> dict[int | str, dict[str, Any]]:
    content = {media_type: {"schema": {"type": "string", "format": "binary"}}}
    return {200: {"content": content}, **problem_responses(*problems)}


@router.get("/jobs/{job_id}/report", responses=_answers(HTML, 404, 409))
async def get_report(
    job_id: JobId,
    query: Annotated[ReportQuery, Query()],
    project: CallersProject,
    parts: ServiceParts,
) -> Response:
    """One self-contained page: findings, figures, diagnostics and a methods paragraph."""
    content = await _made_once(_report, parts, project, job_id, query)
    return Response(content, headers={"Content-Security-Policy": REPORT_POLICY}, media_type=HTML)


@router.get("/jobs/{job_id}/plots/{name}.png", name="get_png", responses=_answers(PNG, 404, 409))
@router.get("/jobs/{job_id}/plots/{name}.svg", name="get_svg", responses=_answers(SVG, 404, 409))
@router.get("/jobs/{job_id}/plots/{name}.pdf", name="get_pdf", responses=_answers(PDF, 404, 409))
async def get_plot(
    job_id: JobId,
    name: Annotated[FigureName, Path(description="The figure.", examples=["aligned"])],
    query: Annotated[FigureQuery, Query()],
    request: Request,
    project: CallersProject,
    parts: ServiceParts,
) -> Response:
    """One figure of the report, sized for a journal's page."""
    image_format = _format_of(request)
    content = await _made_once(_plot, parts, project, job_id, query, name, image_format)
    return _image(content, image_format)


@router.get("/datasets/{dataset_id}/plot.png", name="get_dataset_png", responses=_answers(PNG, 404))
@router.get("/datasets/{dataset_id}/plot.svg", name="get_dataset_svg", responses=_answers(SVG, 404))
@router.get("/datasets/{dataset_id}/plot.pdf", name="get_dataset_pdf", responses=_answers(PDF, 404))
async def get_dataset_plot(
    dataset_id: DatasetId,
    query: Annotated[Look, Query()],
    request: Request,
    project: CallersProject,
    offload: Offload,
) -> Response:
    """The curves as they were understood, in their own time."""
    image_format = _format_of(request)
    return _image(await offload(_preview, project, dataset_id, image_format, query), image_format)


@router.get("/jobs/{job_id}/draws.nc", responses=_answers(NETCDF, 404, 409))
async def get_draws(
    job_id: JobId, query: Annotated[OfSignal, Query()], project: CallersProject, offload: Offload
) -> Response:
    """The stored posterior draws, as netCDF with named dimensions, for ArviZ."""
    headers = {"Content-Disposition": 'attachment; filename="draws.nc"'}
    content = await offload(_draws, project, job_id, query.signal)
    return Response(content, headers=headers, media_type=NETCDF)


def _format_of(request: Request) -> str:
    return request.scope["route"].path.rpartition(".")[2]


def _image(content: bytes, image_format: str) -> Response:
    if image_format == "pdf":
        # The policy would keep a browser from showing it in its viewer.
        return Response(content, media_type=PDF)
    headers = {"Content-Security-Policy": FIGURE_POLICY}
    return Response(content, headers=headers, media_type=PNG if image_format == "png" else SVG)


async def _made_once(
    make: Callable[..., bytes],
    parts: Parts,
    project: Project,
    job_id: str,
    query: ReportQuery,
    *more: str,
) -> bytes:
    """Results never change, so only whether the caller still has them is looked up anew."""
    key = (project.name, job_id, query.model_dump_json(), *more)
    if (content := _recent.get(key)) is not None:
        try:
            await parts.ask(project.job, job_id)
        except NotFound:
            _recent.forget(key[:2])
            raise
        if query.apply:
            with blaming("apply"):
                await parts.ask(project.dataset, query.apply)
    else:
        content = await parts.offload(make, project, job_id, query, *more)
    _recent.keep(key, content)
    return content


def _report(project: Project, job_id: str, query: ReportQuery) -> bytes:
    from service.web.report import write_report

    study, other = _study(project, job_id, query)
    return write_report(study.of_signals(*query.signal), other)


def _plot(
    project: Project, job_id: str, query: FigureQuery, name: FigureName, image_format: str
) -> bytes:
    from service.web.figures import job_figure

    study, other = _study(project, job_id, query)
    choices = query.model_dump(include={*Look.model_fields, "curve", "term"})
    return job_figure(study, name, image_format, other=other, **choices)


def _preview(project: Project, dataset_id: str, image_format: str, query: Look) -> bytes:
    from service.web.figures import dataset_figure

    source = _source(project.dataset(dataset_id), project.curves(dataset_id))
    source = source.showing(query.signal, query.label, query.unit, query.time_label)
    return dataset_figure(source, image_format, query.group, query.columns)


def _draws(project: Project, job_id: str, signal: str | None = None) -> bytes:
    from service.exports.netcdf_writer import write_posterior

    fit = project.fit(job_id)
    posterior = fit.posterior.of_signal(signal)
    unit = fit.dataset.signal_units[posterior.signal_names[0]]
    return write_posterior(posterior, fit.job.id, unit)


def _study(project: Project, job_id: str, query: ReportQuery) -> tuple["Study", "Source | None"]:
    from service.web.study import Study

    fit = project.fit(job_id)
    source, design = _source(fit.dataset, fit.posterior.curves), (query.terms, query.control)
    study = Study(fit.posterior, source, fit.job.id, fit.job.reference_job_id, query.level, *design)
    if not query.apply:
        return study, None
    with blaming("apply"):
        return study, _source(project.dataset(query.apply), project.curves(query.apply))


def _source(data: Dataset, curves: Sequence[Curve]) -> "Source":
    from service.web.source import Source

    units = (data.time_unit, data.value_unit, data.signal_units)
    return Source(
        curves,
        data.name,
        *units,
        reading=data.reading,
        cycles=data.cycles,
        changes=data.changes,
        warnings=data.warnings,
    )
