"""A Python client for a Phasewise server. docs/clients.md shows it in use."""

from service.client.analyses import Component, Components, Effect, Effects, Findings, Peak, Peaks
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
    "Component",
    "Components",
    "Contrast",
    "Contrasts",
    "Dataset",
    "Effect",
    "Effects",
    "Findings",
    "Job",
    "JobFailed",
    "Peak",
    "Peaks",
    "PhasewiseError",
    "Region",
    "Templates",
    "Warps",
]
