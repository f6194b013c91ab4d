"""One long-lived process for planning and fitting, so that neither stalls the messaging."""

import math
import os
import pickle
import queue
import select
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import IO, Any, ParamSpec, TypeVar

_P = ParamSpec("_P")
_T = TypeVar("_T")
_NICENESS = 5  # messages come first, on a machine with one core too
_LONGEST_POLL_S = 2e6  # poll counts milliseconds in 31 bits
_PIPE_FAULTS = (OSError, EOFError, pickle.UnpicklingError)


class WorkerPool(ThreadPoolExecutor):
    """Runs one job at a time in another process, which it starts when one is needed.

    That process and all that it has started end at once, even in mid-job, when the pool is shut
    down or its owner dies. Signals from the terminal never reach them. `hung_after_s` says, before
    each job, how long it may take.
    """

    def __init__(self, hung_after_s: Callable[[], float] = lambda: math.inf) -> None:
        super().__init__(1, "worker")
        self._hung_after_s = hung_after_s
        self._process: subprocess.Popen[bytes] | None = None
        self._starting = threading.Lock()
        self._closed = False

    def submit(self, fn: Callable[_P, _T], /, *args: _P.args, **kwargs: _P.kwargs) -> Future[_T]:
        return super().submit(self._run, partial(fn, *args, **kwargs))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Always waits, which takes no time: the job in hand fails as its process is killed."""
        with self._starting:
            self._closed = True
            if self._process is not None:
                _kill_session(self._process.pid)
        super().shutdown(cancel_futures=cancel_futures)
        self._discard()

    def _run(self, job: Callable[[], _T]) -> _T:
        """A job whose process hangs or dies, as when memory runs out, gets one more try."""
        request = pickle.dumps(job)
        for _ in range(2):
            try:
                reply = _exchange(self._started(), request, self._hung_after_s())
            except _PIPE_FAULTS:
                self._discard()
            else:
                outcome: _T | Exception = pickle.loads(reply)
                if isinstance(outcome, Exception):
                    raise outcome
                return outcome
        raise BrokenExecutor("its process hung or died twice, perhaps for lack of memory")

    def _started(self) -> "subprocess.Popen[bytes]":
        with self._starting:
            if self._closed:
                raise BrokenExecutor("the pool has been shut down")
            self._process = self._process or _start()
            return self._process

    def _discard(self) -> None:
        with self._starting:
            process, self._process = self._process, None
        if process is not None:
            with suppress(BrokenPipeError), process:
                _kill_session(process.pid)


def _start() -> "subprocess.Popen[bytes]":
    """Unlike multiprocessing, this never runs the user's own script a second time."""
    folders = [*filter(None, sys.path), str(Path(__file__).parents[2])]
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(folders)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=True,
    )


def _exchange(process: "subprocess.Popen[bytes]", request: bytes, patience_s: float) -> Any:
    assert process.stdin and process.stdout
    _send(request, process.stdin)
    reply = select.poll()
    reply.register(process.stdout, select.POLLIN)
    if not reply.poll(patience_s * 1000 if patience_s < _LONGEST_POLL_S else None):
        raise TimeoutError
    return pickle.load(process.stdout)


def _send(message: bytes, pipe: IO[bytes]) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


def _kill_session(leader: int) -> None:
    """The planner's own helpers have process groups of their own, but share the session."""
    if leader != os.getpid():
        os.kill(leader, signal.SIGKILL)  # first, so that it starts no more
    for pid in (int(folder.name) for folder in Path("/proc").glob("[0-9]*")):
        with suppress(OSError):
            if pid != leader and os.getsid(pid) == leader:
                os.kill(pid, signal.SIGKILL)


def _serve() -> None:
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # a solver's prints must not reach the pipe
    with suppress(OSError):
        os.nice(_NICENESS)
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests,), daemon=True).start()
    while True:
        reply = _outcome_of(requests.get())
        with suppress(BrokenPipeError):
            _send(reply, replies)


def _listen(requests: "queue.SimpleQueue[bytes]") -> None:
    """The pipe closes however the owner ends, and is watched while a job runs too."""
    with suppress(*_PIPE_FAULTS):
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    _kill_session(os.getpid())
    os._exit(0)


def _outcome_of(request: bytes) -> bytes:
    try:
        return pickle.dumps(pickle.loads(request)())
    except Exception as error:
        error.add_note(f"In the worker:\n{traceback.format_exc()}")
        return pickle.dumps(error)


if __name__ == "__main__":
    _serve()
