"""Routes for what a succeeded job found."""

from fastapi import APIRouter

from service.api.http.problems import problem_responses
from service.api.routes.results import analyses, curves, downloads

router = APIRouter(tags=["results"], responses=problem_responses(404, 409))
for module in (curves, analyses, downloads):
    router.include_router(module.router)
