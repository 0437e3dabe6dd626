"""Work that must not hold up other requests: quick questions in threads, the rest in processes."""

import asyncio
import os
import signal
import traceback
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from importlib import import_module
from typing import TypeVar, TypeVarTuple

import anyio
import anyio.to_process
import anyio.to_thread
from threadpoolctl import threadpool_limits

from sampler.notices import InputError
from service.errors import OverLimit, ServiceError, Unavailable

Result = TypeVar("Result")
Arguments = TypeVarTuple("Arguments")

QUESTION_SECONDS = 5
QUESTION_THREADS = 4
IDLE_POLL_SECONDS = 0.02


class ChildFailed(Exception):
    """A bug met in a child process. `frames` is for the log, and holds no data."""

    frames: list[str]


class ChildDied(Unavailable):
    pass


class Questions:
    """Runs quick reads in threads of their own, so that slow writes cannot use them all up.

    A frozen server takes the connection and never answers, so the wait has an end.
    """

    def __init__(self) -> None:
        self._limiter = anyio.CapacityLimiter(QUESTION_THREADS)

    async def __call__(
        self, question: Callable[[*Arguments], Result], *arguments: *Arguments
    ) -> Result:
        with anyio.move_on_after(QUESTION_SECONDS):
            return await anyio.to_thread.run_sync(
                question, *arguments, abandon_on_cancel=True, limiter=self._limiter
            )
        raise Unavailable("The database did not answer in time. Try again shortly.")


class Children:
    """Runs module-level functions in reused child processes, `size` at a time.

    Parsing and drawing hold the GIL, and a reader written in C can crash.
    """

    def __init__(self, size: int, seconds: float) -> None:
        self._turns = anyio.Semaphore(size)
        self._limiter = anyio.CapacityLimiter(size)
        self._seconds = seconds
        self._warming = anyio.Lock()
        self._warm_up: asyncio.Task[None] | None = None

    async def __call__(
        self, function: Callable[[*Arguments], Result], *arguments: *Arguments
    ) -> Result:
        # A child that is warming up is ready sooner than a new one would be.
        async with self._warming:
            pass
        return await self._run(function, *arguments)

    def warm(self, modules: Sequence[str]) -> None:
        """In idle moments, import these in the child that the next request will get."""
        if self._warm_up is None or self._warm_up.done():
            self._warm_up = asyncio.create_task(self._import_when_idle(modules))

    async def _import_when_idle(self, modules: Sequence[str]) -> None:
        # The request that needs what failed to load will report it.
        with suppress(ServiceError, ChildFailed):
            for module in modules:
                while self._turns.value < self._limiter.total_tokens:
                    await anyio.sleep(IDLE_POLL_SECONDS)
                async with self._warming:
                    await self._run(_import, module)
                # A request that has waited goes first.
                await anyio.sleep(IDLE_POLL_SECONDS)

    async def _run(
        self, function: Callable[[*Arguments], Result], *arguments: *Arguments
    ) -> Result:
        async with self._turns:
            try:
                with anyio.move_on_after(self._seconds):
                    return await anyio.to_process.run_sync(
                        _in_child, function, arguments, cancellable=True, limiter=self._limiter
                    )
            except (anyio.BrokenWorkerProcess, anyio.EndOfStream):
                raise ChildDied("The process serving this request died. Try again.") from None
        raise OverLimit(
            f"The request was stopped after {self._seconds:g} s (PHASEWISE_MAX_REQUEST_SECONDS). "
            "Send less, or ask for less."
        )


def _import(module: str) -> None:
    import_module(module)


def _in_child(function: Callable[..., Result], arguments: tuple[object, ...]) -> Result:
    _set_up_child()
    try:
        return function(*arguments)
    except (ServiceError, InputError):
        raise
    except MemoryError:
        message = "The server has too little memory for this request. Send less, or ask for less."
        raise OverLimit(message) from None
    except Exception as error:
        failure = ChildFailed(type(error).__name__)
        failure.frames = [
            f"{frame.f_globals.get('__name__')}.{frame.f_code.co_name}:{line}"
            for frame, line in traceback.walk_tb(error.__traceback__)
        ]
        raise failure from None


@cache
def _set_up_child() -> None:
    # Ctrl-C reaches the whole process group, but it is for the API to end its children.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # The variable is for SciPy's own BLAS, which may load later.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    threadpool_limits(1)
