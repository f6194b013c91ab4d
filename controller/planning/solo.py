"""The published model: each device gets a stop of its own, at the closest allowed point."""

import threading
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from controller.model.plan import Plan
from controller.planning import solver
from controller.planning.arrays import Ints
from controller.planning.solver import Algorithm, Progress
from controller.planning.solver.record import Budget
from controller.planning.survey import Links, Survey
from controller.planning.trips import Schedule, solo_visits


@dataclass(frozen=True)
class Outcome:
    schedule: Schedule
    served: Ints
    lower_bound_j: float


@dataclass(frozen=True)
class Search:
    """How the caller wants the solver run."""

    algorithm: Algorithm
    seed: int
    on_progress: Callable[[Progress], None] | None
    stop: threading.Event | None


def plan_solo(survey: Survey, search: Search, budget: Budget, earlier: Plan | None) -> Outcome:
    links, start = survey.usable, _assignment_of(survey, earlier)
    while True:
        links, start = _servable(survey, links, start, search, budget)
        served = np.unique(links.device)
        solution = solver.solve(
            survey.instance(links),
            algorithm=search.algorithm,
            time_limit_s=budget.left_s,
            seed=search.seed,
            warm_start=start[served] if (start >= 0).any() else None,
            on_progress=search.on_progress,
            stop=search.stop,
        )
        schedule = Schedule(survey, solo_visits(survey, links[solution.links]))
        if not schedule.overflow:
            return Outcome(schedule, served, solution.lower_bound_j)
        # The solver pools an itinerary's trips, and can't know what splitting a stop costs.
        start[served] = solution.assignment
        links = links[~np.isin(links.device, [each.takers[0].device for each in schedule.overflow])]


def _servable(
    survey: Survey, links: Links, start: Ints, search: Search, budget: Budget
) -> tuple[Links, Ints]:
    """The links of as many devices as the trip limits allow, and a start that keeps to those."""
    unlimited = np.isinf(survey.fleet.max_trips[links.itinerary])
    devices = np.unique(links.device)
    if np.isin(devices, links.device[unlimited]).all():
        return links, start
    instance = survey.instance(links)
    started = instance.find_links(start[devices])
    if (started >= 0).all() and instance.fits(started):
        return links, start
    start = np.full_like(start, -1)
    start[devices] = solver.serve_most(
        instance,
        survey.priority[devices],
        time_limit_s=budget.left_s / 2,
        seed=search.seed,
        stop=search.stop,
    )
    return links[start[links.device] >= 0], start


def _assignment_of(survey: Survey, earlier: Plan | None) -> Ints:
    """The itinerary that each device had in an earlier plan, or -1."""
    number = {itinerary.id: index for index, itinerary in enumerate(survey.site.itineraries)}
    had = {
        delivery.id: number.get(trip.itinerary, -1)
        for trip in (earlier.trips if earlier else ())
        for stop in trip.stops
        for delivery in stop.devices
    }
    return np.array([had.get(device.id, -1) for device in survey.site.devices], np.int64)
