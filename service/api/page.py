"""The web page and its assets."""

from fastapi import APIRouter

router = APIRouter(include_in_schema=False)
