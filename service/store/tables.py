"""The tables. A change here needs a migration; a test holds the two equal."""

from sqlalchemy import (
    BigInteger,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    UniqueConstraint,
)

from service.store.columns import Json, Moment

metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
    }
)

projects = Table("projects", metadata, Column("name", Text, primary_key=True))

api_keys = Table(
    "api_keys",
    metadata,
    Column("id", Text, primary_key=True),
    Column("project", ForeignKey("projects.name"), nullable=False),
    Column("digest", Text, nullable=False, unique=True),
    Column("created_at", Moment, nullable=False),
    Column("revoked_at", Moment),
)

# An idempotency key sits in the row that it created, so the two commit and vanish together.
datasets = Table(
    "datasets",
    metadata,
    Column("id", Text, primary_key=True),
    Column("project", ForeignKey("projects.name"), nullable=False),
    Column("idempotency_key", Text),
    Column("fingerprint", Text),
    Column("description", Json, nullable=False),
    Column("created_at", Moment, nullable=False),
    UniqueConstraint("project", "idempotency_key"),
    Index(None, "project", "created_at"),
)

dataset_curves = Table(
    "dataset_curves",
    metadata,
    Column("dataset_id", ForeignKey("datasets.id", ondelete="CASCADE"), primary_key=True),
    Column("content", LargeBinary, nullable=False),
)

jobs = Table(
    "jobs",
    metadata,
    Column("id", Text, primary_key=True),
    Column("project", ForeignKey("projects.name"), nullable=False),
    Column("idempotency_key", Text),
    Column("fingerprint", Text),
    Column("dataset_id", ForeignKey("datasets.id"), nullable=False, index=True),
    # No foreign key: a job that has ended outlives its reference.
    Column("reference_job_id", Text),
    Column("spec", Json, nullable=False),
    Column("callback_url", Json),
    Column("metadata", Json, nullable=False),
    Column("warnings", Json, nullable=False),
    Column("state", Text, nullable=False),
    Column("progress", Json, nullable=False),
    Column("error", Json),
    Column("attempt", Integer, nullable=False),
    # Fences a worker's writes. Unlike attempt, it does not go down when a job is handed back.
    Column("claims", Integer, nullable=False),
    Column("lease_until", Moment),
    Column("publish_at", Moment, nullable=False),
    Column("republished", Integer, nullable=False),
    Column("created_at", Moment, nullable=False),
    Column("started_at", Moment),
    Column("finished_at", Moment),
    UniqueConstraint("project", "idempotency_key"),
    Index(None, "project", "created_at"),
    Index(None, "state", "created_at"),
)

results = Table(
    "results",
    metadata,
    Column("job_id", ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
    Column("name", Text, primary_key=True),
    Column("content", LargeBinary, nullable=False),
)

webhooks = Table(
    "webhooks",
    metadata,
    Column("job_id", ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
    Column("tries", Integer, nullable=False),
    Column("due_at", Moment, nullable=False, index=True),
)

workers = Table(
    "workers",
    metadata,
    Column("id", Text, primary_key=True),
    Column("seen_at", Moment, nullable=False),
)

# Jobs that have ended, by state and run time. Deleting a job leaves these counters alone.
tallies = Table(
    "tallies",
    metadata,
    Column("state", Text, primary_key=True),
    Column("up_to_seconds", Double, primary_key=True),
    Column("jobs", BigInteger, nullable=False),
    Column("seconds", Double, nullable=False),
)
