"""A fit in a folder of results: `job.json` names it, and `phasewise.db` holds it."""

import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

from phasewise.folder.layout import DATABASE, JOB, job_in
from phasewise.inputs.data import Data
from phasewise.outputs import Fit
from sampler.notices import InputError
from service.api.schemas.job_outputs import Job
from service.errors import SetupError
from service.results import prepare
from service.settings import Settings
from service.store import Store, records
from service.store.posteriors import load_posterior
from service.store.schema import migrate

PROJECT = "align"


def open_fit(folder: Path) -> Fit:
    """Reads a copy, so that the folder is never changed, and may be read-only."""
    job_id = job_in(folder)
    if job_id is None or not (folder / DATABASE).is_file():
        message = f"{folder} holds no result that was aligned without a server."
        raise InputError(message, field="reference")
    database = (folder / DATABASE).read_bytes()
    try:
        with _scratch() as scratch, _store(scratch, database) as store:
            job = store.jobs.get(PROJECT, job_id)
            posterior = load_posterior(store, job)
    except (OSError, MemoryError):
        raise
    except Exception as error:
        damaged = f"{DATABASE} is damaged, or is not from the same run as {JOB}."
        reason = error if isinstance(error, SetupError) else damaged
        message = f"The result in {folder} cannot be read. {reason}"
        raise InputError(message, field="reference") from error
    data = Data(list(posterior.curves))
    return Fit(posterior, data, job.spec, job.warnings, job.created_at, None, job.id, database)


def save_fit(fit: Fit, folder: Path) -> Fit:
    """Write both files. The fit comes back with its id, and its reference's."""
    first = fit
    while first.reference:
        first = first.reference
    with _scratch() as scratch:
        with _store(scratch, first.database) as store:
            store.keys.create(PROJECT)
            fit, job = _add(fit, store)
        (folder / DATABASE).touch(mode=0o600)
        (folder / DATABASE).write_bytes((scratch / DATABASE).read_bytes())
    job = replace(job, created_at=fit.started, started_at=fit.started)
    (folder / JOB).write_bytes(Job.of(job).model_dump_json().encode())
    return fit


def _add(fit: Fit, store: Store) -> tuple[Fit, records.Job]:
    data, reference = fit.data, fit.reference
    if reference and not reference.database:
        reference = _add(reference, store)[0]
    dataset = store.datasets.create(
        PROJECT,
        data.curves,
        name=data.name,
        time_unit=data.time_unit,
        value_unit=data.value_unit,
        signal_units=data.signal_units,
        warnings=data.warnings,
        reading=data.how,
        files=data.files,
        cycles=data.cycles,
    )
    job = store.jobs.create(
        PROJECT,
        dataset.id,
        fit.spec,
        reference_job_id=reference.id if reference else None,
        warnings=fit.warnings,
    )
    claim = store.lifecycle.claim(job.id)
    assert claim is not None
    store.lifecycle.succeed(claim, fit.posterior.to_bytes(), prepare(fit.posterior))
    return replace(fit, id=job.id, reference=reference), store.jobs.get(PROJECT, job.id)


@contextmanager
def _scratch() -> Iterator[Path]:
    """SQLite's locks cannot be relied on in a network folder, where results often go."""
    with tempfile.TemporaryDirectory(prefix="phasewise-", ignore_cleanup_errors=True) as name:
        yield Path(name)


@contextmanager
def _store(scratch: Path, database: bytes) -> Iterator[Store]:
    if database:
        (scratch / DATABASE).write_bytes(database)
    # Not from the environment: a lab's real database is not ours to use.
    with closing(Store(Settings.model_construct(data_dir=scratch))) as store:
        migrate(store.database)
        yield store
