"""Runs a function of this package in another Python process, which never outlives this one."""

import os
import pickle
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from typing import IO, Any

PIPE_FAULTS = (OSError, EOFError, pickle.UnpicklingError)


class Parent:
    """A child's view of the process that started it."""

    def __init__(self) -> None:
        # HiGHS prints some warnings whatever its options say, and they must not reach the pipe.
        self._replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        self.messages: SimpleQueue[Any] = SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def send(self, message: object) -> None:
        _send(message, self._replies)

    def _listen(self) -> None:
        """The pipe closes however the parent ends, even by SIGKILL."""
        try:
            while True:
                self.messages.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)


class Child:
    """Unlike multiprocessing, this never runs the user's own script a second time.

    The process has a group of its own, so Ctrl-C reaches only the planner, which then ends it.
    """

    def __init__(self, main: Callable[[Parent], None]) -> None:
        folders = [*filter(None, sys.path), str(Path(__file__).parents[3])]
        code = f"import {__name__} as p, {main.__module__} as m; p.serve(m.{main.__name__})"
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", code],
            env=os.environ | {"PYTHONPATH": os.pathsep.join(folders), "OPENBLAS_NUM_THREADS": "1"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            process_group=0,
        )

    def send(self, message: object) -> None:
        assert self._process.stdin
        _send(message, self._process.stdin)

    def receive(self) -> Any:
        """Raises one of `PIPE_FAULTS` once the child has ended."""
        assert self._process.stdout
        return pickle.load(self._process.stdout)

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()

    def wait(self) -> int:
        """Returns the exit status, and closes the pipes."""
        with suppress(BrokenPipeError), self._process:
            self._process.wait()
        return self._process.returncode


def serve(main: Callable[[Parent], None]) -> None:
    status = 1
    try:
        with suppress(BrokenPipeError):
            main(Parent())
        status = 0
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(status)  # an orderly exit would wait for the thread that reads from the parent


def _send(message: object, pipe: IO[bytes]) -> None:
    pickle.dump(message, pipe)
    pipe.flush()
