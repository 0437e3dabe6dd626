"""The simulated study: written to a folder for the tutorial, or aligned by `make run`."""

import shlex
import sys
import textwrap
import time
from contextlib import closing
from pathlib import Path

from phasewise.commands.example_study import SUBJECTS, study_files
from sampler import __version__
from sampler.analysis.wording import UnitNames
from sampler.spec import Spec
from service import results
from service.errors import BadRequest, ServiceError
from service.messaging.queue import JobQueue
from service.reading.files import read_files
from service.reading.options import ReadOptions
from service.settings import Settings
from service.store import Store
from service.store.posteriors import load_posterior
from service.store.records import DEFAULT_PROJECT, Idempotency, Job

RESULTS = ("findings", "effects", "aligned", "warps", "templates", "contrasts", "summary")
SIGNALS = "HipAngles:X,KneeAngles:X,AnkleAngles:X"
PATTERN = "{subject}/{group}/*"


def write_example(folder: Path) -> None:
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise BadRequest(f"{folder} exists and is not an empty folder. Name a new one.")
    files = study_files()
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    print(
        f"Wrote {len(files)} simulated C3D trials to {folder}: {SUBJECTS} people walk with and "
        f"without a knee brace. To align them:\n  phasewise align {shlex.quote(str(folder))} "
        f'--signals {SIGNALS} --cut foot_strike --sides both --path-pattern "{PATTERN}" '
        "--out results"
    )


def run_example(settings: Settings, url: str) -> None:
    print("Aligning an example: simulated walking with and without a knee brace ...", flush=True)
    with closing(Store(settings)) as store, closing(JobQueue(settings)) as queue:
        try:
            job = _submit(store)
            queue.publish(job.id)
            while not job.ended:
                time.sleep(0.2)
                job = store.jobs.get(DEFAULT_PROJECT, job.id)
            found = _findings(store, job) if job.state == "succeeded" else []
            needs_key = settings.require_keys or store.keys.any_created()
        except ServiceError as error:
            print(f"The example did not finish. {error}", file=sys.stderr)
            return
    address = f"{url}/v1/jobs/{job.id}"
    if job.state != "succeeded":
        print(f"The example's state is {job.state}: see {address}", file=sys.stderr)
        return
    links = {"web page": f"{url}/"} | {name: f"{address}/{name}" for name in ("report", *RESULTS)}
    lines = ["The example is aligned.", *(textwrap.fill(sentence, 100) for sentence in found)]
    lines += [f"  {name:<10} {link}" for name, link in links.items()]
    if needs_key:
        lines.append(f"These need a key of the project {DEFAULT_PROJECT!r}.")
    print("\n".join(lines), flush=True)


def _findings(store: Store, job: Job) -> list[str]:
    dataset = store.datasets.get(DEFAULT_PROJECT, job.dataset_id)
    units = UnitNames(dataset.time_unit, dataset.signal_units)
    found = results.findings(load_posterior(store, job), units=units)
    return [*found["caveats"], *found["sentences"]]


def _submit(store: Store) -> Job:
    """A second run finds the first run's dataset and job."""
    once = Idempotency(f"phasewise-walking-{__version__}", "example")
    walks = [(name, content) for name, content in study_files().items() if "static" not in name]
    options = ReadOptions(signals=SIGNALS, cut="foot_strike", sides="left", path_pattern=PATTERN)
    read = read_files(walks, options)
    dataset = store.datasets.create(
        DEFAULT_PROJECT,
        read.curves,
        name="Example: simulated walking with a knee brace",
        time_unit=read.time_unit,
        signal_units=read.signal_units,
        warnings=read.warnings,
        reading=read.how,
        files=read.files,
        cycles=read.cuts.subjects if read.cuts else (),
        idempotency=once,
    )
    # The knee alone times a stride well, and sooner than all three joints do.
    spec = Spec.model_validate({"model": {"signals": ["KneeAngles:X"]}, "sampling": {"seed": 1}})
    return store.jobs.create(DEFAULT_PROJECT, dataset.id, spec, idempotency=once)
