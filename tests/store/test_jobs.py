import time
from contextlib import closing
from functools import partial

import pytest

from sampler.spec import Spec
from service.errors import Conflict, IdempotencyMismatch, NotFound, QueueFull
from service.store import Store
from service.store.records import Idempotency, Job
from tests.support.racing import race


def test_another_project_sees_and_changes_nothing(store, curves, dataset, succeeded):
    store.keys.create("other")
    own = store.datasets.create("other", curves)
    for call in (
        partial(store.datasets.get, "other", dataset.id),
        partial(store.datasets.curves, "other", dataset.id),
        partial(store.datasets.delete, "other", dataset.id),
        partial(store.jobs.get, "other", succeeded.id),
        partial(store.jobs.cancel, "other", succeeded.id),
        partial(store.jobs.delete, "other", succeeded.id),
        partial(store.jobs.create, "other", dataset.id, Spec()),
        partial(store.jobs.create, "other", own.id, Spec(), reference_job_id=succeeded.id),
        partial(store.results.draws, "other", succeeded.id),
        partial(store.results.parts, "other", succeeded.id, ["part"]),
    ):
        with pytest.raises(NotFound):
            call()
    assert store.datasets.page("other").items == [own]
    assert store.jobs.page("other", dataset_id=dataset.id).total == 0
    assert store.results.parts("default", succeeded.id, ["part", "absent"]) == {"part": b"a part"}


def test_lists_are_newest_first_with_filters_and_pages(store, submit):
    ids = []
    for _ in range(4):
        ids.append(submit().id)
        time.sleep(0.002)
    store.jobs.cancel("default", ids[0])
    page = store.jobs.page("default", state="queued", limit=2, offset=1)
    assert ([job.id for job in page.items], page.total) == ([ids[2], ids[1]], 3)
    assert {job.id for job in store.jobs.get_many([*ids[:2], "0" * 32])} == set(ids[:2])


def test_the_quota_holds_under_concurrent_submissions_and_spares_repeats(settings, dataset):
    with closing(Store(settings.model_copy(update={"max_queued_jobs": 3}))) as store:
        submit = partial(store.jobs.create, "default", dataset.id, Spec())
        repeat = partial(submit, idempotency=Idempotency("key", "body"))
        (first,) = {job.id for job in race(*[repeat] * 6)}
        assert race(*[submit] * 8).count(QueueFull) == 6
        assert repeat().id == first
        with pytest.raises(IdempotencyMismatch):
            submit(idempotency=Idempotency("key", "another body"))
        store.lifecycle.claim(first)
        assert submit().state == "queued"


def test_a_reference_must_have_succeeded_and_stays_while_it_is_needed(store, submit, succeeded):
    follower = submit(reference_job_id=succeeded.id)
    with pytest.raises(Conflict, match="must have succeeded"):
        submit(reference_job_id=follower.id)
    with pytest.raises(Conflict, match=follower.id):
        store.jobs.delete("default", succeeded.id)
    claim = store.lifecycle.claim(follower.id)
    with pytest.raises(Conflict, match=follower.id):
        store.jobs.delete("default", succeeded.id)
    store.lifecycle.succeed(claim, b"own draws", {})
    store.jobs.delete("default", succeeded.id)
    assert store.results.draws("default", follower.id) == b"own draws"


def test_a_submission_racing_a_delete_never_leaves_an_orphan(store, curves, submit):
    for _ in range(10):
        dataset, reference = store.datasets.create("default", curves), submit()
        store.lifecycle.succeed(store.lifecycle.claim(reference.id), b"draws", {})
        for create, delete in [
            (
                partial(store.jobs.create, "default", dataset.id, Spec()),
                partial(store.datasets.delete, "default", dataset.id),
            ),
            (
                partial(submit, reference_job_id=reference.id),
                partial(store.jobs.delete, "default", reference.id),
            ),
        ]:
            created, deleted = race(create, delete)
            assert deleted is Conflict if isinstance(created, Job) else deleted is None


def test_cancel_may_be_repeated_but_undoes_no_result(store, submit, succeeded):
    job = submit()
    assert store.jobs.cancel("default", job.id) == store.jobs.cancel("default", job.id)
    assert store.lifecycle.claim(job.id) is None
    with pytest.raises(Conflict, match="cancelled"):
        store.results.draws("default", job.id)
    with pytest.raises(Conflict, match="succeeded"):
        store.jobs.cancel("default", succeeded.id)
    assert store.monitor.metrics().ended == {"succeeded": 1, "failed": 0, "cancelled": 1}
