"""A server for one run of `phasewise align`, so that its data takes the service's own path."""

import os
import re
import shutil
import signal
import sqlite3
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from service.errors import SetupError

DATABASE = "phasewise.db"
PROJECT = "align"
STOP_SECONDS = 15


@dataclass(frozen=True)
class PrivateServer:
    url: str
    key: str
    folder: Path

    def copy_database(self, target: Path) -> None:
        target.touch(mode=0o600)
        with (
            closing(sqlite3.connect(self.folder / DATABASE)) as source,
            closing(sqlite3.connect(target)) as copy,
        ):
            source.backup(copy)


@contextmanager
def private_server(earlier_database: Path | None = None) -> Iterator[PrivateServer]:
    """On a free loopback port, in a temporary folder, with a key that only the caller knows."""
    with tempfile.TemporaryDirectory(prefix="phasewise-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        if earlier_database:
            shutil.copyfile(earlier_database, folder / DATABASE)
        # Empty settings count as unset: a lab's real database and broker are not ours to use.
        own = {"DATA_DIR": name, "DATABASE_URL": "", "BROKER_URL": "", "LOG_LEVEL": "error"}
        with (
            (folder / "log").open("ab") as log,
            subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
                env=os.environ | {f"PHASEWISE_{key}": value for key, value in own.items()},
                start_new_session=True,
            ) as server,
        ):
            assert server.stdin and server.stdout
            try:
                key = server.stdout.readline().strip()
                address = re.search(r"http://[\d.]+:\d+", server.stdout.readline())
                if not address:
                    raise SetupError("The built-in server did not start.")
                yield PrivateServer(address[0], key, folder)
            except Exception:
                # The log is about to be deleted, and may hold the only account of the fault.
                sys.stderr.write((folder / "log").read_text(errors="replace")[-4000:])
                raise
            finally:
                server.stdin.close()
                with suppress(subprocess.TimeoutExpired):
                    server.wait(STOP_SECONDS)
                server.kill()


def _serve_until_input_closes() -> None:
    """Standard input closes however the caller ends, even by kill -9."""
    from phasewise.commands.serve import serve
    from service.processes import open_store
    from service.settings import settings_from_environment

    def stop_at_end_of_input() -> None:
        os.read(0, 1)
        signal.raise_signal(signal.SIGTERM)

    threading.Thread(target=stop_at_end_of_input, daemon=True).start()
    settings = settings_from_environment()
    with closing(open_store(settings)) as store:
        print(store.keys.create(PROJECT)[1], flush=True)
    serve(settings, "127.0.0.1", 0, workers=1, example=False)


if __name__ == "__main__":
    _serve_until_input_closes()
