"""A private PostgreSQL and Redis, which a test may stop, freeze and restart."""

import os
import secrets
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import psycopg
import redis

from tests.support.processes import find_program, free_port, kill_family, wait_until

# PostgreSQL refuses to run as root.
POSTGRES_ACCOUNT = "nobody" if os.geteuid() == 0 else None
QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


class Server:
    @contextmanager
    def stopped(self):
        self.stop()
        try:
            yield
        finally:
            self.start()


class Postgres(Server):
    def __init__(self):
        folders = sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True)
        self._programs = Path(find_program("initdb", *folders)).resolve().parent
        self.port = free_port()
        self.folder = Path(tempfile.mkdtemp(prefix="phasewise-postgres-"))
        if POSTGRES_ACCOUNT:
            shutil.chown(self.folder, POSTGRES_ACCOUNT)
        options = ["--auth=trust", "--username=phasewise", "--encoding=UTF8", "--no-locale"]
        subprocess.run(
            [self.program("initdb"), *options, "--no-sync", "--wal-segsize=1", self.folder],
            user=POSTGRES_ACCOUNT,
            cwd=self.folder,
            check=True,
            stdout=subprocess.DEVNULL,
        )
        self._process = None
        self.start()

    def program(self, name):
        return self._programs / name

    def url(self, database):
        return f"postgresql://phasewise@127.0.0.1:{self.port}/{database}"

    def new_database(self):
        """The address of an empty database."""
        name = f"test_{secrets.token_hex(6)}"
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self.url(name)

    def start(self):
        options = [f"--port={self.port}", "--listen_addresses=127.0.0.1", "--fsync=off"]
        self._process = subprocess.Popen(
            [self.program("postgres"), "-D", self.folder, *options, "--unix_socket_directories="],
            user=POSTGRES_ACCOUNT,
            cwd=self.folder,
            **QUIET,
        )
        wait_until(self._answers, "PostgreSQL to start")

    def stop(self):
        """As in a crash: connections are cut, and the next start replays the log."""
        self._process.send_signal(signal.SIGQUIT)
        self._process.wait()

    def close(self):
        self.stop()
        shutil.rmtree(self.folder)

    def _answers(self):
        assert self._process.poll() is None, "PostgreSQL did not start"
        try:
            psycopg.connect(self.url("postgres")).close()
        except psycopg.OperationalError:
            return False
        return True


class Redis(Server):
    """Keeps nothing on disk, so it comes back empty."""

    def __init__(self):
        self._program = find_program("redis-server")
        self.port = free_port()
        self._folder = tempfile.TemporaryDirectory(prefix="phasewise-redis-")
        self._databases_used = 0
        self.start()

    def new_database(self):
        self._databases_used += 1
        return f"redis://127.0.0.1:{self.port}/{self._databases_used}"

    def start(self):
        options = ["--bind", "127.0.0.1", "--save", "", "--databases", "1000"]
        self._process = subprocess.Popen(
            [self._program, "--port", str(self.port), *options], cwd=self._folder.name, **QUIET
        )
        wait_until(self._answers, "Redis to start")

    def stop(self):
        kill_family(self._process)

    @contextmanager
    def frozen(self):
        self._process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self._process.send_signal(signal.SIGCONT)

    def close(self):
        self.stop()
        self._folder.cleanup()

    def _answers(self):
        assert self._process.poll() is None, "Redis did not start"
        try:
            with redis.Redis("127.0.0.1", self.port, retry=None) as client:
                return client.ping()
        except redis.ConnectionError:
            return False
