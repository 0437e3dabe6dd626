"""From a job request to a queued job. What would fail in the worker is refused here."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from sampler import plan
from sampler.curves import Curve
from sampler.memory import estimate_memory
from sampler.spec import Spec
from service.api.fingerprints import idempotency_of
from service.api.http.validation import check_metadata
from service.api.project import Project
from service.api.schemas.inputs import JobInput
from service.errors import Conflict, NotFound, OverLimit
from service.messaging.webhooks import check_callback_url
from service.settings import MEGABYTE, Settings
from service.store.records import Job

# Checking a job up to this size takes milliseconds: less than a child process may need to start.
QUICK_CURVES = 500
QUICK_SAMPLES = 500_000


def is_quick(project: Project, request: JobInput) -> bool:
    with blaming("dataset_id"):
        dataset = project.dataset(request.dataset_id)
    small = dataset.curve_count <= QUICK_CURVES and dataset.sample_count <= QUICK_SAMPLES
    return small and request.reference_job_id is None


def submit(project: Project, request: JobInput, key: str | None) -> Job:
    settings = project.settings
    idempotency = idempotency_of(key, request.model_dump(exclude_defaults=True))
    if repeat := project.store.jobs.find_repeat(project.name, idempotency):
        return repeat
    check_metadata(request.metadata, settings)
    if request.callback_url is not None:
        check_callback_url(request.callback_url, settings)
    spec = Spec(model=request.model, sampling=request.sampling)
    _check_sizes(spec, settings)
    curves = project.curves(request.dataset_id)
    reference = None
    if request.reference_job_id is not None:
        with blaming("reference_job_id"):
            reference = project.fit(request.reference_job_id).posterior.as_reference()
    warnings = plan.check_job(curves, spec, reference)
    _check_memory(curves, spec, settings)
    return project.store.jobs.create(
        project.name,
        request.dataset_id,
        plan.with_seed(spec),
        reference_job_id=request.reference_job_id,
        callback_url=request.callback_url,
        metadata=request.metadata,
        warnings=warnings,
        idempotency=idempotency,
    )


@contextmanager
def blaming(field: str) -> Iterator[None]:
    """Say which field of a body holds the id that leads nowhere."""
    try:
        yield
    except (NotFound, Conflict) as error:
        raise type(error)(f"{field}: {error}", field=field) from None


def _check_sizes(spec: Spec, settings: Settings) -> None:
    for section, names, setting in (
        ("model", ("template_basis", "individual_basis", "warp_basis"), "max_basis"),
        ("sampling", ("chains",), "max_chains"),
        ("sampling", ("warmup", "draws", "max_draws"), "max_draws"),
    ):
        limit = getattr(settings, setting)
        for name in names:
            if (getattr(getattr(spec, section), name) or 0) > limit:
                field = f"{section}.{name}"
                message = f"{field} may be at most {limit:,} (PHASEWISE_{setting.upper()})."
                raise OverLimit(message, field=field)


def _check_memory(curves: Sequence[Curve], spec: Spec, settings: Settings) -> None:
    needed = estimate_memory(curves, spec)
    if needed > settings.max_memory_bytes:
        raise OverLimit(
            f"This job would need about {needed / MEGABYTE:,.0f} MB of memory, and the limit is "
            f"{settings.max_memory_bytes / MEGABYTE:,.0f} MB (PHASEWISE_MAX_MEMORY_BYTES). "
            "Use fewer chains, smaller bases or fewer curves.",
            field="sampling",
        )
