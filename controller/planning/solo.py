"""The published model: each device gets a stop of its own, at the closest allowed point."""

import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from controller.model.plan import Plan
from controller.planning import solver
from controller.planning.arrays import Floats, Ints
from controller.planning.solver import Algorithm, Instance, Progress, Solution
from controller.planning.solver.record import Budget
from controller.planning.survey import Links, Survey
from controller.planning.trips import Schedule, solo_visits

_ROOM_FOR_SPLITS = (0.25, 0.5, 1.0)  # shares of what a split can cost; the last always suffices
_FIRST_SHARE = 0.7  # of the time, when splits may call for another attempt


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
    iterations: int | None
    on_progress: Callable[[Progress], None] | None
    stop: threading.Event | None

    def solve(self, instance: Instance, start: Ints, budget: Budget) -> Solution:
        return solver.solve(
            instance,
            algorithm=self.algorithm,
            time_limit_s=budget.left_s,
            seed=self.seed,
            iterations=self.iterations,
            warm_start=start if (start >= 0).any() else None,
            on_progress=self.on_progress,
            stop=self.stop,
        )


@dataclass(frozen=True)
class SoloOutcome(Outcome):
    assignment: Ints
    """For each device of the site, its itinerary or -1."""
    is_cramped: bool
    """Whether the schedule needs more trips than the solver counted on."""


def plan_solo(survey: Survey, search: Search, budget: Budget, start: Ints) -> SoloOutcome:
    """`start` suggests an itinerary for each device of the site, or is -1."""
    attempts = list(_attempts(survey, search, budget, start))
    whole = [each for each in attempts if each.schedule.is_whole]
    best = max(whole, key=lambda each: (survey.rank(each.served), -each.schedule.spent_j))
    # Only a bound found with the whole of each battery holds for every plan.
    if np.array_equal(best.served, attempts[0].served):
        return replace(best, lower_bound_j=attempts[0].lower_bound_j)
    instance = survey.instance(survey.usable_by(best.served))
    search = replace(search, algorithm=Algorithm.AUTO, on_progress=None)
    solution = search.solve(instance, best.assignment[best.served], budget)
    return replace(best, lower_bound_j=solution.lower_bound_j)


def assignment_of(survey: Survey, earlier: Plan | None) -> Ints:
    """The itinerary that each device had in an earlier plan, or -1."""
    number = {itinerary.id: index for index, itinerary in enumerate(survey.site.itineraries)}
    had = {
        delivery.id: number.get(trip.itinerary, -1)
        for trip in (earlier.trips if earlier else ())
        for stop in trip.stops
        for delivery in stop.devices
    }
    return np.array([had.get(device.id, -1) for device in survey.site.devices], np.int64)


def _attempts(survey: Survey, search: Search, budget: Budget, start: Ints) -> Iterator[SoloOutcome]:
    """The solver pools trips, blind to what a split stop costs, so it may have to leave room."""
    splitting_s = survey.fleet.splitting_s
    first = budget.share(_FIRST_SHARE if splitting_s.any() else 1.0)
    attempt = _attempt(survey, search, first, start, 0 * splitting_s)
    yield attempt
    for share in _ROOM_FOR_SPLITS:
        if attempt.is_cramped:
            kept_s = share * splitting_s
            attempt = _attempt(survey, search, budget.share(0.5), attempt.assignment, kept_s)
            yield attempt


def _attempt(
    survey: Survey, search: Search, budget: Budget, start: Ints, kept_s: Floats
) -> SoloOutcome:
    links, start = _servable(survey, search, budget, start, kept_s)
    served = np.unique(links.device)
    solution = search.solve(survey.instance(links, kept_s), start[served], budget)
    schedule = Schedule(survey, solo_visits(survey, links[solution.links]))
    assignment = np.full_like(start, -1)
    assignment[served] = solution.assignment
    dearer = (schedule.counts > solution.trips) & (survey.fleet.move_j > 0)
    is_cramped = bool(dearer.any()) or not schedule.is_whole
    return SoloOutcome(schedule, served, solution.lower_bound_j, assignment, is_cramped)


def _servable(
    survey: Survey, search: Search, budget: Budget, start: Ints, kept_s: Floats
) -> tuple[Links, Ints]:
    """The links of as many devices as the trip limits allow, and a start that keeps to those."""
    links = survey.usable
    devices = np.unique(links.device)
    if np.isin(devices, links.device[np.isinf(survey.fleet.max_trips[links.itinerary])]).all():
        return links, start
    instance = survey.instance(links, kept_s)
    started = instance.find_links(start[devices])
    if (started >= 0).all() and instance.fits(started):
        return links, start
    start = np.full_like(start, -1)
    start[devices] = solver.serve_most(
        instance,
        survey.priority[devices],
        time_limit_s=budget.left_s / 2,
        seed=search.seed,
        iterations=search.iterations,
        stop=search.stop,
    )
    return links[start[links.device] >= 0], start
