"""One long-lived process for planning and fitting, so that neither stalls the messaging."""

import gc
import math
import os
import pickle
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import ParamSpec, TypeVar

from controller.child_process import PIPE_ERRORS, ChildProcess, ParentConnection

_P = ParamSpec("_P")
_T = TypeVar("_T")
_NICENESS = 5  # messages come first, on a machine with one core too
_OBJECTS_PER_COLLECTION = 20_000  # at Python's 700, collecting takes a quarter of the imports' time


class WorkerPool(ThreadPoolExecutor):
    """Runs one job at a time in another process, which it starts when one is needed.

    That process and all that it has started end at once, even in mid-job, when the pool is shut
    down or its owner dies. Signals from the terminal never reach them. `hung_after_s` says, before
    each job, how long it may take.
    """

    def __init__(self, hung_after_s: Callable[[], float] = lambda: math.inf) -> None:
        super().__init__(1, "worker")
        self._hung_after_s = hung_after_s
        self._process: ChildProcess | None = None
        self._starting = threading.Lock()
        self._closed = False

    def submit(self, fn: Callable[_P, _T], /, *args: _P.args, **kwargs: _P.kwargs) -> Future[_T]:
        return super().submit(self._run, partial(fn, *args, **kwargs))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Kill the process, which fails any job in hand. It is quick, so `wait` is ignored."""
        with self._starting:
            self._closed = True
            if self._process is not None:
                self._process.kill()
        super().shutdown(cancel_futures=cancel_futures)
        self._discard()

    def _run(self, job: Callable[[], _T]) -> _T:
        """Run a job in the process. If that hangs or dies, try once more in a new one."""
        request = pickle.dumps(job)
        for _ in range(2):
            try:
                process = self._started()
                process.send(request)
                reply = process.receive(self._hung_after_s())
            except PIPE_ERRORS:
                self._discard()
            else:
                outcome: _T | Exception = pickle.loads(reply)
                if isinstance(outcome, Exception):
                    raise outcome
                return outcome
        raise BrokenExecutor("its process hung or died twice, perhaps for lack of memory")

    def _started(self) -> ChildProcess:
        with self._starting:
            if self._closed:
                raise BrokenExecutor("the pool has been shut down")
            self._process = self._process or ChildProcess(_serve, own_session=True)
            return self._process

    def _discard(self) -> None:
        with self._starting:
            process, self._process = self._process, None
        if process is not None:
            process.kill()
            process.wait()


def _serve(parent: ParentConnection) -> None:
    """The worker's main loop.

    Jobs and outcomes travel as bytes, so that one that can't be unpickled fails as that job, and is
    not mistaken for a broken pipe.
    """
    with suppress(OSError):
        os.nice(_NICENESS)
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    while True:
        parent.send(_outcome_of(parent.receive()))


def _outcome_of(request: bytes) -> bytes:
    """Run a pickled job, and pickle its result or its exception."""
    try:
        return pickle.dumps(pickle.loads(request)())
    except Exception as error:
        error.add_note(f"In the worker:\n{traceback.format_exc()}")
        return pickle.dumps(error)
