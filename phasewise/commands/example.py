"""The simulated example that `make run` aligns."""

import sys
import time
from contextlib import closing

from sampler import __version__
from sampler.simulate import hop
from sampler.spec import Spec
from service.errors import ServiceError
from service.messaging.queue import JobQueue
from service.settings import Settings
from service.store import Store
from service.store.records import DEFAULT_PROJECT, Idempotency, Job

RESULTS = ("aligned", "warps", "templates", "contrasts", "summary")


def run_example(settings: Settings, url: str) -> None:
    print("Aligning an example: 40 simulated hops in two groups ...", flush=True)
    with closing(Store(settings)) as store, closing(JobQueue(settings)) as queue:
        try:
            job = _submit(store)
            queue.publish(job.id)
            while not job.ended:
                time.sleep(0.2)
                job = store.jobs.get(DEFAULT_PROJECT, job.id)
            needs_key = settings.require_keys or store.keys.any_created()
        except ServiceError as error:
            print(f"The example did not finish. {error}", file=sys.stderr)
            return
    address = f"{url}/v1/jobs/{job.id}"
    if job.state != "succeeded":
        print(f"The example's state is {job.state}: see {address}", file=sys.stderr)
        return
    links = {"web page": f"{url}/"} | {name: f"{address}/{name}" for name in ("report", *RESULTS)}
    lines = ["The example is aligned.", *(f"  {name:<10} {link}" for name, link in links.items())]
    if needs_key:
        lines.append(f"These need a key of the project {DEFAULT_PROJECT!r}.")
    print("\n".join(lines), flush=True)


def _submit(store: Store) -> Job:
    """A second run finds the first run's dataset and job."""
    once = Idempotency(f"phasewise-example-{__version__}", "example")
    curves = hop(seed=1, group_sizes=(20, 20)).curves
    dataset = store.datasets.create(
        DEFAULT_PROJECT, curves, name="Example: simulated hops", idempotency=once
    )
    spec = Spec.model_validate({"sampling": {"seed": 1}})
    return store.jobs.create(DEFAULT_PROJECT, dataset.id, spec, idempotency=once)
