"""Long-lived processes that run chains side by side."""

import subprocess
import sys
import time
import traceback
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from functools import partial
from importlib import import_module
from multiprocessing.connection import wait
from typing import Any, Self, TypeVar, cast

import numpy as np
from threadpoolctl import threadpool_limits

from sampler.children import Connection, start_child
from sampler.cores import available_cores
from sampler.heartbeat import beat

__all__ = ["ChainPool", "ChainProcessDied", "Task", "available_cores", "keep_freed_memory"]

Result = TypeVar("Result")
# A task yields once per step of work. Its argument is a slot: what it leaves there is found
# again by the task in the same position of the next `run`.
Task = Callable[[dict[str, Any]], Generator[None, None, Result]]
REPORT_SECONDS = 0.1


class ChainProcessDied(RuntimeError):
    """A chain's process was killed. The job itself may be sound, and can be tried again."""


class ChainPool:
    """Results never depend on the number of processes.

    With `caller_works`, or with one process, the caller is one of them. A child imports `preload`
    while it waits for work; by default, as much of the sampler as the caller has imported.
    """

    def __init__(
        self, processes: int, *, caller_works: bool = False, preload: Sequence[str] = ()
    ) -> None:
        self.processes = processes
        self._caller_works = caller_works or processes <= 1
        self._preload = list(preload)
        self._children: list[tuple[subprocess.Popen[bytes], Connection]] = []
        self._slots: dict[int, dict[str, Any]] = {}

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def start(self) -> None:
        """Start the processes, or replace them if one has died. Does not wait for them."""
        if any(process.poll() is not None for process, _ in self._children):
            self.close()
        while len(self._children) < self.processes - self._caller_works:
            imported = [name for name in list(sys.modules) if name.startswith("sampler.")]
            process, connection = start_child(_serve)
            self._children.append((process, connection))
            _exchange(partial(connection.send, self._preload or imported))

    def close(self) -> None:
        for process, connection in self._children:
            process.kill()
            process.wait()
            connection.close()
        self._children.clear()
        self._slots.clear()

    def run(self, tasks: Sequence[Task[Result]], on_steps: Callable[[int], None]) -> list[Result]:
        """`on_steps` hears of finished steps several times a second, and may raise to cancel."""
        try:
            return self._run(tasks, on_steps)
        except BaseException:
            # Killing is the one way to stop a child that is sure to be prompt.
            self.close()
            raise

    def call(self, calls: Sequence[Callable[[], Result]]) -> list[Result]:
        """As `run`, for work that has no steps to count."""
        return self.run([partial(_as_task, call) for call in calls], lambda _: beat())

    def forget(self) -> None:
        """Empty the slots, so that no job's data outlives it."""
        self._slots.clear()
        for _, connection in self._children:
            # A child that has died has forgotten, and `start` replaces it.
            with suppress(OSError):
                connection.send(None)

    def _run(self, tasks: Sequence[Task[Result]], on_steps: Callable[[int], None]) -> list[Result]:
        if not self._children:
            self.start()
        numbered = list(enumerate(tasks))
        connections = [connection for _, connection in self._children]
        shares = len(connections) + self._caller_works
        for share, connection in enumerate(connections, start=self._caller_works):
            beat()
            _exchange(partial(connection.send, numbered[share::shares]))
        results: dict[int, Result] = {}

        def listen(steps: int, seconds: float = 0) -> None:
            while connections and (ready := wait(connections, seconds)):
                seconds = 0
                for connection in ready:
                    kind, content = _exchange(cast(Connection, connection).recv)
                    if kind == "failed":
                        raise content
                    if kind == "steps":
                        steps += content
                    else:
                        results[content[0]] = content[1]
            on_steps(steps)

        for position, task in numbered[::shares] if self._caller_works else ():
            results[position] = _drive(task, self._slots.setdefault(position, {}), listen)
        while len(results) < len(tasks):
            listen(0, REPORT_SECONDS)
        return [results[position] for position in range(len(tasks))]


def _as_task(call: Callable[[], Result], _: dict[str, Any]) -> Generator[None, None, Result]:
    yield from ()
    return call()


def _exchange(action: Callable[[], Result]) -> Result:
    try:
        return action()
    except (EOFError, OSError) as error:
        raise ChainProcessDied("A process that ran chains ended unexpectedly.") from error


def _drive(task: Task[Result], slot: dict[str, Any], on_steps: Callable[[int], None]) -> Result:
    work, steps, reported = task(slot), 0, time.monotonic()
    while True:
        try:
            next(work)
        except StopIteration as finished:
            on_steps(steps)
            return cast(Result, finished.value)
        steps += 1
        if time.monotonic() - reported > REPORT_SECONDS:
            on_steps(steps)
            steps, reported = 0, time.monotonic()


def keep_freed_memory() -> None:
    """Freeing one large block raises glibc's thresholds for handing memory back to the system.

    Without this, every gradient pays for the page faults of its temporary arrays again.
    """
    np.empty(30_000_000, dtype=np.uint8)


def _serve(connection: Connection) -> None:
    """A child is always waiting for tasks or reporting steps, and either fails without a parent."""
    with suppress(EOFError, OSError):
        for module in connection.recv():
            import_module(module)
        threadpool_limits(1)
        keep_freed_memory()
        # Diverging trajectories overflow by design, and are rejected.
        np.seterr(all="ignore")
        slots: dict[int, dict[str, Any]] = {}
        while True:
            _answer(connection, connection.recv(), slots)


def _answer(
    connection: Connection,
    tasks: list[tuple[int, Task[Any]]] | None,
    slots: dict[int, dict[str, Any]],
) -> None:
    def report(steps: int) -> None:
        connection.send(("steps", steps))

    if tasks is None:
        slots.clear()
        return
    try:
        done = [(at, _drive(task, slots.setdefault(at, {}), report)) for at, task in tasks]
    except Exception as error:
        error.add_note("".join(traceback.format_tb(error.__traceback__)))
        connection.send(("failed", error))
        return
    # Sent only now: a large result waits to be read, and the caller may be busy with its own share.
    while done:
        connection.send(("done", done.pop()))
