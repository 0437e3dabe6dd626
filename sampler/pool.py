"""Long-lived processes that run chains side by side."""

import multiprocessing
import os
import signal
import threading
import time
import traceback
from collections.abc import Callable, Generator, Sequence
from functools import partial
from importlib import import_module
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any, Self, TypeVar, cast

import numpy as np
from threadpoolctl import threadpool_limits

Result = TypeVar("Result")
# A task yields once per step of work. Its argument is a slot: what it leaves there is found
# again by the task in the same position of the next `run`.
Task = Callable[[dict[str, Any]], Generator[None, None, Result]]
REPORT_SECONDS = 0.1


class ChainProcessDied(RuntimeError):
    """A chain's process was killed. The job itself may be sound, and can be tried again."""


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class ChainPool:
    """With one process, tasks run in the caller. Results never depend on the number."""

    def __init__(self, processes: int) -> None:
        self.processes = processes
        self._children: list[tuple[BaseProcess, Connection]] = []
        self._slots: dict[int, dict[str, Any]] = {}

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def start(self) -> None:
        """Start the processes, or replace them if one has died."""
        if not all(process.is_alive() for process, _ in self._children):
            self.close()
        context = multiprocessing.get_context("spawn")
        while self.processes > 1 and len(self._children) < self.processes:
            ours, theirs = context.Pipe()
            process = context.Process(target=_serve, args=(theirs,), daemon=True)
            process.start()
            theirs.close()
            self._children.append((process, ours))

    def close(self) -> None:
        for process, connection in self._children:
            process.kill()
            process.join()
            connection.close()
        self._children.clear()
        self._slots.clear()

    def run(self, tasks: Sequence[Task[Result]], on_steps: Callable[[int], None]) -> list[Result]:
        """`on_steps` hears of finished steps several times a second, and may raise to cancel."""
        if self.processes <= 1:
            return [
                _drive(task, self._slots.setdefault(position, {}), on_steps)
                for position, task in enumerate(tasks)
            ]
        try:
            return self._run_in_children(tasks, on_steps)
        except BaseException:
            # Killing is the one way to stop a child that is sure to be prompt.
            self.close()
            raise

    def forget(self) -> None:
        """Empty the slots, so that no job's data outlives it."""
        self._slots.clear()
        for _, connection in self._children:
            _exchange(partial(connection.send, None))

    def _run_in_children(
        self, tasks: Sequence[Task[Result]], on_steps: Callable[[int], None]
    ) -> list[Result]:
        if not self._children:
            self.start()
        numbered = list(enumerate(tasks))
        connections = [connection for _, connection in self._children]
        for number, connection in enumerate(connections):
            _exchange(partial(connection.send, numbered[number :: self.processes]))
        results: dict[int, Result] = {}
        while len(results) < len(tasks):
            steps = 0
            for ready in wait(connections, REPORT_SECONDS):
                kind, content = _exchange(cast(Connection, ready).recv)
                if kind == "failed":
                    raise content
                if kind == "steps":
                    steps += content
                else:
                    results[content[0]] = content[1]
            on_steps(steps)
        return [results[position] for position in range(len(tasks))]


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


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)


def _serve(connection: Connection) -> None:
    # Ctrl-C reaches the whole process group, and is the parent's to act on.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    import_module("sampler.fit")
    threadpool_limits(1)
    keep_freed_memory()
    # Diverging trajectories overflow by design, and are rejected.
    np.seterr(all="ignore")
    slots: dict[int, dict[str, Any]] = {}
    try:
        while True:
            tasks = connection.recv()
            if tasks is None:
                slots.clear()
                continue
            for position, task in tasks:
                connection.send(
                    _outcome(connection, position, task, slots.setdefault(position, {}))
                )
    except (EOFError, OSError):
        return


def _outcome(
    connection: Connection, position: int, task: Task[Any], slot: dict[str, Any]
) -> tuple[str, Any]:
    try:
        return "done", (position, _drive(task, slot, lambda n: connection.send(("steps", n))))
    except Exception as error:
        error.add_note("".join(traceback.format_tb(error.__traceback__)))
        return "failed", error
