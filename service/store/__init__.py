"""Everything that is stored, and the only SQL. Calls block, and any thread may make them."""

from service.settings import Settings
from service.store.database import Database
from service.store.datasets import Datasets
from service.store.jobs import Jobs
from service.store.keys import Keys
from service.store.lifecycle import Lifecycle
from service.store.monitor import Monitor
from service.store.outbox import Outbox
from service.store.results import Results


class Store:
    """Connects on first use. Any call raises `Unavailable` while the database is down."""

    def __init__(self, settings: Settings) -> None:
        self.database = Database(settings)
        self.datasets = Datasets(self.database)
        self.jobs = Jobs(self.database, settings)
        self.results = Results(self.database)
        self.keys = Keys(self.database)
        self.lifecycle = Lifecycle(self.database, settings)
        self.outbox = Outbox(self.database)
        self.monitor = Monitor(self.database, settings)

    def ping(self) -> None:
        """Raises Unavailable if the database is down, SetupError if it needs migrating."""
        from service.store.schema import check_current  # Alembic is slow to import.

        check_current(self.database)

    def close(self) -> None:
        self.database.engine.dispose()
