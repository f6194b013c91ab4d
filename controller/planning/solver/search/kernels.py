"""Readies the compiled loops."""

import threading
from contextlib import suppress

import numpy as np
from numba.core import event

from controller.planning.solver.instance import Instance
from controller.planning.solver.search.annealing import anneal
from controller.planning.solver.search.tables import lay_out
from controller.planning.solver.search.trip_search import Settings, new_scratch, search_trips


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
    """Take the kernels from the cache, or else compile them, by calling each on one device."""
    one, zero = np.ones(1), np.zeros(1, np.int64)
    instance = Instance(
        devices=1, move_j=one, capacity_s=one, itinerary=zero, device=zero, time_s=one, loss_j=one
    )
    tables, _ = lay_out(instance, zero, zero, zero + 1, seed=0)
    anneal(tables, one, one, 1.0, zero, 0.0)
    search_trips(tables, new_scratch(tables), Settings(1.0, 1.0, 1.0, 1.0, 1.0), 0)


def load_if_cached() -> bool:
    with suppress(_NotCachedError), event.install_listener("numba:compile", _RefuseToCompile()):
        load()
        return True
    return False
