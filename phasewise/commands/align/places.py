"""Where a run's work is done: in this process, or on a server. Both answer alike."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol, TypeVar

from phasewise import pictures
from phasewise.commands.align.terminal import Description, tell
from phasewise.fitting import fit_here
from phasewise.folder.layout import JOB
from phasewise.inputs.data import OWN_LIMITS, Data, from_files
from sampler.curves import group_names, signal_names
from sampler.notices import InputError
from sampler.pool import ChainPool
from sampler.spec import Spec
from service.client import Client, Dataset, PhasewiseError
from service.derivation import covariate_levels
from service.reading.options import ReadOptions
from service.settings import MEGABYTE, Settings

Files = Sequence[tuple[str, Path]]
MANY_FILES = 20
Held = TypeVar("Held")


class Place(Protocol[Held]):
    """`Held` is how it knows a dataset."""

    def read(
        self, files: Files, options: ReadOptions, name: str | None, progress: bool
    ) -> Held: ...

    def describe(self, dataset: Held) -> Description: ...

    def draw_cuts(self, dataset: Held, files: Files, options: ReadOptions) -> bytes | None: ...

    def fit(self, dataset: Held, spec: Spec, progress: bool) -> None: ...

    def record(self, staging: Path) -> None:
        """Write what a later --reference needs."""

    def download(self, name: str, other: Held | None = None, **query: Any) -> bytes: ...


class Here:
    def __init__(self, pool: ChainPool, settings: Settings, reference: Path | None) -> None:
        self._pool, self._settings, self._reference = pool, settings, None
        if reference:
            from phasewise.folder.saved import open_fit

            self._reference = open_fit(reference)

    def read(self, files: Files, options: ReadOptions, name: str | None, progress: bool) -> Data:
        limits = {
            limit: getattr(self._settings, setting)
            for limit, setting in _LIMIT_SETTINGS.items()
            if setting in self._settings.model_fields_set
        }
        data = from_files(files, options, progress, replace(OWN_LIMITS, **limits))
        return replace(data, name=name or data.name)

    def describe(self, dataset: Data) -> Description:
        curves = dataset.curves
        labels = (group_names(curves), signal_names(curves), covariate_levels(curves))
        return Description(len(curves), *labels, dataset.how, dataset.warnings, dataset.cycles)

    def draw_cuts(self, dataset: Data, files: Files, options: ReadOptions) -> bytes | None:
        return pictures.cuts(dataset)

    def fit(self, dataset: Data, spec: Spec, progress: bool) -> None:
        from sampler.memory import estimate_memory

        needed, limit = estimate_memory(dataset.curves, spec), self._settings.max_memory_bytes
        if needed > limit:
            raise InputError(
                f"This would need about {needed / MEGABYTE:,.0f} MB of memory, and the limit is "
                f"{limit / MEGABYTE:,.0f} MB (PHASEWISE_MAX_MEMORY_BYTES). "
                "Use fewer chains, smaller bases or fewer curves."
            )
        self._fit = fit_here(dataset, spec, self._reference, self._pool, progress)
        self._pool.close()

    def record(self, staging: Path) -> None:
        from phasewise.folder.saved import save_fit

        self._fit = save_fit(self._fit, staging)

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

    def read(self, files: Files, options: ReadOptions, name: str | None, progress: bool) -> Dataset:
        if progress and len(files) > MANY_FILES:
            tell(f"Sending {len(files):,} files to be read ...")
        contents = [(name, path.read_bytes()) for name, path in files]
        return self._client.upload(*contents, name=name, **options.model_dump(exclude_none=True))

    def describe(self, dataset: Dataset) -> Description:
        labels = (dataset.groups, dataset.signals, dataset.covariate_levels)
        return Description(
            dataset.curve_count, *labels, dataset.reading, dataset.warnings, dataset.cycles
        )

    def draw_cuts(self, dataset: Dataset, files: Files, options: ReadOptions) -> bytes | None:
        """A server keeps no recordings, and reading them here saves sending them again."""
        return pictures.cuts(from_files(files, options)) if dataset.cycles else None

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
