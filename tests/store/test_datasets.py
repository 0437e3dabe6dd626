import dataclasses

import numpy as np
import pytest
from sqlalchemy import event, func, select

from sampler.curves import Curve, Signal
from sampler.notices import InputError, Notice
from service.errors import Conflict, IdempotencyMismatch, NotFound
from service.settings import Settings
from service.store import Store, packing, tables
from service.store.records import Idempotency
from service.store.schema import migrate
from tests.support.racing import race

AWKWARD = "a\0b '; DROP TABLE jobs; -- %s :x \\u0000 膝 🦵"


def test_curves_and_text_come_back_exactly(store):
    rng = np.random.default_rng(1)
    sent = [
        Curve.of(
            AWKWARD + str(n), rng.random(n).cumsum(), rng.normal(size=n), AWKWARD, subject, marks
        )
        for n, subject, marks in [(5, None, {}), (900, AWKWARD, {AWKWARD: 1 / 3}), (4, "", {})]
    ]
    sent[1].values[7] = np.nan
    signals = {AWKWARD: Signal(rng.random(7), np.arange(7.0)), "b": Signal(rng.random(4))}
    sent[2] = sent[2].changed(
        signals=signals, covariates={AWKWARD: "a", "x": 0.1}, incomplete="end"
    )
    described = {
        "name": AWKWARD,
        "value_unit": AWKWARD,
        "metadata": {AWKWARD: [1, None, {"big": 2**70}]},
        "warnings": [Notice(code="gaps", message=AWKWARD)],
        "reading": [AWKWARD],
    }
    stored = store.datasets.get("default", store.datasets.create("default", sent, **described).id)

    assert vars(stored).items() >= described.items()
    assert (stored.curve_count, stored.sample_count, stored.groups) == (3, 916, {AWKWARD: 3})
    for back, curve in zip(store.datasets.curves("default", stored.id), sent, strict=True):
        np.testing.assert_equal(vars(back), vars(curve))
    assert stored.signal_units == dict.fromkeys(["value", AWKWARD, "b"], AWKWARD)
    assert stored.covariate_levels == {AWKWARD: ["a"], "x": None}


def test_what_json_cannot_carry_is_refused_by_field(store, curves, submit):
    broken = [dataclasses.replace(curves[0], id="\ud800")]
    for field, create in [
        ("name", lambda: store.datasets.create("default", curves, name="\udc80")),
        ("curves", lambda: store.datasets.create("default", broken)),
        ("metadata", lambda: submit(metadata={"\ud800": 1})),
        ("metadata", lambda: submit(metadata={"mass": float("nan")})),
    ]:
        with pytest.raises(InputError) as refusal:
            create()
        assert refusal.value.field == field
    assert (store.datasets.page("default").total, store.jobs.page("default").total) == (1, 0)


def test_an_id_of_any_text_is_simply_not_found(store):
    for text in (AWKWARD, "\ud800", "", "0" * 32):
        for call in (store.datasets.get, store.datasets.curves, store.jobs.get, store.jobs.cancel):
            with pytest.raises(NotFound):
                call("default", text)
        assert store.jobs.page("default", dataset_id=text, offset=10**30).total == 0
        assert store.keys.project_of(text) is None


def test_a_failure_half_way_stores_nothing(store, curves):
    @event.listens_for(store.database.engine, "before_cursor_execute")
    def fail_on_the_curves(_connection, _cursor, statement, *_):
        if statement.startswith("INSERT INTO dataset_curves"):
            raise MemoryError

    with pytest.raises(MemoryError):
        store.datasets.create("default", curves, idempotency=Idempotency("key", "body"))
    assert store.datasets.page("default").total == 0


def test_concurrent_repeats_create_one_dataset(store, curves):
    def create(project="default", body="body"):
        return store.datasets.create(project, curves, idempotency=Idempotency(AWKWARD, body)).id

    (first,) = set(race(*[create] * 8))
    assert store.datasets.page("default").total == 1
    with pytest.raises(IdempotencyMismatch):
        create(body="another body")
    store.keys.create("other")
    assert create("other") != first
    store.datasets.delete("default", first)
    assert create() != first


def test_a_dataset_goes_only_after_its_jobs_and_leaves_no_rows(store, dataset, succeeded):
    with pytest.raises(Conflict):
        store.datasets.delete("default", dataset.id)
    store.jobs.delete("default", succeeded.id)
    store.datasets.delete("default", dataset.id)
    with store.database.connect() as connection:
        for table in (tables.datasets, tables.dataset_curves, tables.jobs, tables.results):
            assert connection.scalar(select(func.count()).select_from(table)) == 0


def test_deleted_data_is_gone_from_the_sqlite_files(tmp_path):
    store = Store(Settings(data_dir=tmp_path / "data"))
    migrate(store.database)
    values = np.random.default_rng(2).normal(size=5000)
    traces = [b"patient-4711", b"study-0815", values[100:104].tobytes()]

    def found():
        files = b"".join(path.read_bytes() for path in (tmp_path / "data").iterdir())
        return [trace in files for trace in traces]

    curve = Curve.of("patient-4711", np.arange(5000.0), values)
    dataset = store.datasets.create("default", [curve], name="study-0815")
    assert found() == [True, True, True]
    store.datasets.delete("default", dataset.id)
    assert found() == [False, False, False]
    assert all(path.stat().st_mode & 0o077 == 0 for path in tmp_path.rglob("*"))


def test_curves_in_a_newer_format_are_refused(curves, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(packing, "FORMAT_VERSION", packing.FORMAT_VERSION + 1)
        blob = packing.pack_curves(curves)
    with pytest.raises(Conflict, match="newer version"):
        packing.unpack_curves(blob)
