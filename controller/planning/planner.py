"""The entry point of planning: checks the arguments, runs the search and builds the `Plan`."""

import math
import threading
from collections.abc import Callable, Collection
from dataclasses import replace

import msgspec
import numpy as np

from controller.model.arguments import (
    as_iterations,
    as_seed,
    as_time_limit_s,
    check_flag,
    check_function,
    check_type,
    check_watchers,
    is_absent,
)
from controller.model.arrays import Ints
from controller.model.plan import Plan
from controller.model.site import Site
from controller.planning.limited.binding import has_limits, keeps_limits, limits_single_stops
from controller.planning.limited.search import LimitedResult, plan_limited
from controller.planning.link_budget import TimeFactor
from controller.planning.problem import PlanningProblem
from controller.planning.providers import plan_without, provider_totals
from controller.planning.sharing.search import SharedSearch
from controller.planning.single_stops import (
    PlanningResult,
    SolverOptions,
    assignment_of,
    plan_single_stops,
)
from controller.planning.solver import (
    OPTIMALITY_TOLERANCE,
    Algorithm,
    AlgorithmFunction,
    CustomAlgorithm,
    Progress,
    TimeLimit,
    as_algorithm,
)
from controller.planning.timeline import timed
from controller.planning.timeline.departures import within_hours, without_overruns
from controller.planning.timeline.fleet import check_vehicles
from controller.planning.unserved import Explanation, explain_unserved

# The share of the time for the plan of single stops that sharing starts from. An algorithm that
# may have no plan at all when it is stopped gets twice as much.
_SINGLE_STOP_SHARE = 0.25
_UNLIMITED_SHARE = 0.7  # for shared stops that ignore a `max_stop_s` which is unlikely to bind
_MAY_OVERRUN_SHARE = 0.6  # for a plan that is made again if its delays outlast the working hours


def plan(
    site: Site,
    *,
    algorithm: Algorithm | str | AlgorithmFunction = Algorithm.AUTO,
    time_limit_s: float | None = None,
    seed: int = 0,
    iterations: int | None = None,
    share_stops: bool | None = None,
    warm_start: Plan | None = None,
    stretch: TimeFactor | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
    vehicles: int | None = None,
    without: Collection[str] = (),
) -> Plan:
    """Choose the trips and stops that meet the demands of `site` with the least waste.

    `time_limit_s` and `share_stops` default to the site's settings. `iterations`, `seed` and
    `on_progress` are as for `solve`. `warm_start` may be any earlier plan: what doesn't apply is
    ignored. Setting `stop` from another thread ends the search with the best plan so far.

    `algorithm` is a name or a function, as for `solve`. A function gets `instance_of(site)`, and
    may leave devices out. The bound is then for those that it serves.

    `stretch(hardware, distances_m)` gives the factors by which to lengthen stops at those
    distances, on top of the site's margin. A factor below 1 counts as 1.

    The timeline is for `vehicles`, by default those of the site. No trip is of a provider that is
    named in `without`, and the plan then says what that costs.

    A device that can't be served is listed with its reason. One with no demand is left out.
    """
    check_type(site, Site, "site")
    check_flag(share_stops, "share_stops")
    warm_start = None if is_absent(warm_start) else warm_start
    if not hasattr(warm_start, "trips"):  # nothing else of it is read
        check_type(warm_start, Plan, "warm_start", optional=True)
    check_function(stretch, "stretch")
    check_watchers(on_progress, stop)
    time_limit_s = site.rounds.time_limit_s if time_limit_s is None else time_limit_s
    share_stops = site.share_stops if share_stops is None else bool(share_stops)
    method = as_algorithm(algorithm)
    check_vehicles(vehicles)
    seed, iterations = as_seed(seed), as_iterations(iterations)
    options = SolverOptions(method, seed, iterations, on_progress or None, stop or None)
    time_limit = TimeLimit(as_time_limit_s(time_limit_s), *([stop] if stop else []))

    def search(site: Site, time_share: float, start: Plan | None) -> Plan:
        limit = time_limit.share(time_share) if time_share < 1 else time_limit
        while True:
            problem = PlanningProblem(site, stretch or None)
            own = limit.share(_MAY_OVERRUN_SHARE) if site.hours and site.service_day else limit
            result = _search(problem, options, own, start or warm_start, share_stops, vehicles)
            if (fewer := without_overruns(site, result.packed.trips)) is None:
                return _as_plan(problem, result, options.algorithm, share_stops)
            site = fewer

    site = within_hours(site)
    found = plan_without(site, without, search) if without else search(site, 1.0, None)
    providers = provider_totals(site, found)
    return msgspec.structs.replace(timed(site, found, vehicles), providers=providers)


def _search(
    problem: PlanningProblem,
    options: SolverOptions,
    time_limit: TimeLimit,
    start: Plan | None,
    share_stops: bool,
    vehicles: int | None,
) -> PlanningResult | LimitedResult:
    """Run the search that the site calls for. One that ignores limits will do if it keeps them."""
    method = _plan_shared if share_stops else plan_single_stops
    if not has_limits(problem):
        return method(problem, options, time_limit, assignment_of(problem, start))
    if not limits_single_stops(problem):
        share = time_limit.share(_UNLIMITED_SHARE if share_stops else 1.0)
        result = method(problem, options, share, assignment_of(problem, start))
        if not share_stops or keeps_limits(problem, result.packed.trips):
            return result
    return plan_limited(problem, options, time_limit, share_stops, vehicles)


def _as_plan(
    problem: PlanningProblem,
    result: PlanningResult | LimitedResult,
    algorithm: Algorithm | CustomAlgorithm,
    share_stops: bool,
) -> Plan:
    packed, payload_j = result.packed, problem.payload_j(result.served)
    waste_j = packed.spent_j - payload_j
    used = {trip.itinerary for trip in packed.trips}
    return Plan(
        algorithm=str(algorithm),
        waste_j=waste_j,
        move_j=packed.move_j,
        loss_j=packed.transmitted_j - payload_j,
        payload_j=payload_j,
        lower_bound_j=min(result.lower_bound_j, waste_j),
        trips=tuple(packed.trips),
        unserved=result.unserved
        if isinstance(result, LimitedResult)
        else explain_unserved(problem, result.served, _left_out(problem, result.served, algorithm)),
        share_stops=share_stops,
        ways={name: ways for name, ways in problem.ways.shortest.items() if name in used},
        service_day=problem.site.service_day,
    )


def _left_out(
    problem: PlanningProblem, served: Ints, algorithm: Algorithm | CustomAlgorithm
) -> list[Explanation]:
    """The devices in reach that a user's algorithm chose not to serve."""
    if isinstance(algorithm, Algorithm):
        return []
    devices = np.setdiff1d(problem.usable.device, served).tolist()
    return [(device, "algorithm", f"{algorithm} left it out") for device in devices]


def _plan_shared(
    problem: PlanningProblem, options: SolverOptions, time_limit: TimeLimit, start: Ints
) -> PlanningResult:
    """Plan single stops, improve on them by sharing, and return the better plan.

    If sharing gains too little to rule out a better plan of single stops, that search gets the time
    that is left.
    """
    least_j = math.inf

    def report(waste_j: float) -> None:
        # The solver's bound is for one device at a time, so it is not passed on.
        nonlocal least_j
        least_j = min(least_j, waste_j)
        if options.on_progress is not None:
            options.on_progress(Progress(time_limit.elapsed_s, least_j, 0.0))

    first = replace(options, on_progress=lambda progress: report(progress.waste_j))
    is_anytime = options.algorithm is Algorithm.AUTO
    single = plan_single_stops(
        problem, first, time_limit.share(_SINGLE_STOP_SHARE * (1 if is_anytime else 2)), start
    )
    shared = SharedSearch(problem, time_limit, options.iterations, report).improve(single)
    if is_anytime and not time_limit.expired and _may_beat(problem, single, shared):
        single = plan_single_stops(problem, first, time_limit, single.assignment)
        if _may_beat(problem, single, shared) and single.packed.spent_j < shared.packed.spent_j:
            return replace(shared, packed=single.packed)
    return shared


def _may_beat(problem: PlanningProblem, single: PlanningResult, shared: PlanningResult) -> bool:
    """Whether the bound on single stops leaves room for a plan that beats the shared one."""
    least_j = single.lower_bound_j + problem.payload_j(single.served)
    same_devices = np.array_equal(single.served, shared.served)
    return same_devices and least_j < shared.packed.spent_j * (1 - OPTIMALITY_TOLERANCE)
