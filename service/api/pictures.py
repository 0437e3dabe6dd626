"""Figures, the report and the draws of a finished job."""

from fastapi import APIRouter

router = APIRouter(prefix="/v1", tags=["pictures"])
