"""Readies the compiled loops."""

import pickle
import shutil
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np
from numba.core import event

from controller.planning.solver.instance import Instance
from controller.planning.solver.search.cache import cache_folder
from controller.planning.solver.search.market import open_market
from controller.planning.solver.search.packing import pack
from controller.planning.solver.search.recipe import Recipe
from controller.planning.solver.search.seating import seat
from controller.planning.solver.search.task import Advice, Task
from controller.planning.solver.search.trip_search import search_trips


class _NotCachedError(Exception):
    pass


class _RefuseToCompile(event.Listener):  # type: ignore[misc]
    def __init__(self) -> None:
        self._thread = threading.current_thread()

    def on_start(self, _: object) -> None:
        if threading.current_thread() is self._thread:
            raise _NotCachedError

    def on_end(self, _: object) -> None:
        pass


def load() -> None:
    """Take the kernels from the cache, or else compile them."""
    for call in _first_calls():
        try:
            call()
        except (EOFError, pickle.UnpicklingError):  # a power cut left a file half written
            shutil.rmtree(str(cache_folder()), ignore_errors=True)
            call()
        except OSError:  # it is compiled, but the disk is too full to keep it
            call()


def load_if_cached() -> bool:
    with suppress(_NotCachedError), event.install_listener("numba:compile", _RefuseToCompile()):
        load()
        return True
    return False


def _first_calls() -> list[Callable[[], object]]:
    """Each kernel, on one device."""
    one, zero, random = np.ones(1), np.zeros(1, np.int64), np.random.default_rng(0)
    instance = Instance(
        devices=1, move_j=one, capacity_s=one, itinerary=zero, device=zero, time_s=one, loss_j=one
    )
    task = Task(instance, Advice(one > 0, one, one, 1.0), zero)
    seating, _ = seat(task, zero, zero, zero + 1, Recipe(), random)
    market, _ = open_market(task, zero, zero + 1, Recipe(), random)
    return [
        partial(pack, seating, one, one, 1.0, zero, 0.0),
        partial(search_trips, market, 1.0, 1.0, 0),
    ]
