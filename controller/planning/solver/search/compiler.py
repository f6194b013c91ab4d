"""Compiles the search in a process of its own, so that the planner works on meanwhile."""

import subprocess
import threading
from functools import cache

from controller.planning.solver import processes
from controller.planning.solver.search.cache import cache_folder

_KERNELS = 2


def warm_up() -> None:
    """Compile the planner's search now and keep it on disk, so that no later plan waits for it."""
    from controller.planning.solver.search import kernels

    kernels.load()


class Compiler:
    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None

    def start_if_first_run(self) -> None:
        """This looks only at the cache's files, and so saves the time of importing Numba."""
        folder = cache_folder()
        if folder and len(list(folder.glob("*/*.nbi"))) < _KERNELS:
            self._start()

    def start_if_needed(self) -> None:
        if self._process is None and cache_folder():
            from controller.planning.solver.search import kernels

            if not kernels.load_if_cached():
                self._start()

    @property
    def busy(self) -> bool:
        return self._process is not None and self._process.returncode is None

    def cancel(self) -> None:
        if self._process is not None:
            self._process.kill()

    def _start(self) -> None:
        if self._process is None:
            self._process = processes.start(warm_up, subprocess.DEVNULL)
            threading.Thread(target=self._process.wait, daemon=True).start()


@cache
def compiler() -> Compiler:
    """One for all plans. It may outlast a short one by some seconds, or it would never finish."""
    return Compiler()
