"""The best plan and bound so far, and the limits on looking for better ones."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from controller.planning.solver.instance import Instance, Ints
from controller.planning.solver.solution import Progress

# A plan this close to the bound counts as optimal.
TOLERANCE = 1e-7


class Budget:
    """Real time, because the planner runs off the event loop and is limited by the processor."""

    def __init__(self, time_limit_s: float, *stops: threading.Event) -> None:
        self._began_s = time.monotonic()
        self.time_limit_s = time_limit_s
        self._stops = stops

    @property
    def elapsed_s(self) -> float:
        return time.monotonic() - self._began_s

    @property
    def interrupted(self) -> bool:
        return any(stop.is_set() for stop in self._stops)

    @property
    def left_s(self) -> float:
        return 0.0 if self.interrupted else max(0.0, self.time_limit_s - self.elapsed_s)

    @property
    def spent(self) -> bool:
        return self.left_s == 0

    def share(self, fraction: float, *stops: threading.Event) -> "Budget":
        """A part of the time that is left, which these events also end."""
        return Budget(fraction * self.left_s, *self._stops, *stops)

    @contextmanager
    def scope(self) -> Iterator["Budget"]:
        """All the time that is left, but no longer than the block, however that ends."""
        over = threading.Event()
        try:
            yield self.share(1.0, over)
        finally:
            over.set()


class Record:
    """Takes offers from any thread. It checks each plan itself, so only a valid one is kept."""

    def __init__(self, instance: Instance, on_change: Callable[[], None] = lambda: None) -> None:
        self.instance = instance
        self.links: Ints | None = None
        self.waste_j = math.inf
        self.bound_j = -math.inf
        """Infinite once it is proved that no plan exists."""
        self._on_change = on_change
        self._lock = threading.Lock()

    def offer(self, links: Ints) -> None:
        if (links < 0).any() or not self.instance.fits(links):
            return
        waste_j = self.instance.waste_j(links)
        with self._lock:
            if waste_j < self.waste_j:
                self.links, self.waste_j = links.copy(), waste_j
                self._on_change()

    def raise_bound(self, bound_j: float) -> None:
        with self._lock:
            if bound_j > self.bound_j:
                self.bound_j = float(bound_j)
                self._on_change()

    def copy(self) -> "Record":
        twin = Record(self.instance)
        twin.merge(self)
        return twin

    def merge(self, other: "Record") -> None:
        """Of two optimal plans, the other's wins."""
        if other.links is not None and other.settled:
            self.links, self.waste_j, self.bound_j = other.links, other.waste_j, other.bound_j
        elif other.links is not None:
            self.offer(other.links)
        self.raise_bound(other.bound_j)

    @property
    def settled(self) -> bool:
        """Whether the plan is proved optimal, or the instance infeasible."""
        if self.links is None:
            return self.bound_j == math.inf
        return self.waste_j - self.bound_j <= TOLERANCE * abs(self.waste_j)

    def progress(self, budget: Budget) -> Progress:
        return Progress(budget.elapsed_s, self.waste_j, min(self.bound_j, self.waste_j))
