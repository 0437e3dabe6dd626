"""What a succeeded job left: its draws, and parts that are ready to serve."""

from collections.abc import Collection

from sqlalchemy import select

from service.errors import Conflict, NotFound
from service.store import owned
from service.store.database import Database
from service.store.tables import jobs, results

DRAWS = "draws"


class Results:
    """Raises NotFound for a job that is not the project's, and Conflict until it has succeeded."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def parts(self, project: str, job_id: str, names: Collection[str]) -> dict[str, bytes]:
        """Leaves out a part that the job's version did not store: compute it from the draws."""
        query = select(results).where(results.c.job_id == job_id, results.c.name.in_(names))
        with self._database.connect() as connection:
            state = owned.find(connection, jobs, project, job_id).state
            if state != "succeeded":
                raise Conflict(f"Only a job that succeeded has results. Its state is {state}.")
            return {row.name: row.content for row in connection.execute(query)}

    def draws(self, project: str, job_id: str) -> bytes:
        """The argument of `Posterior.from_bytes`."""
        if draws := self.parts(project, job_id, [DRAWS]).get(DRAWS):
            return draws
        raise NotFound("The job has just been deleted.")
