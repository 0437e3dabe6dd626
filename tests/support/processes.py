"""Find programs and ports, wait for things, and end what a test started."""

import os
import secrets
import shutil
import socket
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

REPOSITORY = Path(__file__).parents[2]


def unavailable(reason):
    """Skip on a developer's machine. CI has everything, so there it is a failure."""
    if os.environ.get("CI") == "true":
        pytest.fail(reason)
    pytest.skip(reason)


def find_program(name, *folders):
    path = os.pathsep.join([*map(str, folders), os.environ.get("PATH", "")])
    return shutil.which(name, path=path) or unavailable(f"{name} is not installed")


def free_port():
    """From below the ephemeral range, so no outgoing connection takes it during a restart."""
    while True:
        port = 15_000 + secrets.randbelow(15_000)
        with suppress(OSError), socket.socket() as probe:
            probe.bind(("127.0.0.1", port))
            return port


def clean_environment(**settings):
    """This process's environment, with the given settings in place of any that it has."""
    kept = {name: text for name, text in os.environ.items() if not name.startswith("PHASEWISE_")}
    given = {f"PHASEWISE_{name.upper()}": value for name, value in settings.items()}
    return kept | {name: str(value) for name, value in given.items() if value is not None}


def wait_until(condition, what, seconds=60):
    """The condition's first true value. The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {seconds} s for {what}")
        time.sleep(0.03)
    return value


def family(pid):
    """A process and all its descendants."""
    try:
        process = psutil.Process(pid)
        return [process, *process.children(recursive=True)]
    except psutil.NoSuchProcess:
        return []


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def wait_until_gone(processes):
    wait_until(lambda: not any(map(is_alive, processes)), "the processes to end", seconds=20)


def kill_family(process):
    """kill -9 a Popen and its descendants."""
    members = family(process.pid) if process.poll() is None else []
    for member in members:
        with suppress(psutil.NoSuchProcess):
            member.kill()
    process.wait()
    wait_until_gone(members)
