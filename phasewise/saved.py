"""A fit in a folder of results: `job.json` names it, and `phasewise.db` holds it."""

import json
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from phasewise.inputs.data import Data
from phasewise.outputs import Fit
from sampler.notices import InputError, Notice
from sampler.spec import Spec
from service.errors import ServiceError
from service.results import prepare
from service.settings import Settings

# The store is imported late, so that a fit does not wait for it.
if TYPE_CHECKING:
    from service.store import Store

DATABASE = "phasewise.db"
JOB = "job.json"
PROJECT = "align"


def open_fit(folder: Path) -> Fit:
    """Reads a copy, so that the folder is never changed, and may be read-only."""
    from service.store.posteriors import load_posterior

    if not ((folder / JOB).is_file() and (folder / DATABASE).is_file()):
        message = f"{folder} holds no result that was aligned without a server."
        raise InputError(message, field="reference")
    with tempfile.TemporaryDirectory(prefix="phasewise-", ignore_cleanup_errors=True) as scratch:
        try:
            with _store(Path(scratch), folder) as store:
                job = store.jobs.get(PROJECT, json.loads((folder / JOB).read_bytes())["id"])
                posterior = load_posterior(store, job)
        except ServiceError as error:
            reason = f" {error}" if error.code == "setup_error" else ""
            raise _unreadable(folder, reason) from error
        except OSError:
            raise
        except Exception as error:
            raise _unreadable(folder) from error
    return Fit(posterior, Data(list(posterior.curves)), job.id, job.reference_job_id)


def _unreadable(folder: Path, reason: str = "") -> InputError:
    reason = reason or f" {DATABASE} or {JOB} is damaged, or they are from different runs."
    return InputError(f"The result in {folder} cannot be read.{reason}", field="reference")


def save_fit(
    fit: Fit,
    folder: Path,
    *,
    spec: Spec,
    warnings: list[Notice],
    started: datetime,
    reference_folder: Path | None,
) -> Fit:
    """Write both files. `spec` and `warnings` are the job's, as they were before the fit."""
    from service.api.schemas.job_outputs import Job

    data = fit.data
    # SQLite's locks cannot be relied on in a network folder, where results often go.
    with tempfile.TemporaryDirectory(prefix="phasewise-", ignore_cleanup_errors=True) as scratch:
        with _store(Path(scratch), reference_folder) as store:
            store.keys.create(PROJECT)
            dataset = store.datasets.create(
                PROJECT,
                data.curves,
                name=data.name,
                time_unit=data.time_unit,
                value_unit=data.value_unit,
                signal_units=data.signal_units,
                warnings=data.warnings,
                reading=data.how,
            )
            job = store.jobs.create(
                PROJECT, dataset.id, spec, reference_job_id=fit.reference_id, warnings=warnings
            )
            claim = store.lifecycle.claim(job.id)
            assert claim is not None
            store.lifecycle.succeed(claim, fit.posterior.to_bytes(), prepare(fit.posterior))
            job = replace(store.jobs.get(PROJECT, job.id), created_at=started, started_at=started)
        (folder / DATABASE).touch(mode=0o600)
        shutil.copyfile(Path(scratch, DATABASE), folder / DATABASE)
    (folder / JOB).write_bytes(Job.of(job).model_dump_json().encode())
    return replace(fit, id=job.id)


@contextmanager
def _store(scratch: Path, earlier: Path | None) -> Iterator["Store"]:
    from service.store import Store
    from service.store.schema import migrate

    if earlier:
        shutil.copyfile(earlier / DATABASE, scratch / DATABASE)
    # Not from the environment: a lab's real database is not ours to use.
    with closing(Store(Settings.model_construct(data_dir=scratch))) as store:
        migrate(store.database)
        yield store
