"""Routes that gather a job's results in one file. All are made in a child process."""

from typing import TYPE_CHECKING, Annotated, Any

from fastapi import APIRouter, Query, Response

from service import results
from service.api.dependencies import CallersProject, JobId, Offload
from service.api.project import Project
from service.api.routes import pictures
from service.api.routes.results.formats import BINARY, PREFIX, attachment
from service.api.schemas.queries import Gathered, Matrices, check_grid
from service.derivation import describe
from service.exports import matrices, xlsx_writer

if TYPE_CHECKING:
    from service.exports.bundle import Bundle

XLSX, ZIP = xlsx_writer.MEDIA_TYPE, "application/zip"
MAT, NPZ = "application/x-matlab-data", "application/octet-stream"

router = APIRouter(prefix=PREFIX, default_response_class=Response)


def _answers(media_type: str) -> dict[int | str, dict[str, Any]]:
    return {200: {"content": {media_type: BINARY}}}


@router.get("/workbook.xlsx", responses=_answers(XLSX))
async def get_workbook(
    job_id: JobId, query: Annotated[Gathered, Query()], project: CallersProject, offload: Offload
) -> Response:
    """The findings, peaks, effects, aligned curves and settings, a sheet for each."""
    return attachment(await offload(_workbook, project, job_id, query), "workbook.xlsx", XLSX)


@router.get("/matrices.mat", responses=_answers(MAT))
async def get_mat(
    job_id: JobId, query: Annotated[Matrices, Query()], project: CallersProject, offload: Offload
) -> Response:
    """The aligned curves for spm1d in MATLAB: a matrix for each signal and group."""
    return attachment(await offload(_mat, project, job_id, query), "matrices.mat", MAT)


@router.get("/matrices.npz", responses=_answers(NPZ))
async def get_npz(
    job_id: JobId, query: Annotated[Matrices, Query()], project: CallersProject, offload: Offload
) -> Response:
    """The aligned curves for spm1d in Python: a matrix for each signal and group."""
    return attachment(await offload(_npz, project, job_id, query), "matrices.npz", NPZ)


@router.get("/everything.zip", responses=_answers(ZIP))
async def get_everything(
    job_id: JobId, query: Annotated[Gathered, Query()], project: CallersProject, offload: Offload
) -> Response:
    """The report, the workbook, the matrices, the tables and the draws."""
    return attachment(await offload(_everything, project, job_id, query), "everything.zip", ZIP)


def _workbook(project: Project, job_id: str, query: Gathered) -> bytes:
    return _bundle(project, job_id, query).workbook()


def _mat(project: Project, job_id: str, query: Matrices) -> bytes:
    return matrices.write_mat(_bundle(project, job_id, query).matrices())


def _npz(project: Project, job_id: str, query: Matrices) -> bytes:
    return matrices.write_npz(_bundle(project, job_id, query).matrices())


def _everything(project: Project, job_id: str, query: Gathered) -> bytes:
    bundle = _bundle(project, job_id, query)
    asked = pictures.ReportQuery(**query.model_dump(exclude={"points"}))
    report = pictures._report(project, job_id, asked)
    return bundle.archive({"report.html": report, "draws.nc": pictures._draws(project, job_id)})


def _bundle(project: Project, job_id: str, query: Matrices) -> "Bundle":
    from service.exports.bundle import Bundle

    fit = project.fit(job_id)
    dataset, signals = fit.dataset, fit.signals(query.signal) or fit.dataset.signals
    series = dataset.curve_count * len(signals)
    if isinstance(query, Gathered):
        comparisons = results.count_comparisons(fit.posterior, query.terms, query.control)
        series = max(series, comparisons * (len(signals) + 1))
    check_grid(series, query.points, project.settings)
    about = [
        ("job", fit.job.id),
        ("reference job", fit.job.reference_job_id),
        ("dataset", dataset.id),
        ("dataset name", dataset.name),
        ("curves", dataset.curve_count),
        *(("reading", text) for text in dataset.reading),
        *(("changes", text) for text in describe(dataset.changes)),
        *(("warning about the data", notice.message) for notice in dataset.warnings),
    ]
    choices = query.model_dump(exclude={"signal"})
    return Bundle(fit.posterior, signals, fit.units, about=about, **choices)
