"""Where a run's work is done: in this process, or on a server. Both answer alike."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Protocol, TypeVar

from phasewise.commands.align import terminal
from phasewise.fitting import fit_here
from phasewise.inputs.data import OWN_LIMITS, Data, from_files
from phasewise.outputs import Fit
from phasewise.saved import JOB, open_fit, save_fit
from sampler.curves import group_names
from sampler.notices import InputError
from sampler.pool import ChainPool
from sampler.spec import Spec
from service.client import Client, Dataset, PhasewiseError
from service.reading.options import ReadOptions
from service.settings import MEGABYTE, Settings

Files = Sequence[tuple[str, bytes]]
Held = TypeVar("Held")


class Place(Protocol[Held]):
    """`Held` is how it knows a dataset."""

    def read(self, files: Files, options: ReadOptions, name: str | None) -> Held: ...

    def describe(self, dataset: Held) -> terminal.Description: ...

    def fit(self, dataset: Held, spec: Spec, progress: bool) -> None: ...

    def record(self, staging: Path) -> None:
        """Write what a later --reference needs."""

    def download(self, name: str, other: Held | None = None, **query: Any) -> bytes: ...


class Here:
    def __init__(self, pool: ChainPool, settings: Settings, reference: Path | None) -> None:
        self._pool, self._settings, self._reference_folder = pool, settings, reference
        self._reference = open_fit(reference) if reference else None

    def read(self, files: Files, options: ReadOptions, name: str | None) -> Data:
        limits = {
            limit: getattr(self._settings, setting)
            for limit, setting in _LIMIT_SETTINGS.items()
            if setting in self._settings.model_fields_set
        }
        data = from_files(list(files), options, replace(OWN_LIMITS, **limits))
        return replace(data, name=name or data.name)

    def describe(self, dataset: Data) -> terminal.Description:
        groups = group_names(dataset.curves)
        return terminal.Description(len(dataset.curves), groups, dataset.how, dataset.warnings)

    def fit(self, dataset: Data, spec: Spec, progress: bool) -> None:
        from sampler import plan

        earlier = self._reference.posterior if self._reference else None
        self._spec, self._started = plan.with_seed(spec), datetime.now(UTC)
        self._warnings = plan.check_job(
            dataset.curves, spec, earlier.as_reference() if earlier else None
        )
        needed, limit = plan.estimate_memory(dataset.curves, spec), self._settings.max_memory_bytes
        if needed > limit:
            raise InputError(
                f"This would need about {needed / MEGABYTE:,.0f} MB of memory, and the limit is "
                f"{limit / MEGABYTE:,.0f} MB (PHASEWISE_MAX_MEMORY_BYTES). "
                "Use fewer chains, smaller bases or fewer curves."
            )
        posterior = fit_here(dataset.curves, self._spec, earlier, self._pool, progress)
        self._pool.close()
        reference_id = self._reference.id if self._reference else None
        self._fit = Fit(posterior, dataset, reference_id=reference_id)

    def record(self, staging: Path) -> None:
        self._fit = save_fit(
            self._fit,
            staging,
            spec=self._spec,
            warnings=self._warnings,
            started=self._started,
            reference_folder=self._reference_folder,
        )

    def download(self, name: str, other: Data | None = None, **query: Any) -> bytes:
        return self._fit.download(name, other, **query)


_LIMIT_SETTINGS = {
    "expanded_bytes": "max_body_bytes",
    "files": "max_files",
    "curves": "max_curves",
    "samples": "max_samples",
}


class OnServer:
    def __init__(self, client: Client, reference: str | None) -> None:
        self._client, self._reference = client, reference

    def read(self, files: Files, options: ReadOptions, name: str | None) -> Dataset:
        return self._client.upload(*files, name=name, **options.model_dump(exclude_none=True))

    def describe(self, dataset: Dataset) -> terminal.Description:
        return terminal.Description(
            dataset.curve_count, dataset.groups, dataset.reading, dataset.warnings
        )

    def fit(self, dataset: Dataset, spec: Spec, progress: bool) -> None:
        client, settings = self._client, spec.model_dump(exclude_unset=True)
        self._job = client.submit(dataset, reference=self._reference, **settings)
        try:
            client.wait(self._job, progress=progress)
        except KeyboardInterrupt:
            with suppress(PhasewiseError):
                client.patience = 0
                client.cancel(self._job)
            raise

    def record(self, staging: Path) -> None:
        (staging / JOB).write_bytes(self.download(""))

    def download(self, name: str, other: Dataset | None = None, **query: Any) -> bytes:
        return self._client.download(self._job, name, other, **query)
