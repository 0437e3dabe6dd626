"""What an operator may set. Each field is the environment variable PHASEWISE_<NAME>."""

import base64
import binascii
import re
from pathlib import Path
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import (
    BeforeValidator,
    Field,
    PositiveFloat,
    PositiveInt,
    SecretStr,
    ValidationError,
    field_validator,
    model_validator,
)
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from service.errors import SetupError

MEGABYTE = 2**20
MIN_SECRET_BYTES = 24
# Requests come with or without the root path, which must therefore be told from these.
OWN_PATHS = ("v1", "docs", "assets", "healthz", "readyz", "metrics", "openapi.json")


def _split_on_commas(hosts: object) -> object:
    if isinstance(hosts, str):
        return [host.strip().lower() for host in hosts.split(",") if host.strip()]
    return hosts


def _check_port(url: str) -> None:
    try:
        _ = urlsplit(url).port
    except ValueError:
        # The parser's own message would quote part of a password.
        raise ValueError("its port cannot be read; percent-encode symbols in a password") from None


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="PHASEWISE_",
        env_ignore_empty=True,
        frozen=True,
        allow_inf_nan=False,
        hide_input_in_errors=True,
    )

    # Where things are. Without the addresses, both are SQLite files in data_dir.
    data_dir: Path = Path("phasewise-data")
    database_url: str | None = Field(default=None, repr=False)
    broker_url: str | None = Field(default=None, repr=False)
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    # Access.
    root_path: str = ""
    require_keys: bool = False
    webhook_hosts: Annotated[list[str], NoDecode, BeforeValidator(_split_on_commas)] = []
    webhook_secret: SecretStr | None = None

    # Limits on a request.
    max_body_bytes: PositiveInt = 256 * MEGABYTE
    max_json_depth: PositiveInt = 32
    max_metadata_bytes: PositiveInt = 65_536
    max_files: PositiveInt = 10_001
    max_curves: PositiveInt = 10_000
    max_samples: PositiveInt = 20_000_000
    max_points: PositiveInt = 10_001
    max_page_values: PositiveInt = 5_000_000
    max_request_seconds: PositiveFloat = 120
    max_waiting_clients: PositiveInt = 500

    # Limits on a job.
    max_basis: PositiveInt = 200
    max_chains: PositiveInt = 64
    max_draws: PositiveInt = 1_000_000
    max_memory_bytes: PositiveInt = 8192 * MEGABYTE
    max_run_seconds: PositiveFloat = 6 * 3600
    max_queued_jobs: PositiveInt = 1000
    max_attempts: PositiveInt = 3

    # Workers.
    worker_processes: PositiveInt | None = None
    lease_seconds: float = Field(default=15, ge=1)
    visibility_timeout_seconds: PositiveInt = 3600
    webhook_retry_seconds: PositiveFloat = 5

    @field_validator("log_level", mode="before")
    @classmethod
    def _any_case(cls, level: str) -> str:
        return level.lower()

    @field_validator("database_url")
    @classmethod
    def _supported_database(cls, url: str | None) -> str | None:
        if url is None or re.fullmatch(r"sqlite:///(?!:memory:).+", url):
            return url
        scheme, _, rest = url.partition("://")
        if scheme not in ("postgres", "postgresql", "postgresql+psycopg"):
            raise ValueError("it must be postgresql://USER:PASSWORD@HOST/NAME or sqlite:///FILE")
        _check_port(url)
        return f"postgresql+psycopg://{rest}"

    @field_validator("broker_url")
    @classmethod
    def _supported_broker(cls, url: str | None) -> str | None:
        if url is not None:
            if not url.startswith(("redis://", "rediss://", "redis+socket://")):
                raise ValueError("it must start with redis:// or rediss://, or be left unset")
            _check_port(url)
        return url

    @field_validator("root_path")
    @classmethod
    def _plain_path(cls, path: str) -> str:
        path = path.rstrip("/")
        if not re.fullmatch(r"(/[\w~-][\w.~-]*)*", path, flags=re.ASCII):
            raise ValueError("it must be a path such as /phasewise, of letters, digits and - _ . ~")
        if path and path.split("/")[1] in OWN_PATHS:
            raise ValueError("it must not start with one of the service's own paths, such as /v1")
        return path

    @field_validator("webhook_hosts")
    @classmethod
    def _bare_hosts(cls, hosts: list[str]) -> list[str]:
        if not all(re.fullmatch(r"([a-z0-9._-]+|\[[0-9a-f:]+\])(:\d+)?", host) for host in hosts):
            raise ValueError("list each as HOST or HOST:PORT, with no scheme, path or wildcard")
        return hosts

    @field_validator("webhook_secret")
    @classmethod
    def _strong_secret(cls, secret: SecretStr | None) -> SecretStr | None:
        if secret is None:
            return None
        try:
            raw = base64.b64decode(secret.get_secret_value().removeprefix("whsec_"), validate=True)
        except binascii.Error:
            raw = b""
        if len(raw) < MIN_SECRET_BYTES:
            raise ValueError(f"it must be whsec_ and then {MIN_SECRET_BYTES}+ bytes in base64")
        return secret

    @model_validator(mode="after")
    def _webhooks_are_signed(self) -> Self:
        if self.webhook_hosts and self.webhook_secret is None:
            raise ValueError("PHASEWISE_WEBHOOK_HOSTS needs PHASEWISE_WEBHOOK_SECRET to sign with")
        return self

    @property
    def uses_sqlite(self) -> bool:
        return self.database_url is None or self.database_url.startswith("sqlite")

    @property
    def tick_seconds(self) -> float:
        """How often a worker looks for expired leases, lost messages and webhooks that are due."""
        return min(1.0, self.lease_seconds / 8)


def settings_from_environment() -> Settings:
    """Raises SetupError that names the variable at fault but not its value, a secret perhaps."""
    try:
        return Settings()
    except ValidationError as error:
        faults = [
            "".join(f"PHASEWISE_{name}: ".upper() for name in fault["loc"][:1])
            + fault["msg"].removeprefix("Value error, ")
            for fault in error.errors()
        ]
        raise SetupError("; ".join(faults)) from None
