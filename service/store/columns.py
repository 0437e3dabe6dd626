"""Column types, ids and a clock that behave alike on SQLite and PostgreSQL."""

import hashlib
import json
import re
import uuid
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import ColumnElement, Dialect, Double, Text, TypeDecorator, false
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement

from sampler.notices import InputError


class Json(TypeDecorator[Any]):
    """JSON as ASCII text. Users' text goes in these, since PostgreSQL's text cannot hold NUL."""

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: Any, dialect: Dialect) -> str | None:
        return None if value is None else json.dumps(value)

    def process_result_value(self, value: str | None, dialect: Dialect) -> Any:
        return None if value is None else json.loads(value)


class Moment(TypeDecorator[Any]):
    """Seconds since 1970, written as `Now() + seconds` and read as a datetime."""

    impl = Double
    cache_ok = True

    def process_result_value(self, value: float | None, dialect: Dialect) -> datetime | None:
        return None if value is None else datetime.fromtimestamp(value, UTC)


class Now(FunctionElement[float]):
    """The database's clock: the one clock that all workers share."""

    type = Double()
    inherit_cache = True


@compiles(Now, "sqlite")
def _now_on_sqlite(*_: Any, **__: Any) -> str:
    return "((julianday('now') - 2440587.5) * 86400.0)"


@compiles(Now, "postgresql")
def _now_on_postgresql(*_: Any, **__: Any) -> str:
    return "date_part('epoch', clock_timestamp())"


def new_id() -> str:
    return uuid.uuid4().hex


def is_id(column: ColumnElement[str], text: str) -> ColumnElement[bool]:
    """Compare with a client's text, which reaches the database only if it looks like an id."""
    return column == text if re.fullmatch(r"[0-9a-f]{1,32}", text) else false()


def digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="surrogatepass")).hexdigest()


def check_servable(fields: dict[str, Any]) -> None:
    """Refuse what JSON cannot carry: once stored, it would break every list that shows it."""
    for name, value in fields.items():
        try:
            json.dumps(value, ensure_ascii=False, allow_nan=False).encode()
        except UnicodeEncodeError:
            message = f"There is text in {name} that is not valid Unicode."
            raise InputError(message, field=name) from None
        except ValueError:
            message = f"There is a number in {name} that is not finite."
            raise InputError(message, field=name) from None
