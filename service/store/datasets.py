"""Datasets, which never change once stored."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from sqlalchemy import Row, delete, func, insert, select

from sampler.curves import DEFAULT_SIGNAL, Curve, signal_names
from sampler.notices import Notice
from service.derivation import Change, covariate_levels
from service.errors import Conflict, NotFound
from service.reading.study.overview import SubjectCount
from service.store import owned
from service.store.columns import Now, check_servable, is_id, new_id
from service.store.database import Database, upsert
from service.store.packing import pack_curves, unpack_curves, unpack_files
from service.store.records import Dataset, Idempotency, Page
from service.store.tables import dataset_curves, datasets, jobs


class Datasets:
    def __init__(self, database: Database) -> None:
        self._database = database

    def create(
        self,
        project: str,
        curves: Sequence[Curve],
        *,
        name: str | None = None,
        time_unit: str | None = None,
        value_unit: str | None = None,
        signal_units: Mapping[str, str | None] | None = None,
        metadata: dict[str, Any] | None = None,
        warnings: Sequence[Notice] = (),
        reading: Sequence[str] = (),
        files: Mapping[str, str] | None = None,
        cycles: Sequence[SubjectCount] = (),
        parent: str | None = None,
        changes: Sequence[Change] = (),
        idempotency: Idempotency | None = None,
    ) -> Dataset:
        """Store curves that passed `check_curves`. A repeat gets the first request's dataset.

        A signal that `signal_units` does not name has `value_unit`.
        """
        units = signal_units or {}
        content = pack_curves(curves, files)
        description = {
            "name": name,
            "time_unit": time_unit,
            "value_unit": value_unit,
            "metadata": metadata or {},
            "curve_count": len(curves),
            "sample_count": sum(curve.sample_count for curve in curves),
            "groups": Counter(curve.group for curve in curves),
            "warnings": [notice.model_dump() for notice in warnings],
            "reading": list(reading),
            "signal_units": {name: units.get(name, value_unit) for name in signal_names(curves)},
            "covariate_levels": covariate_levels(curves),
            "cycles": [count.model_dump() for count in cycles],
            "parent": parent,
            "changes": [change.model_dump() for change in changes],
        }
        check_servable(description)
        with self._database.transaction() as connection:
            row = connection.execute(
                upsert(connection, datasets)
                .values(id=new_id(), project=project, description=description, created_at=Now())
                .values(**owned.idempotency_columns(idempotency))
                .on_conflict_do_nothing()
                .returning(datasets)
            ).first()
            if row:
                connection.execute(
                    insert(dataset_curves).values(dataset_id=row.id, content=content)
                )
            elif not (row := owned.find_repeat(connection, datasets, project, idempotency)):
                raise Conflict("The dataset with this Idempotency-Key was just deleted. Try again.")
        return _as_dataset(row)

    def find_repeat(self, project: str, idempotency: Idempotency | None) -> Dataset | None:
        with self._database.connect() as connection:
            row = owned.find_repeat(connection, datasets, project, idempotency)
        return _as_dataset(row) if row else None

    def get(self, project: str, dataset_id: str) -> Dataset:
        with self._database.connect() as connection:
            return _as_dataset(owned.find(connection, datasets, project, dataset_id))

    def page(self, project: str, *, limit: int = 100, offset: int = 0) -> Page[Dataset]:
        with self._database.connect() as connection:
            page = owned.newest_first(connection, datasets, project, [], limit, offset)
        return Page([_as_dataset(row) for row in page.items], page.total)

    def curves(self, project: str, dataset_id: str) -> list[Curve]:
        return unpack_curves(self._content(project, dataset_id))

    def curves_and_files(self, project: str, dataset_id: str) -> tuple[list[Curve], dict[str, str]]:
        """The curves, and by id the file that each was imported from."""
        content = self._content(project, dataset_id)
        return unpack_curves(content), unpack_files(content)

    def _content(self, project: str, dataset_id: str) -> bytes:
        with self._database.connect() as connection:
            content = connection.scalar(
                select(dataset_curves.c.content)
                .join(datasets)
                .where(datasets.c.project == project, is_id(datasets.c.id, dataset_id))
            )
        if content is None:
            raise NotFound("There is no dataset with this id.")
        return content

    def delete(self, project: str, dataset_id: str) -> None:
        with self._database.transaction() as connection:
            owned.lock_project(connection, project)
            owned.find(connection, datasets, project, dataset_id)
            if count := connection.scalar(
                select(func.count()).where(jobs.c.dataset_id == dataset_id)
            ):
                raise Conflict(f"This dataset still has jobs ({count}). Delete them first.")
            connection.execute(delete(datasets).where(datasets.c.id == dataset_id))
        self._database.scrub()


def _as_dataset(row: Row[Any]) -> Dataset:
    unsaid_by_first_release: dict[str, Any] = {
        "signal_units": {DEFAULT_SIGNAL: row.description["value_unit"]},
        "covariate_levels": {},
        "cycles": [],
        "parent": None,
        "changes": [],
    }
    fields = unsaid_by_first_release | row.description
    fields["warnings"] = [Notice(**notice) for notice in fields["warnings"]]
    fields["changes"] = [Change(**change) for change in fields["changes"]]
    fields["cycles"] = [SubjectCount(**count) for count in fields["cycles"]]
    return Dataset(id=row.id, created_at=row.created_at, **fields)
