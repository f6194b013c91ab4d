"""A pytest plugin that spares the test processes work which tests nothing.

It must be loaded before NumPy, so `conftest.py` names it first and imports no such library itself.
"""

import gc
import os
import sys

import pytest

# Container images often forbid bytecode, and then each child process compiles its imports again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
# As the command does. Idle BLAS threads spin, on the cores that the other tests need.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(10_000)


def pytest_collection_finish():
    """Leave all that was imported out of each garbage collection, which would pause a test."""
    gc.freeze()


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_protocol(item):
    """Clear away earlier tests' garbage before a test that would fail on any warning from it."""
    if any("error" in mark.args for mark in item.iter_markers("filterwarnings")):
        gc.collect()
    return (yield)
