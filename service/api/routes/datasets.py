"""Routes for datasets."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, TypeVar

from anyio.to_thread import run_sync
from fastapi import APIRouter, Query, Request, Response
from starlette.convertors import StringConvertor, register_url_convertor

from sampler.notices import InputError
from service import results
from service.api import imports, json_curves, uploads
from service.api.dependencies import (
    CallersProject,
    DatasetId,
    IdempotencyKey,
    ListLimit,
    Offload,
    Offset,
    Parts,
    ServiceParts,
)
from service.api.http import bodies
from service.api.http.offload import ChildDied
from service.api.http.openapi import created, import_body, json_body
from service.api.http.problems import as_problem, problem_responses
from service.api.project import Project
from service.api.schemas.inputs import DatasetInput, DeriveInput
from service.api.schemas.outputs import Curves, Dataset, DatasetList, Preview, Question
from service.api.schemas.queries import Asking, Selection, check_page
from service.reading.errors import ReadError
from service.store import records

Result = TypeVar("Result")


class _NotImport(StringConvertor):
    """Keeps the paths of the import and its preview from also being those of datasets."""

    regex = "(?!import$|preview$)[^/]+"


register_url_convertor("not_import", _NotImport())
router = APIRouter(prefix="/v1/datasets", tags=["datasets"])
_CREATED = created(201, Dataset)


@router.post("", status_code=201, responses=_CREATED, openapi_extra=json_body(DatasetInput))
async def create_dataset(
    request: Request, project: CallersProject, parts: ServiceParts, key: IdempotencyKey = None
) -> Response:
    """Store curves sent as JSON. A dataset never changes, and is stored whole or not at all."""
    async with bodies.receive(request, bodies.JSON, project.settings.max_body_bytes) as body:
        return await _store(uploads.store_json, project, body, key, parts)


@router.post("/import", status_code=201, responses=_CREATED, openapi_extra=import_body())
async def import_dataset(
    request: Request, project: CallersProject, parts: ServiceParts, key: IdempotencyKey = None
) -> Response:
    """Store curves from tables, motion-lab exports or a zip. `reading` says how they were read."""
    async with bodies.receive(request, bodies.MULTIPART, project.settings.max_body_bytes) as body:
        return await _store(imports.store_files, project, body, key, parts)


@router.post("/preview", response_model=Preview | Question, openapi_extra=import_body())
async def preview_import(
    request: Request,
    query: Annotated[Asking, Query()],
    project: CallersProject,
    parts: ServiceParts,
) -> Response:
    """What an import of the same form would read, and where it would cut. Nothing is stored."""
    async with bodies.receive(request, bodies.MULTIPART, project.settings.max_body_bytes) as body:
        try:
            content = await _in_child(partial(imports.preview, body, project.settings), body, parts)
        except ReadError as error:
            if not (query.ask and error.choices):
                raise
            content = Question(question=as_problem(error)).model_dump_json(exclude_none=True)
    return Response(content, media_type=bodies.JSON)


@router.post(
    "/{dataset_id}/derive",
    status_code=201,
    responses=_CREATED | problem_responses(404),
    openapi_extra=json_body(DeriveInput),
)
async def derive_dataset(
    dataset_id: DatasetId,
    request: Request,
    project: CallersProject,
    parts: ServiceParts,
    key: IdempotencyKey = None,
) -> Response:
    """Store a changed copy of a dataset. It records its `parent` and the `changes`."""
    # A missing dataset is 404, whatever the body holds.
    await run_sync(project.dataset, dataset_id)
    store = partial(uploads.store_derived, parent_id=dataset_id)
    async with bodies.receive(request, bodies.JSON, project.settings.max_body_bytes) as body:
        return await _store(store, project, body, key, parts)


async def _store(
    store: Callable[[Project, bodies.Body, str | None], records.Dataset],
    project: Project,
    body: bodies.Body,
    key: str | None,
    parts: Parts,
) -> Response:
    dataset = await _in_child(partial(store, project, body, key), body, parts)
    headers = {"Location": f"{router.prefix}/{dataset.id}"}
    return Response(Dataset.of(dataset).model_dump_json(), 201, headers, bodies.JSON)


async def _in_child(read: Callable[[], Result], body: bodies.Body, parts: Parts) -> Result:
    offload = parts.offload_large_upload if body.may_be_large else parts.offload
    try:
        return await offload(read)
    except ChildDied:
        raise InputError(
            "The process reading this upload died. A file may be damaged, "
            "or too large for the server's memory."
        ) from None


@router.get("")
def list_datasets(
    project: CallersProject, limit: ListLimit = 100, offset: Offset = 0
) -> DatasetList:
    """The project's datasets, newest first."""
    page = project.store.datasets.page(project.name, limit=limit, offset=offset)
    return DatasetList(items=[Dataset.of(dataset) for dataset in page.items], total=page.total)


@router.get("/{dataset_id:not_import}", responses=problem_responses(404))
def get_dataset(dataset_id: DatasetId, project: CallersProject) -> Dataset:
    """A dataset's description, without its curves."""
    return Dataset.of(project.dataset(dataset_id))


@router.get("/{dataset_id}/curves", response_model=Curves, responses=problem_responses(404))
async def get_curves(
    dataset_id: DatasetId,
    selection: Annotated[Selection, Query()],
    project: CallersProject,
    offload: Offload,
) -> Response:
    """The curves as they were understood, in the form that creates a dataset."""
    content = await offload(_curves_page, project, dataset_id, selection)
    return Response(content, media_type=bodies.JSON)


def _curves_page(project: Project, dataset_id: str, selection: Selection) -> bytes:
    curves, files = project.store.datasets.curves_and_files(project.name, dataset_id)
    rows, total = selection.select(results.index_of(curves))
    # No smaller page could show a single curve.
    if len(rows) > 1:
        check_page(sum(curves[row].sample_count for row in rows), project.settings, "limit")
    items = json_curves.as_sent(curves, rows)
    sources = {"files": {item["id"]: files[item["id"]] for item in items}} if files else {}
    return results.encode({"curves": items, "total": total} | sources)


@router.delete(
    "/{dataset_id:not_import}",
    status_code=204,
    response_class=Response,
    responses=problem_responses(404, 409),
)
def delete_dataset(dataset_id: DatasetId, project: CallersProject) -> None:
    """Remove a dataset for good. Its jobs must be deleted first."""
    project.store.datasets.delete(project.name, dataset_id)
