"""Who may come in. It is decided before routing, so no route can forget it and no body is read."""

from contextlib import suppress
from ipaddress import ip_address
from urllib.parse import urlsplit

from starlette.requests import HTTPConnection
from starlette.types import ASGIApp, Receive, Scope, Send

from service.api.http.offload import Questions
from service.api.project import Project
from service.errors import Forbidden, Unauthorized, Unavailable
from service.settings import Settings
from service.store import Store
from service.store.records import DEFAULT_PROJECT

DOCS_ASSETS = "/docs/assets"
# These hold nobody's data. Every other path needs a project.
PUBLIC_PATHS = ("/", "/docs", "/openapi.json", "/healthz", "/readyz", "/favicon.ico")
PUBLIC_FOLDERS = ("/assets/", f"{DOCS_ASSETS}/")
PROXY_HEADERS = ("forwarded", "x-real-ip", "via")
HOW_TO_GET_A_KEY = "The operator makes one with `phasewise keys create PROJECT`."


def is_public(path: str) -> bool:
    return path in PUBLIC_PATHS or path.startswith(PUBLIC_FOLDERS)


class Access:
    def __init__(self, settings: Settings, store: Store, ask: Questions) -> None:
        self._settings = settings
        self._store = store
        self._ask = ask
        self._keys_are_required = settings.require_keys

    async def project_of(self, request: HTTPConnection) -> Project:
        if "authorization" in request.headers:
            name = await self._ask(self._store.keys.project_of, _bearer_key(request))
            if name is None:
                raise Unauthorized("This API key is unknown or has been revoked.")
        elif await self._needs_keys():
            raise Unauthorized(
                f"Send an API key as `Authorization: Bearer KEY`. {HOW_TO_GET_A_KEY}"
            )
        elif refusal := _refuse_if_foreign(request):
            raise refusal
        else:
            name = DEFAULT_PROJECT
        return Project(name, self._settings, self._store)

    async def check_public(self, request: HTTPConnection) -> None:
        """Health checks and pages stay up without the database."""
        with suppress(Unavailable):
            if (refusal := _refuse_if_foreign(request)) and not await self._needs_keys():
                raise refusal

    async def _needs_keys(self) -> bool:
        # A key is never deleted, so only "no" has to be asked again.
        if not self._keys_are_required and await self._ask(self._store.keys.any_created):
            self._keys_are_required = True
        return self._keys_are_required


class AccessMiddleware:
    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app = app
        self._access = access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            request = HTTPConnection(scope)
            if is_public(scope["path"].removeprefix(scope.get("root_path", ""))):
                await self._access.check_public(request)
            else:
                request.state.project = await self._access.project_of(request)
        await self._app(scope, receive, send)


def _bearer_key(request: HTTPConnection) -> str:
    match [header.split() for header in request.headers.getlist("authorization")]:
        case [[scheme, key]] if scheme.lower() == "bearer":
            return key
    raise Unauthorized("Send one header of the form `Authorization: Bearer KEY`.")


def _refuse_if_foreign(request: HTTPConnection) -> Forbidden | None:
    """Host stops DNS rebinding, and Origin stops another site's page in the user's browser."""
    host = request.headers.get("host", "").lower()
    own_origin = f"{request.scope['scheme']}://{host}"
    if not request.client or not _is_loopback(request.client.host):
        cause = "comes from another machine"
    elif any(name in PROXY_HEADERS or name.startswith("x-forwarded-") for name in request.headers):
        cause = "came through a proxy"
    elif request.scope["http_version"] == "1.0":
        # A bare proxy_pass adds no header and sends a loopback Host, so this is its only mark.
        cause = "is in HTTP/1.0, as from an nginx proxy"
    elif not _names_this_machine(host):
        cause = "has a foreign Host header"
    elif any(origin.lower() != own_origin for origin in request.headers.getlist("origin")):
        cause = "has a foreign Origin header"
    else:
        return None
    return Forbidden(
        f"Until an API key exists, only this machine is served, and this request {cause}. "
        + HOW_TO_GET_A_KEY
    )


def _names_this_machine(host: str) -> bool:
    try:
        address = urlsplit(f"//{host}")
        plain = address.netloc == host and address.username is None and address.port != 0
    except ValueError:
        return False
    return plain and (address.hostname == "localhost" or _is_loopback(address.hostname or ""))


def _is_loopback(text: str) -> bool:
    try:
        address = ip_address(text)
    except ValueError:
        return False
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback
