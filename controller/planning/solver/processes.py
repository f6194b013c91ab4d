"""Starts a function of this package in another Python process."""

import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import controller


def start(function: Callable[[], None], streams: int) -> "subprocess.Popen[bytes]":
    """Unlike multiprocessing, this never runs the user's own script a second time.

    The process has a group of its own, so Ctrl-C reaches only the planner, which then ends it.
    """
    folders = [*filter(None, sys.path), str(Path(controller.__file__).parent.parent)]
    code = f"from {function.__module__} import {function.__name__} as main; main()"
    return subprocess.Popen(
        [sys.executable, "-P", "-c", code],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(folders), "OPENBLAS_NUM_THREADS": "1"},
        stdin=streams,
        stdout=streams,
        stderr=subprocess.DEVNULL,
        process_group=0,
    )
