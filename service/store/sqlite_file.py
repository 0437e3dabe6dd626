"""A SQLite file and the disk under it: deleting must work when that is full, and shrink the file.

Every change goes to the write-ahead log first, so even a delete needs room. A reserve file holds
that room, and a write is refused unless the log can then be moved into the database.
"""

import os
import shutil
import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, cast

from sqlalchemy import Connection, event

from service.errors import StorageFull, Unavailable
from service.settings import MEGABYTE

BUSY_SECONDS = 20
INCREMENTAL = 2
# What SQLite's page cache may hold back from the log until the commit.
CACHE_BYTES = 2 * MEGABYTE
# Other writers wait for one step of shrinking, and get their turn in the pause after it.
LARGEST_STEP_BYTES = 16 * MEGABYTE
PAUSE_SECONDS = 0.1
# With this much free, a refusal says more about the write than about the disk.
AMPLE_BYTES = 64 * MEGABYTE
DISK_FULL = (
    "The database's disk is full. Delete jobs or datasets, or ask the operator to run "
    "`phasewise prune` or to free some space."
)


def configure(raw: sqlite3.Connection, _: object) -> None:
    # Switching a new file to WAL does not wait for other processes, as other statements do.
    for tries_left in reversed(range(50)):
        try:
            if not _pragma(raw, "page_count"):
                raw.execute(f"PRAGMA auto_vacuum = {INCREMENTAL}")
            raw.execute("PRAGMA journal_mode = WAL")
            break
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or not tries_left:
                raise
            time.sleep(0.02)
    # Without fullfsync, macOS leaves a commit in the drive's cache.
    for pragma in ("foreign_keys", "secure_delete", "fullfsync"):
        raw.execute(f"PRAGMA {pragma} = ON")
    raw.execute("PRAGMA synchronous = FULL")
    raw.execute(f"PRAGMA journal_size_limit = {64 * MEGABYTE}")


def is_disk_full(error: BaseException | None) -> bool:
    return getattr(error, "sqlite_errorname", None) in ("SQLITE_FULL", "SQLITE_IOERR_SHMSIZE")


def empty_log(raw: sqlite3.Connection) -> bool:
    """Move the write-ahead log into the database and cut it. False if a reader is in the way."""
    # Writers wait while this waits for readers, so it gives up early on a long one.
    raw.execute("PRAGMA busy_timeout = 2000")
    try:
        # While another process moves the log, SQLite answers "busy" without waiting.
        patience = time.monotonic() + 2
        while _pragma(raw, "wal_checkpoint(TRUNCATE)"):
            if time.monotonic() > patience:
                return False
            time.sleep(0.02)
    except sqlite3.OperationalError as error:
        if not is_disk_full(error):
            raise
    finally:
        raw.execute(f"PRAGMA busy_timeout = {BUSY_SECONDS * 1000}")
    return True


class SqliteFile:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._log = Path(f"{path}-wal")
        self._reserve = path.with_name(f"{path.stem}.reserve")
        # Holds the free bytes at the last refused write, whichever process met it.
        self._refusal = path.with_name(f"{path.stem}.refused-write")

    def size(self) -> int:
        return _size(self._path) + _size(self._log)

    def room_to_delete(self) -> int:
        """Bytes that are enough even with no reserve, and a log that has yet to be moved."""
        return _size(self._log) + MEGABYTE

    def is_full(self) -> bool:
        """There is next to no room, or no more than when a write was last refused."""
        at_refusal = 0
        with suppress(OSError, ValueError):
            at_refusal = int(self._refusal.read_bytes())
        return self._free() < min(at_refusal + MEGABYTE, AMPLE_BYTES)

    @contextmanager
    def transaction(self, connection: Connection) -> Iterator[None]:
        """Takes the one write lock at the start, where it can wait."""
        raw = _raw(connection)
        if self._is_cramped():
            empty_log(raw)

        @event.listens_for(connection, "before_cursor_execute")
        def before(_connection: Connection, _cursor: object, statement: str, *_: Any) -> None:
            if statement.startswith("DELETE"):
                self.release_reserve()
                # Zeros take as much log as the data that they replace. `shrink` removes it too.
                has_room = self._free() > 2 * self.size()
                raw.execute(f"PRAGMA secure_delete = {'ON' if has_room else 'FAST'}")

        try:
            connection.exec_driver_sql("BEGIN IMMEDIATE")
            before_bytes = _bytes(raw, "page_count")
            yield
            growth = _bytes(raw, "page_count") - before_bytes
            if growth > 0:
                self._check_room(before_bytes + growth, growth)
            connection.commit()
        except Exception as error:
            if isinstance(error, StorageFull) or is_disk_full(getattr(error, "orig", None)):
                raw.rollback()
                empty_log(raw)
                with suppress(OSError):
                    self._refusal.write_bytes(b"%d" % self._free())
            raise
        if growth > 0:
            # The file takes its room now, before something else does.
            with suppress(sqlite3.OperationalError):
                _pragma(raw, "wal_checkpoint(PASSIVE)")
            self._note_room()

    def shrink(self, connection: Connection) -> None:
        """Give the free pages back to the disk, and with them whatever was deleted."""
        raw = _raw(connection)
        self.release_reserve()
        try:
            while empty_log(raw):
                # Read first, since that shows this connection a rewrite by another.
                free_pages = _pragma(raw, "freelist_count")
                if _pragma(raw, "auto_vacuum") != INCREMENTAL:
                    self._rewrite(raw)
                elif free_pages:
                    self._shrink_a_step(raw)
                else:
                    return
            raise Unavailable("Another program, such as a backup, is reading it. Try again.")
        finally:
            self._note_room()

    def release_reserve(self) -> None:
        """Only if the disk has no other room."""
        if self._is_cramped():
            with suppress(OSError):
                self._reserve.unlink()

    def _shrink_a_step(self, raw: sqlite3.Connection) -> None:
        step = min(self._free() // 4, LARGEST_STEP_BYTES)
        # `execute` would stop after the first page.
        raw.executescript(f"PRAGMA incremental_vacuum({step // _pragma(raw, 'page_size') + 1})")
        if step == LARGEST_STEP_BYTES and _pragma(raw, "freelist_count"):
            time.sleep(PAUSE_SECONDS)

    def _rewrite(self, raw: sqlite3.Connection) -> None:
        """A file of version 0.1.0 can shrink in steps only after it has been rewritten once."""
        kept = _bytes(raw, "page_count") - _bytes(raw, "freelist_count")
        refusal = StorageFull(
            f"{self._path} must be rewritten once before it can shrink, which takes about "
            f"{kept / 1e6:.1f} MB on its disk and as much in the temporary folder. "
            "Free that much, or prune more."
        )
        if self._room_for_log() < 1.02 * kept:
            raise refusal
        try:
            raw.executescript(f"PRAGMA auto_vacuum = {INCREMENTAL}; VACUUM")
        except sqlite3.OperationalError as error:
            if is_disk_full(error):
                empty_log(raw)
                raise refusal from None
            raise

    def _check_room(self, new_size: int, growth: int) -> None:
        owed_to_reserve = max(0, self._reserve_bytes() - _size(self._reserve))
        if self._free() < new_size - _size(self._path) + min(growth, CACHE_BYTES) + owed_to_reserve:
            raise StorageFull(DISK_FULL)

    def _note_room(self) -> None:
        wanted = self._reserve_bytes()
        with suppress(OSError):
            self._refusal.unlink(missing_ok=True)
            if not wanted <= _size(self._reserve) <= 2 * wanted and self._free() > 2 * wanted:
                self._reserve.touch(mode=0o600)
                # Random, since a file system may compress zeros to nothing.
                self._reserve.write_bytes(os.urandom(wanted * 5 // 4))

    def _reserve_bytes(self) -> int:
        """A delete writes about one page of bookkeeping for every 450 that it frees."""
        return MEGABYTE // 4 + min(_size(self._path) // 256, 8 * MEGABYTE)

    def _is_cramped(self) -> bool:
        return self._free() < self._reserve_bytes()

    def _room_for_log(self) -> int:
        """At most: a log that could not be cut may have unused room at its end."""
        return self._free() + _size(self._log)

    def _free(self) -> int:
        return shutil.disk_usage(self._path.parent).free


def _raw(connection: Connection) -> sqlite3.Connection:
    return cast(sqlite3.Connection, connection.connection.driver_connection)


def _pragma(raw: sqlite3.Connection, name: str) -> int:
    return raw.execute(f"PRAGMA {name}").fetchall()[0][0]


def _bytes(raw: sqlite3.Connection, pages: str) -> int:
    return _pragma(raw, pages) * _pragma(raw, "page_size")


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except OSError:
        return 0
