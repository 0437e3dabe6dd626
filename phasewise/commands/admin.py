"""The operator's short commands: `migrate`, `prune`, `worker --check` and `keys`."""

import socket
import sys
from contextlib import closing

from service.errors import SetupError, StorageFull, Unavailable
from service.processes import open_store
from service.settings import MEGABYTE, Settings
from service.store import Store, pruning, schema
from service.store.database import outage_cause, sqlite_path
from service.store.records import DEFAULT_PROJECT


def migrate(settings: Settings) -> None:
    with closing(Store(settings)) as store:
        schema.migrate(store.database)
        store.database.scrub()
        print(f"{store.database.name} is up to date.")


def prune(settings: Settings, days: float, dry_run: bool) -> None:
    from service.store.broker import shrink_broker  # kombu is slow to import.

    if (path := sqlite_path(settings)) and not path.exists():
        raise SetupError(f"There is no database at {path}. Give the --data-dir that `serve` has.")
    with closing(open_store(settings)) as store:
        database = store.database
        before = database.size()
        try:
            pruned = pruning.prune(database, days, dry_run=dry_run)
        except StorageFull as error:
            room = database.file.room_to_delete() if database.file else MEGABYTE
            raise SetupError(
                f"The disk has no room even to delete. Free {_megabytes(room)} on it, leaving the "
                "database's own files alone, and prune again."
            ) from error
        print(
            f"{'Would delete' if dry_run else 'Deleted'} {_count(pruned.jobs, 'job')} and "
            f"{_count(pruned.datasets, 'dataset')}, with {_megabytes(pruned.content_bytes)}."
        )
        if pruned.spared_jobs:
            spared = _count(pruned.spared_jobs, "old job")
            print(f"Spared {spared}, as another job's reference or with a webhook still to send.")
        if dry_run:
            return
        shrink_broker(settings)
        try:
            database.shrink()
        except Unavailable as error:
            raise SetupError(f"The database did not shrink: {outage_cause(error)}") from error
        print(f"{database.name} went from {_megabytes(before)} to {_megabytes(database.size())}.")


def check_worker(settings: Settings) -> None:
    with closing(Store(settings)) as store:
        hosts = [worker_id.partition(":")[0] for worker_id in store.monitor.workers_alive()]
    if socket.gethostname() not in hosts:
        raise SetupError("No worker on this host has given a sign of life lately.")


def create_key(settings: Settings, project: str) -> None:
    """Standard output gets the key alone, so that a script can capture it."""
    with closing(open_store(settings)) as store:
        is_first = not store.keys.any_created()
        has_keyless_data = is_first and store.datasets.page(DEFAULT_PROJECT, limit=1).total > 0
        key, secret = store.keys.create(project)
        print(secret)
        _tell(f"Key {key.id} of project {project!r} is in {store.database.name}.")
        _tell("Keep it now: it cannot be shown again.")
        if is_first:
            _tell("From now on every request needs a key.")
        if has_keyless_data and project != DEFAULT_PROJECT:
            _tell(f"To reach what was stored before: phasewise keys create {DEFAULT_PROJECT}")


def list_keys(settings: Settings) -> None:
    with closing(open_store(settings)) as store:
        keys = store.keys.all()
        if not keys:
            _tell(f"There are no keys in {store.database.name}.")
        for key in keys:
            state = "revoked" if key.revoked_at else "active"
            print(f"{key.id}  {key.created_at:%Y-%m-%dT%H:%M:%SZ}  {state:<7}  {key.project}")


def revoke_key(settings: Settings, key_id: str) -> None:
    with closing(open_store(settings)) as store:
        store.keys.revoke(key_id)
    _tell(f"Key {key_id} is revoked.")


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _megabytes(size: int) -> str:
    return f"{size / 1e6:.1f} MB"


def _tell(message: str) -> None:
    print(message, file=sys.stderr)
