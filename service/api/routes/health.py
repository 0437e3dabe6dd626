"""Routes for whoever runs the service."""

import asyncio
from collections.abc import Iterator
from typing import Literal

import anyio
from anyio.to_thread import run_sync
from fastapi import APIRouter
from fastapi.responses import PlainTextResponse
from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString
from pydantic import BaseModel

from sampler import __version__
from service.api.dependencies import Parts, ServiceParts
from service.api.http.problems import problem_responses
from service.errors import SetupError, Unavailable
from service.store.monitor import Metrics
from service.store.sqlite_file import DISK_FULL

router = APIRouter(tags=["operations"])

BROKER_SECONDS = 2


class Health(BaseModel):
    status: Literal["ok"]
    version: str


@router.get("/healthz")
async def check_health() -> Health:
    """The process is up. Neither the database nor the broker is asked."""
    return Health(status="ok", version=__version__)


@router.get("/readyz", responses=problem_responses(503))
async def check_readiness(parts: ServiceParts) -> Health:
    """The database answers, is up to date and (on SQLite) has room, and the broker answers."""
    try:
        checks = parts.ask(parts.store.ping), _broker_answers(parts)
        _, broker_answers = await asyncio.gather(*checks)
    except SetupError as error:
        raise Unavailable(str(error)) from None
    if await parts.ask(parts.store.database.is_full):
        raise Unavailable(DISK_FULL)
    if not broker_answers:
        raise Unavailable("The broker is not available. Jobs are accepted, and wait for it.")
    return await check_health()


async def _broker_answers(parts: Parts) -> bool:
    with anyio.move_on_after(BROKER_SECONDS):
        return await run_sync(
            parts.queue.reachable, abandon_on_cancel=True, limiter=parts.broker_checks
        )
    return False


@router.get("/metrics", response_class=PlainTextResponse)
async def get_metrics(parts: ServiceParts) -> PlainTextResponse:
    """Counts and times over all projects, in Prometheus's text format."""
    registry = CollectorRegistry()
    registry.register(_Snapshot(await run_sync(parts.store.monitor.metrics), parts))
    return PlainTextResponse(generate_latest(registry), media_type="text/plain; version=0.0.4")


class _Snapshot(Collector):
    def __init__(self, stored: Metrics, parts: Parts) -> None:
        self._stored = stored
        self._parts = parts

    def collect(self) -> Iterator[Metric]:
        stored, parts = self._stored, self._parts
        for name, meaning, value in (
            ("queue_depth", "Jobs waiting for a worker.", stored.jobs["queued"]),
            ("oldest_queued_seconds", "Age of the oldest of them.", stored.oldest_queued_seconds),
            ("workers_alive", "Workers seen within a lease.", stored.workers_alive),
            ("webhooks_pending", "Webhooks not yet delivered.", stored.webhooks_pending),
            ("waiting_clients", "Clients waiting on this API process.", parts.watcher.waiting),
        ):
            yield GaugeMetricFamily(f"phasewise_{name}", meaning, value)
        for kind, name, meaning, label, counts in (
            (GaugeMetricFamily, "jobs", "Stored jobs.", "state", stored.jobs),
            (CounterMetricFamily, "jobs_ended", "Jobs that ever ended.", "state", stored.ended),
            (CounterMetricFamily, "requests", "Answers by this process.", "status", parts.answers),
        ):
            family = kind(f"phasewise_{name}", meaning, labels=[label])
            for key, count in counts.items():
                family.add_metric([str(key)], count)
            yield family
        yield HistogramMetricFamily(
            "phasewise_job_run_seconds",
            "Run time of the jobs that succeeded.",
            buckets=[(floatToGoString(up), n) for up, n in stored.run_seconds_buckets.items()],
            sum_value=stored.run_seconds_sum,
        )
