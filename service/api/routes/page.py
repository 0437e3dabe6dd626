"""The web page and its assets. They hold no data, so they need no key."""

from pathlib import Path

from fastapi import APIRouter
from fastapi.responses import FileResponse

from service.errors import NotFound
from service.web.policy import PAGE_POLICY

# Named here because some systems' own tables call a script plain text, which browsers refuse.
_MEDIA_TYPES = {".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_FOLDER = Path(__file__).parents[2] / "web" / "static"
_ASSETS = {file.name: file for file in _FOLDER.iterdir() if file.suffix in _MEDIA_TYPES}
_HEADERS = {"Content-Security-Policy": PAGE_POLICY, "Cache-Control": "no-cache"}

router = APIRouter(include_in_schema=False)


@router.get("/")
async def page() -> FileResponse:
    return FileResponse(_FOLDER / "index.html", headers=_HEADERS, media_type="text/html")


@router.get("/assets/{name}")
async def asset(name: str) -> FileResponse:
    if name not in _ASSETS:
        raise NotFound("The page has no such asset.")
    file = _ASSETS[name]
    return FileResponse(file, headers=_HEADERS, media_type=_MEDIA_TYPES[file.suffix])
