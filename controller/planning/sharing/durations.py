"""Where to stop and for how long, once the trips are known: a linear program over every spot.

Only the spots that have been worth adding are in it. Its other columns are the trips of each
itinerary and a dear shortfall for each device, and its rows are the batteries and the needs.
"""

import highspy
import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, hstack

from controller.planning.arrays import Floats, Ints, least_of_each
from controller.planning.sharing.linear import Linear, entries, numbers, one_each
from controller.planning.sharing.spots import Spots
from controller.planning.solver.record import Budget

_WORTH_ADDING = 1e-5  # of a spot's cost
SPARE = 2e-6
"""The share of each battery that is kept to make up for `SHORT`."""
SHORT = 1e-6
"""A device that lacks a smaller share of its need counts as filled."""


class Durations:
    """Keeps its basis and its spots, so that a small change of the limits is solved quickly."""

    def __init__(self, spots: Spots) -> None:
        self._spots = spots
        itineraries, devices = len(spots.fleet), len(spots.devices)
        self.trips = np.zeros(itineraries)
        self.shortfall = np.ones(devices)
        self.duration_s = np.zeros(len(spots))
        self.cost_j = np.inf
        self._capacity_s = spots.fleet.capacity_s * (1 - SPARE)
        self._open = spots.fleet.max_trips > 0
        self._added = np.zeros(0, np.int64)
        self._highs = Linear(
            cost=np.r_[spots.fleet.move_j / spots.typical_j, np.zeros(devices)],
            matrix=eye_array(itineraries + devices, format="csr"),
            floor=np.r_[np.zeros(itineraries), np.ones(devices)],
            most=np.r_[spots.fleet.max_trips, np.ones(devices)],
        ).in_highs()
        self._highs.setOptionValue("presolve", "off")
        self.weigh_devices(np.ones(devices))

    @property
    def fills_all(self) -> bool:
        return bool(self.shortfall.max() <= SHORT)

    def limit_trips(self, least: Floats, most: Floats) -> None:
        self._open = most > 0
        self._highs.changeColsBounds(len(least), numbers(len(least)), least, most)

    def set_aside(self, overhead_s: Floats) -> None:
        """Keeps this much of each itinerary's batteries for what the program doesn't model."""
        for row, floor in enumerate((overhead_s / self._capacity_s).tolist()):
            self._highs.changeRowBounds(row, floor, np.inf)

    def weigh_devices(self, weights: Floats) -> None:
        """At weight 1 a shortfall is dearer than any stop; at 0 it is free."""
        cost = weights * 10 * self._spots.alone_j.max() / self._spots.typical_j
        self._highs.changeColsCost(len(cost), numbers(len(cost)) + len(self.trips), cost)

    def solve(self, budget: Budget) -> bool:
        """Adds spots until none helps or time is up. False if there is no solution to read."""
        highs, solved = self._highs, False
        self.shortfall = np.ones_like(self.shortfall)
        while not budget.spent:
            highs.setOptionValue("time_limit", highs.getRunTime() + budget.left_s)
            highs.run()
            if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                break
            solution, solved = highs.getSolution(), True
            self._read(np.array(solution.col_value))
            self.cost_j = highs.getObjectiveValue() * self._spots.typical_j
            cheap = self._price(np.array(solution.row_dual) * self._spots.typical_j)
            if not len(cheap):
                break
            self._add(cheap)
        return solved

    def _read(self, values: Floats) -> None:
        ends = np.cumsum([len(self.trips), len(self.shortfall)])
        self.trips, self.shortfall, times = np.split(np.where(values > 1e-9, values, 0.0), ends)
        self.duration_s = np.zeros(len(self._spots))
        self.duration_s[self._added] = times * self._spots.quickest_s[self._added]

    def _price(self, duals_j: Floats) -> Ints:
        """Of the spots that would pay: the best solo of each device, and the peaks on the track."""
        spots, solos = self._spots, len(self._spots.links)
        battery_j, need_j = np.split(duals_j.clip(min=0), [len(self.trips)])
        cost_w = np.where(self._open, spots.fleet.standing_w + battery_j / self._capacity_s, np.inf)
        gain = (spots.fill_per_s @ need_j[spots.device]) / cost_w[spots.itinerary] - 1
        gain[self._added] = 0.0
        shared = np.r_[0.0, gain[solos:], 0.0]
        peaks = np.flatnonzero((shared[1:-1] >= shared[:-2]) & (shared[1:-1] >= shared[2:]))
        best: Ints = np.append(least_of_each(spots.device, -gain[:solos]), solos + peaks)
        return best.compress(gain[best] > _WORTH_ADDING)

    def _add(self, new: Ints) -> None:
        spots, count = self._spots, len(new)
        itinerary, unit_s = spots.itinerary[new], spots.quickest_s[new]
        load = one_each(itinerary, len(self.trips), -1 / self._capacity_s[itinerary])
        fill = spots.fill_per_s[new] @ one_each(spots.device, len(spots.devices))
        columns = csr_array(diags_array(unit_s) @ hstack([load, fill]))
        cost = spots.fleet.standing_w[itinerary] * unit_s / spots.typical_j
        self._highs.addCols(count, cost, np.zeros(count), np.full(count, np.inf), *entries(columns))
        self._added = np.r_[self._added, new]
