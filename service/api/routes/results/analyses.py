"""Routes for results that compare curves. All are made in a child process."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from service import results
from service.api.dependencies import CallersProject, JobId, Offload
from service.api.project import Fit, Project
from service.api.routes.results.formats import PREFIX, TABLES, answer, write_tables
from service.api.schemas import analysis_schemas, queries, result_schemas
from service.api.schemas.queries import WithBands, check_grid, check_page
from service.exports import analysis_tables, tables

router = APIRouter(prefix=PREFIX, responses=TABLES)


@router.get("/findings", response_model=analysis_schemas.Findings)
async def get_findings(
    job_id: JobId,
    query: Annotated[queries.Findings, Query()],
    project: CallersProject,
    offload: Offload,
) -> Response:
    """What was found, in a few plain sentences. Read any `caveats` first."""
    return answer(await offload(_findings, project, job_id, query), "findings", query)


@router.get("/effects", response_model=analysis_schemas.Effects)
async def get_effects(
    job_id: JobId,
    query: Annotated[queries.Effects, Query()],
    project: CallersProject,
    offload: Offload,
) -> Response:
    """What each term changes in amplitude, timing and duration. Subjects are the unit."""
    return answer(await offload(_effects, project, job_id, query), "effects", query)


@router.get("/peaks", response_model=analysis_schemas.Peaks)
async def get_peaks(
    job_id: JobId,
    query: Annotated[queries.Peaks, Query()],
    project: CallersProject,
    offload: Offload,
) -> Response:
    """The template's clear maxima and minima, and the same peaks in each curve."""
    return answer(await offload(_peaks, project, job_id, query), "peaks", query)


@router.get("/components", response_model=analysis_schemas.Components)
async def get_components(
    job_id: JobId,
    query: Annotated[queries.Components, Query()],
    project: CallersProject,
    offload: Offload,
) -> Response:
    """Principal components of amplitude and of timing, with each curve's scores."""
    return answer(await offload(_components, project, job_id, query), "components", query)


@router.get("/contrasts", response_model=result_schemas.Contrasts)
async def get_contrasts(
    job_id: JobId, query: Annotated[WithBands, Query()], project: CallersProject, offload: Offload
) -> Response:
    """Where each pair of groups differs. A `shared` job tells timing from amplitude."""
    return answer(await offload(_contrasts, project, job_id, query), "contrasts", query)


def _findings(project: Project, job_id: str, query: queries.Findings) -> bytes:
    fit = project.fit(job_id)
    signals = fit.signals(query.signal) or fit.dataset.signals
    _check_effects(project, fit, query, len(signals), results.DEFAULT_POINTS)
    body = results.findings(
        fit.posterior,
        query.terms,
        query.control,
        level=query.level,
        signals=signals,
        units=fit.units,
    )
    if query.format == "json":
        return results.encode(body)
    return write_tables({"findings": analysis_tables.findings(body)}, query)


def _effects(project: Project, job_id: str, query: queries.Effects) -> bytes:
    fit = project.fit(job_id)
    signals = _signals(fit, query)
    _check_effects(project, fit, query, len(signals), query.points)
    choices = query.model_dump(include={"terms", "control", "points", "level"})
    body = results.effects(fit.posterior, signals=signals, units=fit.units, **choices)
    if query.format == "json":
        return results.encode(body)
    sheets = {
        "effects": analysis_tables.effects(body, query.layout),
        "tests": analysis_tables.effect_tests(body),
    }
    return write_tables(sheets, query)


def _check_effects(
    project: Project, fit: Fit, design: queries.Design, signals: int, points: int
) -> None:
    comparisons = results.count_comparisons(fit.posterior, design.terms, design.control)
    check_grid(comparisons * (signals + 1), points, project.settings)


def _peaks(project: Project, job_id: str, query: queries.Peaks) -> bytes:
    fit = project.fit(job_id)
    body = results.peaks(fit.posterior, _signals(fit, query))
    check_page(len(body["peaks"]) * fit.dataset.curve_count, project.settings, "signal")
    if query.format == "json":
        return results.encode(body)
    if query.layout == "long":
        return write_tables({"peaks": analysis_tables.long_peaks(body)}, query)
    labels = tables.Labels(fit.posterior.curves)
    return write_tables({"peaks": analysis_tables.wide_peaks(body, labels)}, query)


def _components(project: Project, job_id: str, query: queries.Components) -> bytes:
    from sampler.analysis.components import MOST_COMPONENTS

    fit = project.fit(job_id)
    signals = _signals(fit, query)
    check_grid(MOST_COMPONENTS * (len(signals) + 1), query.points, project.settings)
    body = results.components(
        fit.posterior, points=query.points, signals=signals, clusters=query.clusters
    )
    if query.format == "json":
        return results.encode(body)
    shapes = {"components": analysis_tables.component_shapes(body)}
    scores = {"scores": analysis_tables.component_scores(body, tables.Labels(fit.posterior.curves))}
    return write_tables(scores | shapes if query.layout == "wide" else shapes | scores, query)


def _signals(fit: Fit, query: queries.FirstSignal) -> list[str]:
    return fit.signals(query.signal) or fit.dataset.signals[:1]


def _contrasts(project: Project, job_id: str, query: WithBands) -> bytes:
    fit = project.fit(job_id)
    groups, kinds = len(fit.dataset.groups), 3 if fit.job.spec.model.templates == "shared" else 1
    check_grid(kinds * groups * (groups - 1) // 2, query.points, project.settings)
    body = results.contrasts(fit.posterior, query.points, query.level, query.signal)
    if query.format == "json":
        return results.encode(body)
    sheets = {"contrasts": tables.contrasts(body, query.layout), "regions": tables.regions(body)}
    return write_tables(sheets, query)
