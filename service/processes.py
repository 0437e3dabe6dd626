"""What the long-running commands share: opening the store, stopping, and counting cores."""

import logging
import os
import signal
import sys
from types import FrameType

from sampler.pool import available_cores
from service.errors import StorageFull, Unavailable
from service.settings import Settings
from service.store import Store
from service.store.database import outage_cause
from service.store.schema import migrate

log = logging.getLogger(__name__)

STOP_SIGNALS = [signal.SIGINT, signal.SIGTERM]
if sys.platform == "win32":
    STOP_SIGNALS.append(signal.SIGBREAK)
# Each chain process takes memory while idle, and few jobs have more chains than this.
MOST_DEFAULT_PROCESSES = 16


def open_store(settings: Settings) -> Store:
    """SQLite is migrated here; PostgreSQL only by `phasewise migrate`, and may be down for now."""
    store = Store(settings)
    if store.database.file:
        try:
            migrate(store.database)
        except StorageFull:
            # Even opening the file takes a little room.
            store.database.file.release_reserve()
            migrate(store.database)
    try:
        store.ping()
    except Unavailable as error:
        log.warning("Starting without the database", extra={"cause": outage_cause(error)})
    return store


def interrupt_on_stop_signals() -> None:
    """Make the first SIGINT or SIGTERM raise KeyboardInterrupt, and let the clean-up finish."""

    def interrupt(_number: int, _frame: FrameType | None) -> None:
        ignore_stop_signals()
        raise KeyboardInterrupt

    for number in STOP_SIGNALS:
        signal.signal(number, interrupt)


def ignore_stop_signals() -> None:
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)


def hide_working_folder_from_children() -> None:
    """Libraries start Python with -m or -c, which would import a user's own `signal.py`."""
    os.environ["PYTHONSAFEPATH"] = "1"


def processes_per_worker(settings: Settings, workers: int = 1) -> int:
    share = max(1, available_cores() // max(1, workers))
    return settings.worker_processes or min(share, MOST_DEFAULT_PROCESSES)
