"""The first tables, and the project that owns what is stored before any key exists."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    projects = _table("projects", ["name"], _required("name", sa.Text))
    op.bulk_insert(projects, [{"name": "default"}])
    _table(
        "api_keys",
        ["id"],
        _required("id", sa.Text),
        _refers("api_keys", "project", "projects.name"),
        _required("digest", sa.Text),
        _required("created_at", sa.Double),
        sa.Column("revoked_at", sa.Double),
        sa.UniqueConstraint("digest", name="uq_api_keys_digest"),
    )
    _owned_table("datasets", _required("description", sa.Text))
    _table(
        "dataset_curves",
        ["dataset_id"],
        _refers("dataset_curves", "dataset_id", "datasets.id", ondelete="CASCADE"),
        _required("content", sa.LargeBinary),
    )
    _owned_table(
        "jobs",
        _refers("jobs", "dataset_id", "datasets.id"),
        *(sa.Column(name, sa.Text) for name in ("reference_job_id", "callback_url", "error")),
        *(_required(name, sa.Text) for name in ("spec", "metadata", "warnings")),
        *(_required(name, sa.Text) for name in ("state", "progress")),
        *(_required(name, sa.Integer) for name in ("attempt", "claims", "republished")),
        _required("publish_at", sa.Double),
        *(sa.Column(name, sa.Double) for name in ("lease_until", "started_at", "finished_at")),
    )
    op.create_index("ix_jobs_dataset_id", "jobs", ["dataset_id"])
    op.create_index("ix_jobs_state_created_at", "jobs", ["state", "created_at"])
    _table(
        "results",
        ["job_id", "name"],
        _refers("results", "job_id", "jobs.id", ondelete="CASCADE"),
        _required("name", sa.Text),
        _required("content", sa.LargeBinary),
    )
    _table(
        "webhooks",
        ["job_id"],
        _refers("webhooks", "job_id", "jobs.id", ondelete="CASCADE"),
        _required("tries", sa.Integer),
        _required("due_at", sa.Double),
    )
    op.create_index("ix_webhooks_due_at", "webhooks", ["due_at"])
    _table("workers", ["id"], _required("id", sa.Text), _required("seen_at", sa.Double))
    _table(
        "tallies",
        ["state", "up_to_seconds"],
        _required("state", sa.Text),
        _required("up_to_seconds", sa.Double),
        _required("jobs", sa.BigInteger),
        _required("seconds", sa.Double),
    )
    if op.get_bind().dialect.name == "postgresql":
        # Compressing floating-point numbers is slow and saves little.
        for table in ("dataset_curves", "results"):
            op.execute(f"ALTER TABLE {table} ALTER COLUMN content SET STORAGE EXTERNAL")


def _table(name: str, key: list[str], *items: sa.schema.SchemaItem) -> sa.Table:
    return op.create_table(name, *items, sa.PrimaryKeyConstraint(*key, name=f"pk_{name}"))


def _owned_table(name: str, *items: sa.schema.SchemaItem) -> None:
    _table(
        name,
        ["id"],
        _required("id", sa.Text),
        _refers(name, "project", "projects.name"),
        sa.Column("idempotency_key", sa.Text),
        sa.Column("fingerprint", sa.Text),
        _required("created_at", sa.Double),
        *items,
        sa.UniqueConstraint(
            "project", "idempotency_key", name=f"uq_{name}_project_idempotency_key"
        ),
    )
    op.create_index(f"ix_{name}_project_created_at", name, ["project", "created_at"])


def _required(name: str, kind: type[sa.types.TypeEngine]) -> sa.Column:
    return sa.Column(name, kind, nullable=False)


def _refers(table: str, name: str, target: str, ondelete: str | None = None) -> sa.Column:
    key = sa.ForeignKey(target, name=f"fk_{table}_{name}", ondelete=ondelete)
    return sa.Column(name, sa.Text, key, nullable=False)
