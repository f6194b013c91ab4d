"""Compiles the search in a process of its own, so that the planner works on meanwhile."""

import os
import subprocess
import sys
from pathlib import Path

import controller

_KERNELS = "controller.planning.solver.search.kernels"


def warm_up() -> None:
    """Compile the search now and keep it on disk, so that no later plan waits for it."""
    from controller.planning.solver.search import kernels

    kernels.load()


class Compiler:
    def __init__(self) -> None:
        from controller.planning.solver.search import jit, kernels

        self._process = None
        if not kernels.load_if_cached() and jit.cache_folder() and sys.executable:
            root = str(Path(controller.__file__).parent.parent)
            path = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), root]))
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", _KERNELS],
                env=os.environ | {"PYTHONPATH": path},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )

    @property
    def busy(self) -> bool:
        return self._process is not None and self._process.poll() is None

    def close(self) -> None:
        """A kernel that is finished stays in the cache, and the next run compiles the rest."""
        if self._process is not None:
            self._process.kill()
            self._process.wait()
