"""Runs HiGHS so that it can be stopped at any moment.

On a large program HiGHS goes for seconds or minutes without looking at the clock or calling back.
It then gets a process of its own, which sends each plan and bound as it finds them.
"""

import logging
import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from typing import IO

from controller.planning.solver import processes
from controller.planning.solver.program import Options, run_highs
from controller.planning.solver.record import Budget, Record

_IN_PROCESS_LINKS = 1000
_LOOK_S = 0.02

_log = logging.getLogger(__name__)


def solve_exactly(record: Record, budget: Budget, options: Options) -> None:
    if record.instance.links <= _IN_PROCESS_LINKS:
        run_highs(record, budget, options)
        return
    with suppress(BrokenPipeError), processes.start(_serve, subprocess.PIPE) as process:
        request = record.instance, record.links, options
        listener = threading.Thread(target=_converse, args=(process, request, record))
        listener.start()
        try:
            while listener.is_alive() and not budget.spent:
                listener.join(_LOOK_S)
            if not listener.is_alive() and process.wait():
                _log.warning("HiGHS ended early, with status %d", process.returncode)
        finally:
            process.kill()
            listener.join()


def _converse(process: "subprocess.Popen[bytes]", request: object, record: Record) -> None:
    assert process.stdin and process.stdout
    with suppress(OSError, EOFError, pickle.UnpicklingError):
        _send(request, process.stdin)
        while True:
            links, bound_j = pickle.load(process.stdout)
            if links is not None:
                record.offer(links)
            record.raise_bound(bound_j)


def _serve() -> None:
    # HiGHS prints some warnings whatever its options say, and they must not reach the pipe.
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    instance, sent, options = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_parent, daemon=True).start()

    def report() -> None:
        nonlocal sent
        _send((None if record.links is sent else record.links, record.bound_j), replies)
        sent = record.links

    record = Record(instance, report)
    if sent is not None:
        record.offer(sent)
    run_highs(record, Budget(float("inf")), options)


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


def _send(message: object, pipe: IO[bytes]) -> None:
    pickle.dump(message, pipe)
    pipe.flush()
