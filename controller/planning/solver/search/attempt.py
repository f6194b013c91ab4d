"""One try at a better plan: search the trips, then pack the devices into them.

No one setting suits every instance, so each attempt draws its own.
"""

import math

import numpy as np

from controller.planning.solver.instance import Floats, Ints
from controller.planning.solver.record import Budget
from controller.planning.solver.search.annealing import anneal
from controller.planning.solver.search.tables import Tables, lay_out
from controller.planning.solver.search.task import Task
from controller.planning.solver.search.trip_search import Settings, new_scratch, search_trips

# The penalties are tuned, and the clock read, this often in a search of the trips.
_EPOCHS = 40
# Annealing reads the clock after this many moves, which take some 20 ms.
_MOVES_IN_SLICE = 200_000
_QUICK_SWEEPS = 200
_REPAIRS = 3
P = dict(
    rho=(0.3, 6.0),
    step=(0.05, 0.4),
    t0=(0.01, 0.1),
    dare=(0.05, 0.4),
    work=10000,
    sweeps=2000,
    near=0.004,
    a0=(0.05, 0.2),
)
LOG = []


def attempt(task: Task, effort: float, random: np.random.Generator, budget: Budget) -> Ints:
    """The best plan found, which may be the task's own. Time grows with `effort`."""
    return _Attempt(task, random, budget).run(effort)


class _Attempt:
    def __init__(self, task: Task, random: np.random.Generator, budget: Budget) -> None:
        self._task, self._random, self._budget = task, random, budget
        self._instance = instance = task.instance
        self._allowed = np.flatnonzero(task.worth_trying())
        self._device_j = task.advice.device_j
        self._device_s = float(instance.time_s[task.links].mean()) or 1.0
        self._rate_w = self._device_j / self._device_s
        self._trips = np.minimum(instance.trips(task.links), instance.max_trips).astype(np.int64)
        self._trip_j = self._device_j * instance.devices / self._trips.sum()
        self.d = []

    def run(self, effort: float) -> Ints:
        task, instance = self._task, self._instance
        found = [task.links]
        if not instance.fits(task.links) and self._random.random() < 0.5:
            found.append(self._pack(task.links, self._spare_trips(), _QUICK_SWEEPS * (1 + effort)))
        links, trips = self._choose_trips(effort)
        found.append(links)
        if task.score(links) < (task.score(task.links)[0], self._close_j()):
            found.append(self._pack(links, trips, P["sweeps"] * effort))
        LOG.append(
            (
                effort,
                *self.d,
                instance.waste_j(links),
                instance.waste_j(found[-1]),
                task.score(found[-1])[0],
            )
        )
        return min(found, key=task.score)

    def _close_j(self) -> float:
        """A quick packing that wastes less than this may beat the task's plan when done well."""
        margin_j = P["near"] * 2 * self._device_j * self._instance.devices
        return self._instance.waste_j(self._task.links) + margin_j

    def _spare_trips(self) -> Ints:
        return np.minimum(self._trips + 1, self._instance.max_trips).astype(np.int64)

    def _choose_trips(self, effort: float) -> tuple[Ints, Ints]:
        tables, source = self._lay_out(self._allowed, self._task.links, self._trips)
        rows = tables.itineraries
        rows["likely_trips"] = self._task.advice.likely_trips
        rows["doubt_j"] = self._task.advice.doubt_j
        rows["stiffness"] = self._draw(*P["rho"]) * self._rate_w / self._device_s / 2
        rows["margin_s"] = 0.35 * self._rate_w / rows["stiffness"]
        temperatures_j = np.geomspace(self._draw(*P["t0"]), 0.003, _EPOCHS) * self._trip_j
        work = P["work"] * effort * self._instance.devices / _EPOCHS
        for _ in range(_REPAIRS):
            self._search_trips(tables, temperatures_j, int(work))
            trips = np.where(rows["free"] > rows["first"], rows["trips"], 0)
            links = self._pack(source[tables.devices["link"]], trips, _QUICK_SWEEPS)
            overloaded = self._instance.trips(links) > trips
            if not overloaded.any():
                break
            # The smooth penalty promised room that no packing gives.
            rows["stiffness"][overloaded] *= 4
            rows["margin_s"][overloaded] += self._device_s / 4
            temperatures_j = temperatures_j[-_EPOCHS // 5 :]
        trips = np.minimum(np.maximum(trips, self._instance.trips(links)), self._instance.max_trips)
        return links, trips.astype(np.int64)

    def _search_trips(self, tables: Tables, temperatures_j: Floats, work: int) -> None:
        scratch, rows = new_scratch(tables), tables.itineraries
        shortest_s = np.minimum.reduceat(tables.links["time_s"], tables.devices["first"])
        settings = Settings(
            temperature_j=0.0,
            daring_j=self._draw(*P["dare"]) * self._trip_j,
            patience_j=self._trip_j,
            least_gain_j=0.01 * self._device_j,
            needed_s=float(shortest_s.sum()) * (1 - 1e-9),
        )
        step = self._draw(*P["step"])
        for epoch, temperature_j in enumerate([0.0] * 4 + temperatures_j.tolist()):
            if self._budget.spent:
                return
            settings = settings._replace(temperature_j=temperature_j)
            search_trips(tables, scratch, settings, work if epoch >= 4 else 0)
            # The method of multipliers: each margin moves until the load just fills the trips.
            driven, margin_s = rows["trips"] > 0, rows["margin_s"]
            margin_s[driven] = (margin_s + step * rows["excess_s"])[driven].clip(min=0)
            margin_s[~driven] += 0.3 * (margin_s[driven].mean() - margin_s[~driven])

    def _pack(self, links: Ints, trips: Ints, sweeps: float) -> Ints:
        """The best plan that annealing meets with these trips, or its last if none is valid."""
        allowed = self._allowed[trips[self._instance.itinerary[self._allowed]] > 0]
        tables, source = self._lay_out(allowed, links, trips)
        tables.itineraries["fine_w"] = fine_w = 1.5 * self._rate_w
        heat = np.linspace(1, 0, math.ceil(sweeps))
        temperatures_j = 0.01 * self._device_j * (self._draw(*P["a0"]) / 0.01) ** heat
        best, best_j = np.zeros(len(links), np.int64), math.inf
        stride = 1 + _MOVES_IN_SLICE // len(links)
        for first in range(0, len(heat), stride):
            if self._budget.spent:
                break
            now = slice(first, first + stride)
            best_j = anneal(tables, temperatures_j[now], heat[now], fine_w, best, best_j)
        return source[best if best_j < math.inf else tables.devices["link"]]

    def _lay_out(self, allowed: Ints, links: Ints, trips: Ints) -> tuple[Tables, Ints]:
        return lay_out(self._instance, allowed, links, trips, int(self._random.integers(2**63)))

    def _draw(self, least: float, most: float) -> float:
        v = float(least * (most / least) ** self._random.random())
        if len(self.d) < 5:
            self.d.append(v)
        return v
