"""The parts of the OpenAPI document that FastAPI cannot see: bodies we parse, access, problems."""

from typing import Any

from fastapi import FastAPI
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from service.api.http.access import is_public
from service.api.http.bodies import JSON, MULTIPART
from service.api.http.problems import Problem, problem_responses
from service.api.schemas.inputs import ApplyInput, DatasetInput, DeriveInput, ImportFields, JobInput

Json = dict[str, Any]

SCHEMAS = "#/components/schemas/"
DESCRIPTION = """
Aligns and smooths movement curves with a Bayesian model.

1. Store curves: `POST /v1/datasets/import` for files, or `POST /v1/datasets` for JSON.
2. Submit a job with `POST /v1/jobs`, and wait with `GET /v1/jobs/{job_id}?wait=30`.
3. Check `diagnostics.converged` and `warnings` in `summary`. Then read `aligned`, `warps`,
   `templates` and `contrasts`, or open `report`.

A warp maps a curve's own time to template time, so `aligned(h(t)) = observed(t)`.
Errors are RFC 9457 problems that name the curve, row or field at fault.
"""
TAGS = [
    {
        "name": "datasets",
        "description": "Trials, with one signal or several. A dataset never changes.",
    },
    {"name": "jobs", "description": "One fit of the model to one dataset."},
    {"name": "results", "description": "In the data's units; 409 until the job has succeeded."},
    {"name": "pictures", "description": "Figures, the report, and the draws."},
    {"name": "operations", "description": "Health and metrics."},
]


def json_body(model: type[BaseModel]) -> Json:
    examples = model.model_json_schema()["examples"]
    return _body(JSON, {"schema": {"$ref": SCHEMAS + model.__name__}, "example": examples[0]})


def import_body() -> Json:
    return _body(MULTIPART, {"schema": {"$ref": SCHEMAS + ImportFields.__name__}})


def _body(media_type: str, content: Json) -> Json:
    return {"requestBody": {"required": True, "content": {media_type: content}}}


def created(status: int, model: type[BaseModel]) -> dict[int | str, Json]:
    location = {"description": "The path of what was created.", "schema": {"type": "string"}}
    return {status: {"model": model, "headers": {"Location": location}}}


def complete_openapi(app: FastAPI) -> None:
    generate = app.openapi

    def openapi() -> Json:
        if app.openapi_schema is None:
            app.openapi_schema = _completed(generate())
        return app.openapi_schema

    app.openapi = openapi  # type: ignore[method-assign]


def _completed(document: Json) -> Json:
    models = (DatasetInput, DeriveInput, ImportFields, JobInput, ApplyInput, Problem)
    _, ours = models_json_schema(
        [(m, "validation") for m in models], ref_template=SCHEMAS + "{model}"
    )
    schemas = ours["$defs"] | document["components"]["schemas"]
    _describe_form(schemas[ImportFields.__name__])
    unused = ("HTTPValidationError", "ValidationError")
    key = {"type": "http", "scheme": "bearer", "description": "From `phasewise keys create`."}
    document["components"] = {
        "schemas": {name: schemas[name] for name in sorted(schemas) if name not in unused},
        "securitySchemes": {"key": key},
    }
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            _describe_operation(path, method, operation)
    return document


def _describe_operation(path: str, method: str, operation: Json) -> None:
    statuses = [403]
    if not is_public(path):
        # The empty alternative is a service on which no key exists yet.
        operation["security"] = [{"key": []}, {}]
        statuses += [401, 422, 503]
    if "requestBody" in operation:
        statuses += [400, 408, 413, 415]
    if method != "get":
        statuses.append(507)
    problems = {str(status): problem for status, problem in problem_responses(*statuses).items()}
    operation["responses"] = dict(sorted((operation["responses"] | problems).items()))
    for parameter in operation.get("parameters", []):
        parameter["schema"] = _without_null(parameter["schema"])


def _describe_form(schema: Json) -> None:
    file = {"type": "string", "format": "binary", "contentMediaType": "application/octet-stream"}
    fields = {name: _without_null(field) for name, field in schema["properties"].items()}
    schema["required"] = ["files"]
    schema["properties"] = {
        "files": {"type": "array", "items": file, "minItems": 1, "description": "One or many."},
        **fields,
        "metadata": {"type": "string", "description": "Your own fields, as a JSON object."},
    }
    for field in schema["properties"].values():
        if field.get("type") != "array":
            # Swagger UI would otherwise fill each box with a placeholder, and send it.
            field["example"] = ""


def _without_null(schema: Json) -> Json:
    """A query or form can leave a value out, but has no way to write null."""
    match schema:
        case {"anyOf": [kind, {"type": "null"}], **rest}:
            return kind | {name: value for name, value in rest.items() if value is not None}
    return schema
