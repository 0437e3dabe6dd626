"""A result in the format that was asked for."""

from collections.abc import Mapping
from typing import Any

from fastapi import Response

from service.api.http.bodies import JSON
from service.api.schemas.queries import Format
from service.exports import csv_writer, xlsx_writer
from service.exports.tables import Table

# Each router has it itself, since the log names a route by the path that its own router gave it.
PREFIX = "/v1/jobs/{job_id}"
BINARY = {"schema": {"type": "string", "format": "binary"}}
TABLES: dict[int | str, dict[str, Any]] = {
    200: {"content": {"text/csv": {"schema": {"type": "string"}}, xlsx_writer.MEDIA_TYPE: BINARY}}
}


def write_tables(sheets: Mapping[str, Table], query: Format) -> bytes:
    """CSV holds the first table alone."""
    if query.format == "xlsx":
        return xlsx_writer.write_sheets(sheets.items())
    return csv_writer.write_rows(*next(iter(sheets.values())))


def answer(content: bytes, name: str, query: Format) -> Response:
    if query.format == "json":
        return Response(content, media_type=JSON)
    writer = csv_writer if query.format == "csv" else xlsx_writer
    return attachment(content, f"{name}.{query.format}", writer.MEDIA_TYPE)


def attachment(content: bytes, file_name: str, media_type: str) -> Response:
    """`file_name` is never a user's text."""
    headers = {"Content-Disposition": f'attachment; filename="{file_name}"'}
    return Response(content, headers=headers, media_type=media_type)
