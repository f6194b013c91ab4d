"""Improves on a one-at-a-time plan by sharing stops."""

from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from controller.planning.arrays import Floats, Ints
from controller.planning.sharing.admission import admit, outranks
from controller.planning.sharing.bound import least_spent_j
from controller.planning.sharing.choice import Choice
from controller.planning.sharing.durations import SHORT
from controller.planning.sharing.grid import lay_grid
from controller.planning.sharing.spots import Spots, hopeful_spots, true_spots
from controller.planning.sharing.thinning import Thinning
from controller.planning.solo import Outcome
from controller.planning.solver.record import Budget
from controller.planning.survey import Survey
from controller.planning.trips import Schedule

_REFITS = 4


def plan_shared(
    survey: Survey, solo: Outcome, budget: Budget, on_waste: Callable[[float], None]
) -> Outcome:
    """Serves more devices than `solo`, or the same ones with no more waste."""
    links = survey.usable
    if len(np.unique(links.device)) > len(solo.served):
        spots = true_spots(survey, links, *lay_grid(survey, links))
        admitted = admit(survey, spots, budget.share(0.4))
        if outranks(survey, admitted, solo.served):
            outcome = _share(survey, admitted, None, budget, on_waste)
            if outcome is not None:
                return outcome
    return (len(solo.served) and _share(survey, solo.served, solo, budget, on_waste)) or solo


def _share(
    survey: Survey,
    served: Ints,
    solo: Outcome | None,
    budget: Budget,
    on_waste: Callable[[float], None],
) -> Outcome | None:
    links = survey.usable[np.isin(survey.usable.device, served)]
    grid, payload_j = lay_grid(survey, links), float(survey.radio.demand_j[served].sum())
    spots, hopeful = true_spots(survey, links, *grid), hopeful_spots(survey, links, *grid)
    del grid
    with ThreadPoolExecutor(1) as second_core:
        bound_j = second_core.submit(least_spent_j, survey, hopeful, budget.share(0.95))
        choice = Choice(spots, lambda spent_j: on_waste(spent_j - payload_j))
        choice.search(_trips(survey, spots, solo), budget.share(0.5 if _fussy(survey) else 0.8))
        schedules = [solo.schedule] if solo else []
        schedules += _schedules(survey, spots, choice, budget)
    whole = [schedule for schedule in schedules if not schedule.overflow]
    if not whole:
        return None
    return Outcome(min(whole, key=lambda each: each.spent_j), served, bound_j.result() - payload_j)


def _trips(survey: Survey, spots: Spots, solo: Outcome | None) -> Floats:
    if solo is None:
        return spots.fleet.max_trips
    count = Counter(trip.itinerary for trip in solo.schedule.trips)
    trips: Floats = np.minimum(
        [count[each.id] for each in survey.site.itineraries], spots.fleet.max_trips
    )
    return trips


def _fussy(survey: Survey) -> bool:
    return bool(survey.site.sharing.stop_cost_j or survey.site.sharing.min_stop_s)


def _schedules(survey: Survey, spots: Spots, choice: Choice, budget: Budget) -> Iterator[Schedule]:
    """Thins the stops. If what they add to the batteries' load then costs a trip, tries again."""
    duration_s, durations = choice.duration_s, choice.durations
    overhead_s = np.zeros(len(spots.fleet))
    for _ in range(_REFITS if duration_s is not None else 0):
        thinning = Thinning(spots, survey.fleet, duration_s)
        thinning.merge(budget)
        if _fussy(survey):
            thinning.regroup(budget.share(0.7))
            thinning.merge(budget)
        thinned_s = thinning.duration_s
        yield Schedule(survey, spots.visits(thinned_s))
        excess_s = (spots.load_s(thinned_s) - choice.trips * survey.fleet.capacity_s).clip(min=0)
        if not excess_s.any():
            return
        overhead_s = np.maximum(overhead_s + excess_s, (excess_s > 0) * (spots.load_s(thinned_s) - spots.load_s(duration_s)))
        durations.set_aside(overhead_s)
        durations.limit_trips(choice.trips, spots.fleet.max_trips)
        if not durations.solve(budget) or durations.shortfall.max() > SHORT:
            return
        duration_s = durations.duration_s
