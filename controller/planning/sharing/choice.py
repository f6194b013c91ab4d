"""Chooses how many trips each itinerary runs, when stops are shared."""

import math
from collections.abc import Callable

import numpy as np

from controller.planning.arrays import Floats
from controller.planning.sharing.durations import Durations
from controller.planning.sharing.formulation import Formulation
from controller.planning.sharing.gradient import Gradient
from controller.planning.sharing.spots import Spots
from controller.planning.solver.record import Budget

_ENTRIES = 300_000  # enough spots to judge trips by; the durations are then chosen from them all
_BRANCHING_ENTRIES = 60_000
# Fractions of a trip, in a solution that is only good to about 1%.
_NOISE, _NEGLIGIBLE, _WORTH_A_TRIP, _NEARLY_WHOLE = 1e-3, 0.03, 0.3, 0.9


class Choice:
    """The best trips so far, with the durations that go with them."""

    def __init__(self, spots: Spots, on_better: Callable[[float], None]) -> None:
        self._spots, self._on_better = spots, on_better
        self._durations = Durations(spots)
        self._overhead_s = np.zeros(len(spots.fleet))
        self.trips = spots.fleet.max_trips
        self.duration_s: Floats | None = None
        self._spent_j = math.inf

    def search(self, budget: Budget, nodes: int | None) -> None:
        """Tries a rounded relaxation, then branching, then fewer trips."""
        spots = self._spots
        if not spots.is_tiny and not budget.spent:
            self.consider(self._dive(budget.share(0.7)), budget)
        if spots.is_small and not budget.spent:
            program = Formulation(spots, spots.spaced(_BRANCHING_ENTRIES)).program
            count = len(self.trips)
            values, _ = program.branch(count, budget.share(0.8), start=self.trips, nodes=nodes)
            if values is not None:
                self.consider(values[:count].round(), budget)
        while self._drop_a_trip(budget):
            pass

    def make_room(self, overhead_s: Floats, budget: Budget) -> None:
        """Chooses again, with this much of each itinerary's batteries left unused."""
        self._overhead_s, self._spent_j, self.duration_s = overhead_s, math.inf, None
        self._durations.set_aside(overhead_s)
        self.consider(self.trips, budget)

    def consider(self, trips: Floats, budget: Budget) -> None:
        """Tries these trips; or, if they leave a device short, these and the fewest more."""
        if self._attempt(trips, trips, budget) or self._durations.fills_all:
            return
        self._attempt(trips, self._spots.fleet.max_trips, budget)
        more = np.ceil(self._durations.trips - 1e-9)
        self._attempt(more, more, budget)

    def _attempt(self, least: Floats, most: Floats, budget: Budget) -> bool:
        """Whether the best durations within these limits beat the best so far."""
        spots, durations = self._spots, self._durations
        durations.limit_trips(least, most)
        if not durations.solve(budget) or not durations.fills_all:
            return False
        load_s = spots.load_s(durations.duration_s)
        load_s += self._overhead_s * (load_s > 0)
        trips = np.minimum(np.ceil(load_s / spots.fleet.capacity_s), most)
        spent_j = durations.cost_j + float((trips - durations.trips) @ spots.fleet.move_j)
        if spent_j >= self._spent_j * (1 - 1e-9):
            return False
        self.trips, self.duration_s, self._spent_j = trips, durations.duration_s, spent_j
        self._on_better(spent_j)
        return True

    def _dive(self, budget: Budget) -> Floats:
        """Solves with fractional trips, and rounds up the fullest few until none is left."""
        spots, least = self._spots, np.zeros(len(self.trips))
        gradient = Gradient(Formulation(spots, spots.spaced(_ENTRIES)).program)
        gradient.run(6, budget.share(0.3))
        pace = 0.1
        while True:
            whole, part = np.divmod(gradient.values[: len(least)] + _NOISE, 1)
            undecided = np.flatnonzero(part > _NEGLIGIBLE)
            if budget.spent or not len(undecided):
                trips: Floats = np.minimum(whole + (part > _WORTH_A_TRIP), spots.fleet.max_trips)
                return trips
            count = max(math.ceil(pace * len(undecided)), (part > _NEARLY_WHOLE).sum())
            fullest = np.argsort(-part, kind="stable")[:count]
            least[fullest] = whole[fullest] + 1
            gradient.require(least)
            began_s = budget.elapsed_s
            gradient.run(1, budget)
            # Hurry if the time left holds fewer steps than this pace needs.
            pace = min(max(0.1, 2 * (budget.elapsed_s - began_s) / (budget.left_s + 1e-9)), 0.5)

    def _drop_a_trip(self, budget: Budget) -> bool:
        """Tries to do without each itinerary's last trip, the emptiest first."""
        if self.duration_s is None:
            return False
        spots, dropped = self._spots, False
        spare = self.trips - spots.load_s(self.duration_s) / spots.fleet.capacity_s
        for itinerary in np.argsort(-spare * spots.fleet.move_j, kind="stable"):
            if self.trips[itinerary] * spots.fleet.move_j[itinerary] > 0 and not budget.spent:
                fewer = self.trips - (np.arange(len(spare)) == itinerary)
                dropped |= self._attempt(fewer, fewer, budget)
        return dropped
