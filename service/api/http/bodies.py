"""Request bodies, received within their limits. FastAPI would parse them on the event loop."""

import errno
import gzip
import io
import os
import tempfile
import zlib
from collections.abc import AsyncIterator
from contextlib import ExitStack, asynccontextmanager
from dataclasses import dataclass
from pathlib import Path

import anyio
from anyio.to_thread import run_sync
from starlette.requests import Request

from service.api.http.validation import Model, parse_json, small_json_limits, validate
from service.errors import BadRequest, BodyTooLarge, StorageFull, UnsupportedMedia
from service.settings import MEGABYTE, Settings

JSON = "application/json"
MULTIPART = "multipart/form-data"
IN_MEMORY_BYTES = 4 * MEGABYTE
SILENCE_SECONDS = 60


class BodyStalled(BadRequest):
    status = 408
    code = "request_timeout"


@dataclass(frozen=True)
class Body:
    """Small to send to a child process: a large body waits in a file."""

    source: bytes | Path
    content_type: str
    gzipped: bool
    limit: int

    @property
    def may_be_large(self) -> bool:
        return self.gzipped or isinstance(self.source, Path)

    def read(self) -> bytes:
        if not self.gzipped:
            return self.source.read_bytes() if isinstance(self.source, Path) else self.source
        # Measuring first means that a body past the limit never occupies memory.
        source = self.source if isinstance(self.source, Path) else io.BytesIO(self.source)
        try:
            with gzip.open(source) as stream:
                if stream.seek(self.limit + 1) > self.limit:
                    raise _too_large(self.limit, "Decompressed, the body")
                stream.seek(0)
                return stream.read()
        except (gzip.BadGzipFile, EOFError, zlib.error):
            raise BadRequest("Content-Encoding is gzip, but the body is not whole gzip.") from None


@asynccontextmanager
async def receive(request: Request, media_type: str, limit: int) -> AsyncIterator[Body]:
    content_type, gzipped = _check_headers(request, media_type, limit)
    held = bytearray()
    path: Path | None = None
    with ExitStack() as cleanup:
        try:
            async for chunk in _chunks(request, limit):
                held += chunk
                if len(held) > IN_MEMORY_BYTES or (path and not chunk):
                    path = path or _new_file(cleanup)
                    await run_sync(_append, path, held)
                    held.clear()
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
                raise StorageFull("The server has no disk space to receive this body.") from None
            raise
        yield Body(path or bytes(held), content_type, gzipped, limit)


async def receive_small(request: Request, model: type[Model], settings: Settings) -> Model:
    """A JSON body that holds no curves."""
    # Escapes and indentation make metadata longer on the wire than in the store.
    limit = min(settings.max_body_bytes, MEGABYTE + 6 * settings.max_metadata_bytes)
    async with receive(request, JSON, limit) as body:
        limits = small_json_limits(settings)
        return await run_sync(lambda: validate(model, parse_json(body.read(), limits)))


def _check_headers(request: Request, media_type: str, limit: int) -> tuple[str, bool]:
    length = request.headers.get("content-length", "")
    if length.isdecimal() and int(length) > limit:
        raise _too_large(limit)
    content_type = request.headers.get("content-type", "")
    if content_type.partition(";")[0].strip().lower() != media_type:
        raise UnsupportedMedia(f"Send the body with `Content-Type: {media_type}`.")
    encoding = ",".join(request.headers.getlist("content-encoding")).strip().lower()
    if encoding not in ("", "identity", "gzip"):
        raise UnsupportedMedia("The only supported Content-Encoding is gzip.")
    return content_type, encoding == "gzip"


async def _chunks(request: Request, limit: int) -> AsyncIterator[bytes]:
    """The last chunk, and no other, is empty."""
    stream, size = request.stream(), 0
    while True:
        try:
            with anyio.fail_after(SILENCE_SECONDS):
                chunk = await anext(stream)
        except TimeoutError:
            raise BodyStalled(f"No part of the body arrived for {SILENCE_SECONDS} s.") from None
        size += len(chunk)
        if size > limit:
            raise _too_large(limit)
        yield chunk
        if not chunk:
            return


def _new_file(cleanup: ExitStack) -> Path:
    descriptor, name = tempfile.mkstemp(prefix="phasewise-upload-")
    os.close(descriptor)
    cleanup.callback(Path(name).unlink, missing_ok=True)
    return Path(name)


def _append(path: Path, content: bytearray) -> None:
    with path.open("ab") as file:
        file.write(content)


def _too_large(limit: int, subject: str = "The body") -> BodyTooLarge:
    return BodyTooLarge(
        f"{subject} is larger than this route's limit of {limit:,} bytes. "
        "For datasets, the operator sets it with PHASEWISE_MAX_BODY_BYTES."
    )
