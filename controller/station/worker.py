"""One long-lived process for planning and fitting, so that neither stalls the messaging."""

import asyncio
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor
from contextlib import suppress
from importlib import import_module
from multiprocessing.connection import Connection
from typing import TypeVar, TypeVarTuple

_T = TypeVar("_T")
_Arguments = TypeVarTuple("_Arguments")
_NICENESS = 5  # messages come first, on a machine with one core too


class WorkerPool(ProcessPoolExecutor):
    """Its process ends, even in mid-job, once the pool is shut down or its owner dies."""

    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")  # a fork would inherit sockets and locks
        self._far_end, self._leash = context.Pipe(duplex=False)
        super().__init__(1, context, _prepare, (self._far_end,))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._leash.close()
        super().shutdown(wait, cancel_futures=cancel_futures)
        self._far_end.close()


class Worker:
    """Runs jobs on the given executor, or else on a pool of its own that it keeps alive."""

    def __init__(self, executor: Executor | None) -> None:
        self._given = executor
        self._own: WorkerPool | None = None

    def warm_up(self) -> None:
        """Start the process now, so that the first plan doesn't wait for its imports."""
        if self._given is None:
            self._executor().submit(os.getpid)

    async def run(self, job: Callable[[*_Arguments], _T], *arguments: *_Arguments) -> _T:
        """A job whose process dies, as when memory runs out, gets one more try."""
        loop, executor = asyncio.get_running_loop(), self._executor()
        try:
            return await loop.run_in_executor(executor, job, *arguments)
        except BrokenExecutor:
            if executor is self._own:
                self.close()
        return await loop.run_in_executor(self._executor(), job, *arguments)

    def close(self) -> None:
        if self._own is not None:
            self._own.shutdown(wait=False)
            self._own = None

    def _executor(self) -> Executor:
        if self._given is not None:
            return self._given
        self._own = self._own or WorkerPool()
        return self._own


def _prepare(leash: Connection) -> None:
    for meant_for_the_station in (signal.SIGINT, signal.SIGHUP):
        signal.signal(meant_for_the_station, signal.SIG_IGN)
    threading.Thread(target=_exit_when_let_go, args=(leash,), daemon=True).start()
    with suppress(OSError):
        os.nice(_NICENESS)
    import_module("controller.planning.planner")


def _exit_when_let_go(leash: Connection) -> None:
    with suppress(EOFError, OSError):
        leash.recv()
    os._exit(0)
