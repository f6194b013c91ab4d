"""Improves on a one-at-a-time plan by sharing stops."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from controller.planning.arrays import Floats, Ints
from controller.planning.sharing.admission import admit
from controller.planning.sharing.bound import least_spent_j
from controller.planning.sharing.choice import Choice
from controller.planning.sharing.grid import lay_grid
from controller.planning.sharing.spots import Spots, hopeful_spots, true_spots
from controller.planning.sharing.thinning import Thinning
from controller.planning.solo import Outcome
from controller.planning.solver.record import Budget
from controller.planning.survey import Survey
from controller.planning.trips import Schedule

_REFITS = 4
# Shares of the time that is left when each stage begins.
_ADMISSION_SHARE = 0.4
_BOUND_SHARE = 0.85
_TRIPS_SHARE = 0.75
_TRIPS_SHARE_IF_STOPS_COST = 0.5
_REGROUP_SHARE = 0.6


@dataclass(frozen=True)
class SharedSearch:
    survey: Survey
    budget: Budget
    nodes: int | None
    """Limits each integer program."""
    on_waste: Callable[[float], None]

    def improve(self, solo: Outcome) -> Outcome:
        """Serves more devices than `solo`, or the same ones with no more waste."""
        admitted = self._admitted(solo.served)
        if self.survey.rank(admitted) > self.survey.rank(solo.served):
            schedules, bound_j = self._search(admitted, self.survey.fleet.max_trips)
            if schedules:
                return Outcome(_cheapest(schedules), admitted, bound_j)
        if not len(solo.served):
            return solo
        schedules, bound_j = self._search(solo.served, solo.schedule.counts)
        return Outcome(_cheapest([solo.schedule, *schedules]), solo.served, bound_j)

    def _admitted(self, served: Ints) -> Ints:
        survey, links = self.survey, self.survey.usable
        if len(np.unique(links.device)) == len(served):
            return served
        spots = true_spots(survey, links, *lay_grid(survey, links))
        return admit(survey, spots, self.budget.share(_ADMISSION_SHARE))

    def _search(self, served: Ints, start: Floats) -> tuple[list[Schedule], float]:
        """Schedules that fill these devices, and a bound on the waste of any that does."""
        survey, budget, payload_j = self.survey, self.budget, self.survey.payload_j(served)
        spots, hopeful = self._spots(served)
        share = _TRIPS_SHARE_IF_STOPS_COST if self._stops_cost else _TRIPS_SHARE
        with ThreadPoolExecutor(1) as second_core:
            limits = budget.share(_BOUND_SHARE), self.nodes
            bound_j = second_core.submit(least_spent_j, survey, hopeful, *limits)
            choice = Choice(spots, lambda spent_j: self.on_waste(spent_j - payload_j))
            # Most of the gain comes from this first step, so on a slow machine it may take all.
            choice.consider(np.minimum(start, spots.fleet.max_trips), budget)
            choice.search(budget.share(share), self.nodes)
            schedules = [each for each in self._schedules(spots, choice) if each.is_whole]
        return schedules, bound_j.result() - payload_j

    def _spots(self, served: Ints) -> tuple[Spots, Spots]:
        links = self.survey.usable_by(served)
        grid = lay_grid(self.survey, links)
        return true_spots(self.survey, links, *grid), hopeful_spots(self.survey, links, *grid)

    def _schedules(self, spots: Spots, choice: Choice) -> Iterator[Schedule]:
        """If stop-and-go, shortest stops or splits cost a trip, leaves room and tries again."""
        fleet, overhead_s = self.survey.fleet, np.zeros(len(spots.fleet))
        for _ in range(_REFITS):
            if choice.duration_s is None:
                return
            thinned_s = self._thinned_s(spots, choice.duration_s)
            schedule = Schedule(self.survey, spots.visits(thinned_s))
            yield schedule
            cramped = schedule.counts > np.where(fleet.move_j > 0, choice.trips, fleet.max_trips)
            if not cramped.any():
                return
            needed_s = np.maximum(overhead_s, spots.overhead_s(choice.duration_s, thinned_s))
            needed_s += fleet.splitting_s * choice.trips / 2
            overhead_s = np.where(cramped, needed_s, overhead_s)
            choice.make_room(overhead_s, self.budget)

    def _thinned_s(self, spots: Spots, duration_s: Floats) -> Floats:
        thinning = Thinning(spots, self.survey.fleet, duration_s)
        thinning.merge(self.budget)
        if self._stops_cost:
            thinning.regroup(self.budget.share(_REGROUP_SHARE))
            thinning.merge(self.budget)
        return thinning.duration_s

    @property
    def _stops_cost(self) -> bool:
        return bool(self.survey.fleet.stop_j.any() or self.survey.fleet.min_stop_s.any())


def _cheapest(schedules: list[Schedule]) -> Schedule:
    return min(schedules, key=lambda schedule: schedule.spent_j)
