"""The service under a sub-path of a proxy's site (PHASEWISE_ROOT_PATH)."""

from starlette.datastructures import MutableHeaders
from starlette.responses import RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send


class RootPathMiddleware:
    """Takes paths with or without the root, so a proxy may strip it or not.

    Routes write `Location` as if there were no root, and it is added here.
    """

    def __init__(self, app: ASGIApp, root: str) -> None:
        self._app = app
        self._root = root

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or not self._root:
            return await self._app(scope, receive, send)
        if scope["path"] == self._root:
            # The page's addresses are relative, so its own must end in a slash.
            return await RedirectResponse(f"{self._root}/", 308)(scope, receive, send)
        scope["root_path"] = self._root
        if not scope["path"].startswith(f"{self._root}/"):
            scope["path"] = self._root + scope["path"]

        async def send_rooted(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                if headers.get("location", "").startswith("/"):
                    headers["location"] = self._root + headers["location"]
            await send(message)

        await self._app(scope, receive, send_rooted)
