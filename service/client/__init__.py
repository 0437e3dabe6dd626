"""A Python client for a Phasewise server. docs/clients.md shows it in use."""

from service.client.answers import (
    Aligned,
    Bands,
    Contrast,
    Contrasts,
    Dataset,
    Job,
    Region,
    Templates,
    Warps,
)
from service.client.calls import Client, JobFailed
from service.client.connection import PhasewiseError

__all__ = [
    "Aligned",
    "Bands",
    "Client",
    "Contrast",
    "Contrasts",
    "Dataset",
    "Job",
    "JobFailed",
    "PhasewiseError",
    "Region",
    "Templates",
    "Warps",
]
