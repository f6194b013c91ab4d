"""The entry point of drawing routes: finds the places, searches, and plans on what it drew.

The station keeps a reserve in each battery, and `plan` does not. Loops that suit one suit the other
badly: a loop that is a little too long must be driven twice. Where the two differ, loops are
therefore searched for under each rule, side by side, and both sets are drawn.
"""

import math
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import msgspec
import numpy as np

from controller.model.arguments import (
    as_iterations,
    as_seed,
    as_time_limit_s,
    check_type,
    check_watchers,
)
from controller.model.arrays import Floats, Ints
from controller.model.errors import InfeasibleError, InputError
from controller.model.geometry import distance_m
from controller.model.paths import DrawnRoutes, RoutingSite
from controller.model.plan import Unserved
from controller.model.site import Site
from controller.model.text import counted, si, some
from controller.planning.planner import plan
from controller.planning.problem import PlanningProblem
from controller.planning.routing.itineraries import Ground, RouteSet
from controller.planning.routing.loop_costs import LoopCosts, StopCosts
from controller.planning.routing.loops import RoutingProblem, total_j
from controller.planning.routing.on_paths import OnPaths
from controller.planning.routing.open_ground import OnOpenGround
from controller.planning.routing.places import with_shared_stands
from controller.planning.routing.search import LoopSearch, table_of_all
from controller.planning.solver import Progress, TimeLimit
from controller.planning.unserved import Explanation

MOST_DEVICES = 100_000
_SEARCH_SHARE = 0.85  # of the time; the rest is for drawing the lines and planning on them
_FINISH_S = 2.0  # the least for that rest, unless it would be more than half
_PLAN_SHARE = 0.5  # of what is then left, since the planner has work to do after its search
_BRIEF_PLAN_S = 2.0  # after a stop, since a plan under `max_stop_s` can't start from the loops
_WAY_FACTOR = math.sqrt(2)  # a way from a home follows the routes, which are yet to be drawn


def draw_routes(
    routing: RoutingSite,
    *,
    time_limit_s: float | None = None,
    seed: int = 0,
    iterations: int | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
) -> DrawnRoutes:
    """Draw loops from the depots that serve every reachable device with little waste.

    `routing` comes from `load_routing_site`. `time_limit_s` covers the plan too, and by default
    grows with the devices. A run that ends on its `iterations`, which are rounds of search, repeats
    exactly for its `seed`. `on_progress` is called with a `Progress`, from any thread. Setting
    `stop` ends the search with the best routes so far.

    Raises `InfeasibleError` if no device can be reached.
    """
    check_type(routing, RoutingSite, "routing")
    check_watchers(on_progress, stop)
    time_limit_s = None if time_limit_s is None else as_time_limit_s(time_limit_s)
    seed, iterations = as_seed(seed), as_iterations(iterations)
    if len(routing.site.devices) > MOST_DEVICES:
        raise InputError("devices", f"routes are drawn for at most {MOST_DEVICES:,} devices")
    stops = [stop] if stop else []
    since_start, notes = TimeLimit(math.inf), list[str]()
    costs = StopCosts(routing)
    devices = _to_be_routed(routing.site, costs, notes)
    ground: Ground = (
        OnOpenGround(routing.paths, costs, devices)
        if routing.paths.lines is None
        else OnPaths(routing.paths, costs, devices, notes)
    )
    problems = _problems(routing, ground, costs, notes)
    reasons = _reasons(routing, ground, devices, problems[0])
    if not len(problems[0].places):
        raise _nothing_to_draw(reasons)
    if time_limit_s is None:
        time_limit_s = default_time_limit_s(len(np.unique(problems[0].places.device)))
    time_limit = TimeLimit(time_limit_s - since_start.elapsed_s, *stops)
    left_s, finish_s = time_limit.left_s, _FINISH_S + ground.drawing_s
    searching = TimeLimit(max(min(left_s * _SEARCH_SHARE, left_s - finish_s), left_s / 2), *stops)
    payload_j = costs.demand_j[np.unique(problems[0].places.device)].sum()

    def report(spent_j: float) -> None:
        if on_progress is not None:
            on_progress(Progress(since_start.elapsed_s, float(spent_j - payload_j), 0.0))

    searches = _searched(problems, searching, seed, iterations, report)
    drawn = RouteSet(routing, ground, whole=searches[0], reserved=searches[-1])
    site = replace(routing.site, itineraries=(*drawn.itineraries, *routing.site.itineraries))
    planned = plan(
        site,
        time_limit_s=_BRIEF_PLAN_S if time_limit.interrupted else time_limit.left_s * _PLAN_SHARE,
        seed=seed,
        iterations=1 if iterations else None,
        stop=None if time_limit.interrupted else stop,
    )
    unserved = tuple(reasons.get(each.id, each) for each in planned.unserved)
    return DrawnRoutes(
        site=site,
        kinds=drawn.kinds,
        plan=msgspec.structs.replace(planned, unserved=unserved),
        notes=tuple(notes),
    )


def default_time_limit_s(devices: int) -> float:
    """5 s for a few devices, 50 s for one or two thousand, and 4 minutes for ten thousand."""
    return float(np.interp(devices, [80, 900, 2_000, 10_000], [5.0, 50.0, 50.0, 240.0]))


def _to_be_routed(site: Site, costs: StopCosts, notes: list[str]) -> Ints:
    """The devices that have a demand, and that no fixed charger can serve."""
    devices = np.flatnonzero(costs.demand_j > 0)
    if not site.itineraries:
        return devices
    fixed = PlanningProblem(site)
    links = fixed.usable[np.isinf(fixed.costs.max_trips[fixed.usable.itinerary])]
    if count := len(np.unique(links.device)):
        notes.append(f"no route is drawn for {counted(count, 'device')} that fixed chargers reach")
    return np.setdiff1d(devices, links.device)


def _problems(
    routing: RoutingSite, ground: Ground, costs: StopCosts, notes: list[str]
) -> list[RoutingProblem]:
    """The problem on whole batteries and, if it differs, that with the station's reserve."""
    places = with_shared_stands(ground.places, ground.graph, costs)
    rules = dict.fromkeys([LoopCosts.for_plan(routing), LoopCosts.for_station(routing)])
    homes_m = _home_ways_m(routing)
    problems = [RoutingProblem(ground.graph, places, rule, homes_m) for rule in rules]
    problems = [each.with_detours(ground.detour_m).within_reach() for each in problems]
    if len(lost := np.setdiff1d(problems[0].places.device, problems[-1].places.device)):
        ids = some((routing.site.devices[device].id for device in lost.tolist()), 4)
        notes.append(
            f"the station won't serve {counted(len(lost), 'device')} ({ids}) that only a whole "
            "battery reaches; lower rounds.battery_reserve, or add a depot nearer"
        )
    return problems


def _home_ways_m(routing: RoutingSite) -> Floats:
    """For each depot, about how far it is from the nearest stated home and back."""
    homes = [each.home for each in routing.site.vehicles if each.home]
    if not homes or routing.charger.steering != "gps":
        return np.zeros(len(routing.paths.depots))
    away_m = [min(distance_m(home, depot) for home in homes) for depot in routing.paths.depots]
    return np.array([2 * _WAY_FACTOR * each_m for each_m in away_m])


def _reasons(
    routing: RoutingSite, ground: Ground, devices: Ints, problem: RoutingProblem
) -> dict[str, Unserved]:
    """By id, why each device has no loop."""
    found = [
        *ground.explain(np.setdiff1d(devices, ground.places.device)),
        *_beyond_the_battery(routing, ground, problem),
    ]
    unserved = (Unserved(routing.site.devices[n].id, reason, cause) for n, cause, reason in found)
    return {each.id: each for each in unserved}


def _beyond_the_battery(
    routing: RoutingSite, ground: Ground, problem: RoutingProblem
) -> Iterator[Explanation]:
    places, battery = ground.places, si(routing.charger.battery_j, "J")
    round_trip_m = (problem.out_m(places.node) + problem.back_m(places.node)).min(axis=0)
    for device in np.setdiff1d(places.device, problem.places.device).tolist():
        shortest_m = round_trip_m[places.rows_of(np.array([device]))].min()
        if problem.costs.room_s(shortest_m) > 0 and routing.max_trips is not None:
            limit = f"the trip limit (max_trips = {routing.max_trips})"
            yield device, "trip_limit", f"it needs more trips than {limit} allows"
        else:
            way = f"the {shortest_m:,.0f} m there and back"
            yield device, "battery", f"the battery of {battery} can't pay for {way} and a stop"


def _nothing_to_draw(reasons: dict[str, Unserved]) -> InfeasibleError:
    if not reasons:
        return InfeasibleError("there are no routes to draw, since no device needs one")
    first = next(iter(reasons.values()))
    return InfeasibleError(f"no route can serve any device, such as {first.id}: {first.reason}")


def _searched(
    problems: list[RoutingProblem],
    time_limit: TimeLimit,
    seed: int,
    rounds: int | None,
    report: Callable[[float], None],
) -> list[LoopSearch]:
    """Search each problem on a thread of its own, and report what the first one's loops spend."""
    table = table_of_all(problems[0])
    with ThreadPoolExecutor(len(problems), "routes") as threads, time_limit.scope() as scope:

        def search(problem: RoutingProblem) -> LoopSearch:
            search = LoopSearch(problem, table, seed)
            for _ in search.rounds(scope, rounds):
                if problem is problems[0]:
                    report(total_j(search.loops))
            return search

        return list(threads.map(search, problems))
