"""Every refusal as RFC 9457 problem+json."""

from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException
from starlette.routing import Match

from sampler.notices import InputError
from service.api.http.validation import Fault, InvalidFields, describe
from service.errors import BodyTooLarge, ServiceError, Unauthorized
from service.reading.errors import ReadError, TooLarge

MEDIA_TYPE = "application/problem+json"
MEANINGS = {
    400: "The body is damaged or incomplete.",
    401: "The API key is missing, unknown or revoked.",
    403: "No key exists yet, and the request is not from this machine.",
    404: "There is no such thing in the caller's project.",
    408: "The body stopped arriving.",
    409: "The state of the job or dataset does not allow this.",
    413: "The body is past a limit.",
    415: "The body's type or encoding is not supported.",
    422: "A field cannot be used. The answer names it.",
    429: "The project is at a limit. Try again after `Retry-After` seconds.",
    503: "The database or broker is not available. Try again after `Retry-After` seconds.",
    507: "The disk is full.",
}


class Problem(BaseModel):
    """Why a request was refused. Members that do not apply are left out."""

    type: str = "about:blank"
    title: str = Field(examples=["Unprocessable Entity"])
    status: int = Field(examples=[422])
    code: str = Field(description="A stable name for the kind.", examples=["invalid_input"])
    detail: str = Field(
        description="The cause, and what to do about it.",
        examples=["Curve 's01-t1': time has 101 entries but values has 100."],
    )
    curve: str | None = Field(default=None, examples=["s01-t1"])
    field: str | None = Field(default=None, examples=["time"])
    file: str | None = None
    row: int | None = Field(default=None, description="In `file`, counted from 1.")
    choices: list[str] | None = Field(default=None, description="Values that `field` can take.")
    channels: list[str] | None = Field(
        default=None, description="With a question about `cut`: the recordings' channels."
    )
    path_pattern: str | None = Field(
        default=None, description="With a question about `cut`: a pattern that fits the paths."
    )
    errors: list[Fault] | None = Field(
        default=None, description="Each fault, if there are several."
    )


def problem_responses(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """For a route's `responses`."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {status: {"description": MEANINGS[status], "content": content} for status in statuses}


def as_problem(error: Exception) -> Problem:
    """Only errors written for the sender are quoted; any other is a bare 500."""
    if isinstance(error, RequestValidationError):
        # The first step of a location says where the value came from, such as "query".
        errors: Sequence[Any] = [each | {"loc": each["loc"][1:]} for each in error.errors()]
        error = InvalidFields(describe(errors))
    if isinstance(error, ServiceError):
        return _problem(error.status, error.code, str(error), field=error.field)
    if isinstance(error, InputError):
        members: dict[str, Any] = {"curve": error.curve, "field": error.field}
        if isinstance(error, ReadError):
            members |= {"file": error.file, "row": error.row, "choices": error.choices}
            members |= {"channels": error.channels or None, "path_pattern": error.path_pattern}
        if isinstance(error, InvalidFields) and len(error.faults) > 1:
            members["errors"] = error.faults
        if isinstance(error, TooLarge):
            return _problem(BodyTooLarge.status, BodyTooLarge.code, str(error), **members)
        return _problem(422, "invalid_input", str(error), **members)
    if isinstance(error, HTTPException):
        status = HTTPStatus(error.status_code)
        return _problem(status, status.name.lower(), f"{error.detail}. /docs lists the routes.")
    detail = "The service failed. Its log has the place; please report it."
    return _problem(ServiceError.status, ServiceError.code, detail)


def _problem(status: int, code: str, detail: str, **members: Any) -> Problem:
    # A name quoted from a damaged file may not be valid Unicode.
    members = {name: _encodable(value) for name, value in members.items()}
    title = HTTPStatus(status).phrase
    return Problem(title=title, status=status, code=code, detail=_encodable(detail), **members)


def _encodable(value: Any) -> Any:
    if isinstance(value, list):
        return [_encodable(item) for item in value]
    return value.encode(errors="replace").decode() if isinstance(value, str) else value


def problem_response(error: Exception) -> Response:
    problem = as_problem(error)
    content = problem.model_dump_json(exclude_none=True)
    return Response(content, problem.status, _headers(error), MEDIA_TYPE)


def _headers(error: Exception) -> Mapping[str, str] | None:
    if isinstance(error, Unauthorized):
        return {"WWW-Authenticate": "Bearer"}
    if isinstance(error, ServiceError) and error.retry_after:
        return {"Retry-After": str(error.retry_after)}
    return None


def _methods_at(request: Request) -> list[str]:
    """Starlette names only those of the first route that has the path."""
    return [
        method
        for method in ("GET", "POST", "DELETE")
        if any(
            route.matches({**request.scope, "method": method})[0] is Match.FULL
            for route in request.app.routes
        )
    ]


def answer_with_problems(app: FastAPI) -> None:
    async def handle(request: Request, error: Exception) -> Response:
        response = problem_response(error)
        if response.status_code == HTTPStatus.METHOD_NOT_ALLOWED:
            response.headers["Allow"] = ", ".join(_methods_at(request))
        return response

    for kind in (ServiceError, InputError, RequestValidationError, HTTPException):
        app.add_exception_handler(kind, handle)
