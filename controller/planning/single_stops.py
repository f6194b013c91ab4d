"""Plans single stops: each device gets a stop of its own, at the closest allowed point.

This is the published model. The solver treats all of an itinerary's batteries as one, and so can't
see what splitting a stop between trips costs. If packing the stops then takes more trips than the
solver counted, the problem is solved again with part of each battery held back.
"""

import threading
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from controller.model.arrays import Floats, Ints
from controller.model.plan import Plan
from controller.planning import solver
from controller.planning.problem import Links, PlanningProblem
from controller.planning.site_instance import beyond_the_model, site_instance
from controller.planning.solver import (
    Algorithm,
    AlgorithmFailedError,
    CustomAlgorithm,
    Instance,
    Progress,
    Solution,
    TimeLimit,
)
from controller.planning.trips import PackedTrips, single_stops

_ROOM_FOR_SPLITS = (0.25, 0.5, 1.0)  # shares of what a split can cost; the last always suffices
_FIRST_SHARE = 0.7  # of the time for the first attempt, when splits may call for another


@dataclass(frozen=True)
class PlanningResult:
    """The trips that a search found, the devices that they serve, and a bound on the waste."""

    packed: PackedTrips
    served: Ints
    lower_bound_j: float


@dataclass(frozen=True)
class SolverOptions:
    """The caller's options for every run of the solver."""

    algorithm: Algorithm | CustomAlgorithm
    seed: int
    iterations: int | None
    on_progress: Callable[[Progress], None] | None
    stop: threading.Event | None

    def solve(self, instance: Instance, start: Ints, time_limit: TimeLimit) -> Solution:
        """Run the solver. `start` gives each device's itinerary, or -1 for no suggestion.

        A user's own algorithm has run already: `start` is its assignment, which only gets a bound.
        """
        return solver.solve(
            instance,
            algorithm=self.algorithm if isinstance(self.algorithm, Algorithm) else lambda _: start,
            time_limit_s=time_limit.left_s,
            seed=self.seed,
            iterations=self.iterations,
            warm_start=start if (start >= 0).any() else None,
            on_progress=self.on_progress,
            stop=self.stop,
        )


@dataclass(frozen=True)
class SingleStopResult(PlanningResult):
    """A result with single stops, and what another attempt needs to start from it."""

    assignment: Ints
    """For each device of the site, its itinerary or -1."""
    needs_more_trips: bool
    """Whether packing took paid trips that the solver didn't count, or broke a trip limit."""


def plan_single_stops(
    problem: PlanningProblem, options: SolverOptions, time_limit: TimeLimit, start: Ints
) -> SingleStopResult:
    """The best plan of single stops: first by the priorities served, and then by energy.

    `start` suggests an itinerary for each device of the site, or holds -1.
    """
    if isinstance(options.algorithm, CustomAlgorithm):
        return _plan_custom(problem, options.algorithm, options, time_limit)
    attempts = list(_attempts(problem, options, time_limit, start))
    whole = [each for each in attempts if each.packed.is_complete]
    best = max(whole, key=lambda each: (problem.rank(each.served), -each.packed.spent_j))
    # Only a bound found with the whole of each battery holds for every plan.
    if np.array_equal(best.served, attempts[0].served):
        return replace(best, lower_bound_j=attempts[0].lower_bound_j)
    instance = problem.instance(problem.usable_by(best.served))
    options = replace(options, algorithm=Algorithm.AUTO, on_progress=None)
    solution = options.solve(instance, best.assignment[best.served], time_limit)
    return replace(best, lower_bound_j=solution.lower_bound_j)


def assignment_of(problem: PlanningProblem, earlier: Plan | None) -> Ints:
    """The itinerary that each device had in an earlier plan or, with none, was drawn for; or -1."""
    if earlier is None:
        return _as_drawn(problem)
    number = {itinerary.id: index for index, itinerary in enumerate(problem.site.itineraries)}
    had = {
        delivery.id: number.get(trip.itinerary, -1)
        for trip in earlier.trips
        for stop in trip.stops
        for delivery in stop.devices
    }
    return np.array([had.get(device.id, -1) for device in problem.site.devices], np.int64)


def _as_drawn(problem: PlanningProblem) -> Ints:
    """Of the sets of drawn loops, the assignment of the one that suits these batteries best.

    Drawn loops fill their batteries, which makes the same plan slow to find again on a large site.
    """
    site = problem.site
    sets: dict[int, dict[str, int]] = defaultdict(dict)
    for index, itinerary in enumerate(site.itineraries):
        for number, ids in enumerate(itinerary.drawn_for):
            sets[number] |= dict.fromkeys(ids, index)
    if not sets or not len(problem.usable):
        return np.full(len(site.devices), -1)
    instance, devices = problem.instance(problem.usable), np.unique(problem.usable.device)

    def rank(assignment: Ints) -> tuple[int, float]:
        links = instance.find_links(assignment[devices])
        return int((links < 0).sum()), instance.waste_j(links[links >= 0])

    assignments = ([had.get(device.id, -1) for device in site.devices] for had in sets.values())
    return min(map(np.array, assignments), key=rank)


def _plan_custom(
    problem: PlanningProblem,
    algorithm: CustomAlgorithm,
    options: SolverOptions,
    time_limit: TimeLimit,
) -> SingleStopResult:
    """The plan of a user's algorithm, which sees every device in reach and may leave some out."""
    links = algorithm.links(site_instance(problem, beyond_the_model(problem.site)))
    chosen = problem.usable[links[links >= 0]]
    assignment = np.full(len(problem.site.devices), -1)
    assignment[chosen.device] = chosen.itinerary
    result = _solved(problem, options, time_limit, problem.usable_by(chosen.device), assignment)
    if not result.packed.is_complete:
        cause = "breaks a trip limit, once the stops that are split between trips are paid for"
        raise AlgorithmFailedError(algorithm, cause)
    return result


def _attempts(
    problem: PlanningProblem, options: SolverOptions, time_limit: TimeLimit, start: Ints
) -> Iterator[SingleStopResult]:
    """Solve with full batteries, and then with more held back until the stops fit their trips."""
    splitting_s = problem.costs.splitting_s
    first = time_limit.share(_FIRST_SHARE if splitting_s.any() else 1.0)
    attempt = _attempt(problem, options, first, start, 0 * splitting_s)
    yield attempt
    for share in _ROOM_FOR_SPLITS:
        if attempt.needs_more_trips:
            kept_s = share * splitting_s
            attempt = _attempt(problem, options, time_limit.share(0.5), attempt.assignment, kept_s)
            yield attempt


def _attempt(
    problem: PlanningProblem,
    options: SolverOptions,
    time_limit: TimeLimit,
    start: Ints,
    kept_s: Floats,
) -> SingleStopResult:
    """Solve once with `kept_s` of each battery held back, and pack the stops into trips."""
    links, start = _servable(problem, options, time_limit, start, kept_s)
    return _solved(problem, options, time_limit, links, start, kept_s)


def _solved(
    problem: PlanningProblem,
    options: SolverOptions,
    time_limit: TimeLimit,
    links: Links,
    start: Ints,
    kept_s: Floats | float = 0.0,
) -> SingleStopResult:
    """Serve every device of these links."""
    served = np.unique(links.device)
    solution = options.solve(problem.instance(links, kept_s), start[served], time_limit)
    packed = PackedTrips(problem, single_stops(problem, links[solution.links]))
    assignment = np.full_like(start, -1)
    assignment[served] = solution.assignment
    dearer = (packed.counts > solution.trips) & (problem.costs.move_j > 0)
    needs_more_trips = bool(dearer.any()) or not packed.is_complete
    return SingleStopResult(packed, served, solution.lower_bound_j, assignment, needs_more_trips)


def _servable(
    problem: PlanningProblem,
    options: SolverOptions,
    time_limit: TimeLimit,
    start: Ints,
    kept_s: Floats,
) -> tuple[Links, Ints]:
    """Choose the devices to serve within the trip limits. Return their links and a warm start."""
    links = problem.usable
    devices = np.unique(links.device)
    if np.isin(devices, links.device[np.isinf(problem.costs.max_trips[links.itinerary])]).all():
        return links, start
    instance = problem.instance(links, kept_s)
    started = instance.find_links(start[devices])
    if (started >= 0).all() and instance.fits(started):
        return links, start
    start = np.full_like(start, -1)
    start[devices] = solver.serve_most(
        instance,
        problem.priority[devices],
        time_limit_s=time_limit.left_s / 2,
        seed=options.seed,
        iterations=options.iterations,
        stop=options.stop,
    )
    return links[start[links.device] >= 0], start
