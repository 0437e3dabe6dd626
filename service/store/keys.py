"""API keys. A key is 256 random bits, so a plain SHA-256 of it is safe to store."""

import re
import secrets

from sqlalchemy import func, insert, select, update

from service.errors import BadRequest, NotFound
from service.store.columns import Now, digest, is_id
from service.store.database import Database, upsert
from service.store.records import Key
from service.store.tables import api_keys, projects

_PUBLIC = (api_keys.c.id, api_keys.c.project, api_keys.c.created_at, api_keys.c.revoked_at)


class Keys:
    def __init__(self, database: Database) -> None:
        self._database = database

    def create(self, project: str) -> tuple[Key, str]:
        """The record and the key itself, which cannot be recovered. Makes the project if new."""
        if not (project.isprintable() and re.fullmatch(r"\S(.{0,98}\S)?", project)):
            raise BadRequest(
                "A project's name has 1 to 100 printable characters, and no space at either end."
            )
        key_id = secrets.token_hex(6)
        secret = f"pw_{key_id}_{secrets.token_hex(32)}"
        with self._database.transaction() as connection:
            new_project = upsert(connection, projects).values(name=project)
            connection.execute(new_project.on_conflict_do_nothing())
            row = connection.execute(
                insert(api_keys)
                .values(id=key_id, project=project, digest=digest(secret), created_at=Now())
                .returning(*_PUBLIC)
            ).one()
        return Key(*row), secret

    def project_of(self, secret: str) -> str | None:
        """None for a key that is unknown or revoked."""
        valid = (api_keys.c.digest == digest(secret)) & api_keys.c.revoked_at.is_(None)
        with self._database.connect() as connection:
            return connection.scalar(select(api_keys.c.project).where(valid))

    def any_created(self) -> bool:
        """Revoked keys count, so revoking the last one does not open the service."""
        with self._database.connect() as connection:
            return connection.scalar(select(api_keys.c.id).limit(1)) is not None

    def all(self) -> list[Key]:
        with self._database.connect() as connection:
            rows = connection.execute(select(*_PUBLIC).order_by(api_keys.c.created_at))
            return [Key(*row) for row in rows]

    def revoke(self, key_id: str) -> None:
        statement = (
            update(api_keys)
            .where(is_id(api_keys.c.id, key_id))
            .values(revoked_at=func.coalesce(api_keys.c.revoked_at, Now()))
        )
        with self._database.connect() as connection:
            if not connection.execute(statement).rowcount:
                raise NotFound("There is no key with this id. `phasewise keys list` shows the ids.")
