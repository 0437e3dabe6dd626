"""The application."""

import asyncio
import mimetypes
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from fastapi import Depends, FastAPI
from fastapi_offline import FastAPIOffline

from sampler import __version__
from service.api.dependencies import Parts, refuse_unknown_parameters
from service.api.http import openapi
from service.api.http.access import DOCS_ASSETS, AccessMiddleware
from service.api.http.envelope import EnvelopeMiddleware
from service.api.http.problems import answer_with_problems
from service.api.http.root_path import RootPathMiddleware
from service.api.routes import datasets, health, jobs, page, pictures, results
from service.errors import Unavailable
from service.settings import Settings


def create_app(settings: Settings) -> FastAPI:
    """Nothing waits for a connection, so the API starts while its database is down."""
    parts = Parts(settings)
    # Windows' registry may call a script plain text, and browsers would refuse those of /docs.
    mimetypes.add_type("text/javascript", ".js")
    mimetypes.add_type("text/css", ".css")

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        warming = asyncio.create_task(_warm_for_stored_results(parts))
        yield
        warming.cancel()
        parts.close()

    app = FastAPIOffline(
        title="Phasewise",
        version=__version__,
        description=openapi.DESCRIPTION,
        openapi_tags=openapi.TAGS,
        static_url=DOCS_ASSETS,
        redoc_url=None,
        swagger_ui_oauth2_redirect_url=f"{settings.root_path}/docs/oauth2-redirect",
        # Swagger UI would otherwise send the document's address to an online validator.
        swagger_ui_parameters={"validatorUrl": None},
        generate_unique_id_function=lambda route: route.name,
        separate_input_output_schemas=False,
        # Its log records would hold exceptions' text, which may quote data.
        telemetry={"logs": False},
        redirect_slashes=False,
        dependencies=[Depends(refuse_unknown_parameters)],
        lifespan=lifespan,
    )
    app.state.parts = parts
    for module in (datasets, jobs, results, pictures, health, page):
        app.include_router(module.router)
    answer_with_problems(app)
    openapi.complete_openapi(app)
    app.add_middleware(AccessMiddleware, access=parts.access)
    app.add_middleware(RootPathMiddleware, root=settings.root_path)
    app.add_middleware(EnvelopeMiddleware, answers=parts.answers)
    return app


async def _warm_for_stored_results(parts: Parts) -> None:
    """With no job yet, the first submission is early enough."""
    with suppress(Unavailable):
        if (await parts.ask(parts.store.monitor.metrics)).jobs["succeeded"]:
            parts.expect_analyses()
